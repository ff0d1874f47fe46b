// A history at its receiver: the units that it has kept, and the states that it has promised.
import { type Coder, digestAfter, type Message, MESSAGE_OVERHEAD, type Model } from './coder.ts';
import {
  type Ack,
  GENERATION_STEP,
  LEASE_MS,
  MAX_LATE_MS,
  STATES,
  UNIT_TAG,
  UNNUMBERED,
  WINDOW,
  wrap,
} from './format.ts';
import type { MemoryPool, PoolMember } from './pool.ts';

/** The model is copied after this many units, and two copies are kept, for units that come late. */
const CHECKPOINT_INTERVAL = 64;
/** The two clocks may run at different rates. */
const LEASE_MARGIN_MS = MAX_LATE_MS + LEASE_MS / 100;
/** How long a DROP and its answer may take, and then the wait for late units. */
const DROP_MS = 3 * MAX_LATE_MS;

export interface HistoryOwner {
  readonly coder: Coder;
  readonly pool: MemoryPool;
  requestDrop(history: ReceivedHistory): void;
  remove(history: ReceivedHistory): void;
}

export class ReceivedHistory implements PoolMember {
  /** The latest state that the sender has used. */
  confirmed: number;
  /** The highest number that the sender is known to have used. */
  private newest: number;
  /** The last ACK's number. What is missing up to there stays missing. */
  private acknowledged: number;
  /** The digest of each state that an ACK has named. */
  private readonly digests = new Map<number, number>();
  private digest = 0;

  /** Of the confirmed state. */
  private readonly model: Model;
  /** Oldest first. The log holds, in order, the units kept since the oldest. */
  private readonly checkpoints: { state: number; model: Model }[];
  private log: Message[] = [];
  private logBytes = 0;
  private learnedSinceCheckpoint = 0;
  private octets = 0;
  kept = 0;

  /** Units since the last ACK, the octets of their bodies, and about what they saved. */
  unitsSinceAck = 0;
  octetsSinceAck = 0;
  savedSinceAck = 0;

  /** From then on, no unit can come that needs this history. */
  private expiresMs = -Infinity;
  private firstAskedMs = Infinity;
  private lastAskedMs = -Infinity;

  constructor(
    private readonly owner: HistoryOwner,
    readonly slot: number,
    readonly generation: number,
  ) {
    this.confirmed = this.newest = this.acknowledged = generation * GENERATION_STEP;
    this.model = owner.coder.createModel();
    this.checkpoints = [{ state: this.confirmed, model: owner.coder.createModel() }];
  }

  get isOpening(): boolean {
    return this.confirmed === this.generation * GENERATION_STEP;
  }

  /** Whether an ACK could tell the sender anything. */
  get hasNews(): boolean {
    return this.newest > this.confirmed && this.firstAskedMs === Infinity;
  }

  /** The state that has these low bits. The sender's is never beyond the window. */
  stateOf(lowBits: number): number {
    const highest = this.confirmed + WINDOW;
    return highest - wrap(highest - lowBits, STATES);
  }

  /** Undefined unless that state was acknowledged, and is still held. */
  digestOf(state: number): number | undefined {
    return state < this.checkpoints[0].state ? undefined : this.digests.get(state);
  }

  /** @param state one that has a digest */
  modelOf(state: number): Model {
    if (state > this.confirmed) this.confirm(state);
    if (state === this.confirmed) return this.model;
    const checkpoint = this.checkpoints.findLast((older) => older.state <= state)!;
    const model = checkpoint.model.copy();
    for (const message of this.between(checkpoint.state, state)) model.learn(message);
    return model;
  }

  /** Takes note of a unit that was restored. It is kept only if all that it leads to has room. */
  add(message: Message, bodyLength: number, nowMs: number): void {
    const { number, bytes } = message;
    const isNumbered = message.distance !== UNNUMBERED;
    this.unitsSinceAck++;
    this.octetsSinceAck += bodyLength;
    this.savedSinceAck += bytes.length - bodyLength - UNIT_TAG;
    this.newest = Math.max(this.newest, isNumbered ? number : number - 1);
    const before = this.log.findLastIndex((kept) => kept.number <= number);
    const isNew = isNumbered && number > this.acknowledged && this.log[before]?.number !== number;
    // The DROP may have been lost.
    if (this.firstAskedMs < Infinity) return this.askToDrop(nowMs);
    if (!isNew) return;

    const { pool, coder } = this.owner;
    const models = Math.min(3, 1 + Math.floor((this.kept + 1) / CHECKPOINT_INTERVAL));
    const logBytes = this.logBytes + bytes.length + MESSAGE_OVERHEAD;
    const size = models * coder.modelSize(this.octets + bytes.length, this.kept + 1) + logBytes;
    if (!pool.reserve(this, size, nowMs)) return;
    this.log.splice(before + 1, 0, message);
    this.logBytes = logBytes;
    this.octets += bytes.length;
    this.kept++;
    this.expiresMs = nowMs + LEASE_MS + LEASE_MARGIN_MS;
  }

  /** The ACK that would be sent now. */
  get ack(): Ack {
    const { newest, confirmed } = this;
    let holes = 2 ** (newest - confirmed) - 1;
    for (const { number } of this.between(confirmed, newest)) holes ^= 1 << (newest - number);
    const digest = this.between(this.acknowledged, newest).reduce(digestAfter, this.digest);
    return { slot: this.slot, number: newest, holes, digest };
  }

  /** That ACK has left, so its state must be held. */
  promise({ number, digest }: Ack): void {
    this.digests.set(number, digest);
    this.acknowledged = number;
    this.digest = digest;
    this.unitsSinceAck = this.octetsSinceAck = this.savedSinceAck = 0;
  }

  reclaim(nowMs: number): boolean {
    if (nowMs >= this.expiresMs || this.digests.size === 0) {
      this.owner.remove(this);
      return true;
    }
    this.askToDrop(nowMs);
    return nowMs - this.firstAskedMs < DROP_MS;
  }

  /** The sender says that it has given this history up. */
  onClosed(nowMs: number): void {
    if (this.firstAskedMs === Infinity) return;
    this.expiresMs = Math.min(this.expiresMs, nowMs + MAX_LATE_MS + 1);
  }

  private askToDrop(nowMs: number): void {
    this.firstAskedMs = Math.min(this.firstAskedMs, nowMs);
    if (nowMs - this.lastAskedMs < DROP_MS) return;
    this.lastAskedMs = nowMs;
    this.owner.requestDrop(this);
  }

  private confirm(state: number): void {
    const { checkpoints, digests } = this;
    for (const message of this.between(this.confirmed, state)) {
      this.model.learn(message);
      this.learnedSinceCheckpoint++;
    }
    this.confirmed = state;
    for (const older of digests.keys()) {
      if (older > state + WINDOW - STATES) break;
      digests.delete(older);
    }
    if (this.learnedSinceCheckpoint < CHECKPOINT_INTERVAL) return;
    this.learnedSinceCheckpoint = 0;
    if (checkpoints.push({ state, model: this.model.copy() }) > 2) checkpoints.shift();
    this.log = this.between(checkpoints[0].state, Infinity);
    this.logBytes = this.log.reduce((sum, { bytes }) => sum + bytes.length + MESSAGE_OVERHEAD, 0);
  }

  /** The units that lead from one state to another. */
  private between(from: number, to: number): Message[] {
    return this.log.filter(({ number }) => number > from && number <= to);
  }
}
