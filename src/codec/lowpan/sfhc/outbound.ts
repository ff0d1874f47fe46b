import { equalBytes } from '../cursor.ts';
import {
  type CidMap,
  type DataHeader,
  IDLE_MS,
  MAX_DIFFERENCE,
  type Message,
  type Reference,
} from './format.ts';

export type State = 'C-NONE' | 'C-DEST' | 'C-LONG';

/** Packets before C-LONG is asked for, and before asking again. */
const PACKETS_BEFORE_ASKING = 20;
/** C-LONG costs every neighbour an answer, so each failure doubles the wait, this many times. */
const MAX_DOUBLINGS = 6;
/** Compressed frames in a row without an ACK, after which the receiver may have lost its context. */
const MAX_MISSES = 3;

export interface Request {
  readonly message: Message;
  readonly map: CidMap;
  triesLeft: number;
  dueMs: number;
}

/** What a sender holds for one neighbour. */
export class Outbound {
  state: State = 'C-NONE';
  cid: number | undefined;
  /** The C-LONG CID before a fallback. Mostly the cause is loss, and the neighbour still has it. */
  formerCid: number | undefined;
  /** What is being asked of it. `polling` is the wait before a C-LONG request. */
  request: Request | 'polling' | undefined;
  /** Requests in a row that came to nothing. */
  failures = 0;
  /** Whether the last was rejected, so that the next offers every CID. */
  wasRejected = false;

  packets = 0;
  headerBytesIn = 0;
  headerBytesOut = 0;
  lastUsedMs = 0;
  /** The last that was given out for it. */
  sequence: number | undefined;

  private reference: Reference | undefined;
  private isReferenceAcknowledged = false;
  private lastSent: number | undefined;
  private wasCompressed = false;
  private misses = 0;
  private packetsUntilAsking = 0;
  private heardMs = 0;

  constructor(readonly address: number) {}

  /** The one that it holds, or may yet get back. */
  get longCid(): number | undefined {
    return this.state === 'C-LONG' ? this.cid : this.formerCid;
  }

  get wantsToAsk(): boolean {
    return this.state !== 'C-LONG' && !this.request && this.packetsUntilAsking <= 0;
  }

  /** The header for a frame that is being sent, or undefined if it goes plain, as the reference. */
  compress(frame: Reference): DataHeader | undefined {
    const { reference, cid } = this;
    if (frame.sequence !== this.lastSent) this.packetsUntilAsking--;
    this.lastSent = frame.sequence;
    this.sequence ??= frame.sequence;
    if (cid !== undefined && reference && this.isReferenceAcknowledged) {
      const difference = (frame.sequence - reference.sequence) & 0xff;
      const isInReach = difference >= (reference.difference || 1) && difference <= MAX_DIFFERENCE;
      // Only a missing ACK shows that the receiver has lost the context.
      if (isInReach && frame.ackWanted && equalBytes(frame.header, reference.header)) {
        reference.difference = difference;
        this.wasCompressed = true;
        const destination = this.state === 'C-DEST' ? this.address : undefined;
        const type = frame.type === reference.type ? undefined : frame.type;
        return { cid, difference, ackWanted: true, destination, type };
      }
    }
    this.reference = frame;
    this.isReferenceAcknowledged = this.wasCompressed = false;
    return undefined;
  }

  report(isAcknowledged: boolean, nowMs: number): void {
    if (isAcknowledged) this.heardMs = nowMs;
    if (!this.wasCompressed) this.isReferenceAcknowledged ||= isAcknowledged;
    else if (isAcknowledged) this.misses = 0;
    else if (++this.misses === MAX_MISSES) this.fallBack(this.longCid);
  }

  expire(nowMs: number): void {
    if (this.state !== 'C-NONE' && nowMs - this.heardMs >= IDLE_MS) this.fallBack();
  }

  fallBack(formerCid?: number): void {
    this.enter('C-NONE', undefined, 0);
    this.formerCid = formerCid;
    this.reference = undefined;
    this.packetsUntilAsking = 0;
  }

  enter(state: State, cid: number | undefined, nowMs: number): void {
    this.state = state;
    this.cid = cid;
    this.heardMs = nowMs;
    this.request = this.formerCid = undefined;
    this.misses = this.failures = 0;
    this.wasRejected = false;
    this.packetsUntilAsking = PACKETS_BEFORE_ASKING;
  }

  fail(wasRejected: boolean): void {
    if (this.formerCid !== undefined) {
      // C-DEST may be asked for at once.
      this.request = this.formerCid = undefined;
      return;
    }
    const doublings = this.state === 'C-DEST' ? Math.min(this.failures, MAX_DOUBLINGS) : 0;
    this.packetsUntilAsking = PACKETS_BEFORE_ASKING << doublings;
    this.request = undefined;
    this.wasRejected = wasRejected;
    this.failures++;
  }
}
