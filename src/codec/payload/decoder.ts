// The receiving end: finds a unit's state, restores and checks it, and keeps it for the history.
import { copyBytes } from '../../packet/bytes.ts';
import { type Coder, digestAfter, type Message, type Model } from './coder.ts';
import { Cursor } from './cursor.ts';
import type { FeedbackQueue } from './feedback-queue.ts';
import {
  ALONE_CHECK_MASK,
  ANY_GENERATION,
  CHECK_MASK,
  GENERATION_STEP,
  isFeedback,
  Kind,
  MAX_MESSAGE,
  readKind,
  readTag,
  type Tag,
  UNNUMBERED,
  WINDOW,
} from './format.ts';
import type { MemoryPool } from './pool.ts';
import { type HistoryOwner, ReceivedHistory } from './received-history.ts';
import { CODERS, type Direction, type PayloadSettings } from './settings.ts';

/** Half as long as a BUSY lasts. */
const BUSY_INTERVAL_MS = 500;

export type PayloadDropReason = 'payload_malformed' | 'payload_no_history' | 'payload_check';

/** Running totals. */
export interface DecoderStats {
  /** Units that were restored or let through. */
  packets: number;
  bytesIn: number;
  bytesOut: number;
  drops: Record<PayloadDropReason, number>;
}

/** No input makes it throw. */
export class PayloadDecoder implements HistoryOwner {
  readonly stats: DecoderStats = {
    packets: 0,
    bytesIn: 0,
    bytesOut: 0,
    drops: { payload_malformed: 0, payload_no_history: 0, payload_check: 0 },
  };

  readonly coder: Coder;
  readonly pool: MemoryPool;
  private readonly histories = new Map<number, ReceivedHistory>();
  private readonly empty: Model;
  private readonly input = new Cursor();
  private nextBusyMs = -Infinity;

  constructor(
    receive: Direction,
    private readonly settings: PayloadSettings,
    private readonly feedback: FeedbackQueue,
  ) {
    this.coder = CODERS[receive.coder];
    this.pool = settings.pool;
    this.empty = this.coder.createModel();
  }

  /**
   * Restores the header codec's output from `unit[start..end)` into `out[outStart..outEnd)`, and
   * returns its length; 0 for a drop, which is counted. The ranges may overlap.
   */
  decode(
    unit: Uint8Array,
    out: Uint8Array,
    nowMs: number,
    start = 0,
    end = unit.length,
    outStart = 0,
    outEnd = out.length,
  ): number {
    const { stats } = this;
    const input = this.input.reset(unit, start, end);
    const kind = readKind(input, this.settings.narrow ?? false);
    const room = outEnd - outStart;
    let length = end - input.at;
    stats.bytesIn += end - start;
    if (kind === Kind.Untouched || kind === Kind.Escape) {
      if (input.failed || length <= 0 || length > room) return this.drop('payload_malformed');
      if (unit !== out || input.at !== outStart) copyBytes(unit, input.at, end, out, outStart);
    } else {
      const tag = readTag(input, kind);
      if (input.failed || isFeedback(kind)) return this.drop('payload_malformed');
      const body = unit.subarray(input.at, end);
      const limit = Math.min(room, MAX_MESSAGE);
      const result = this.settings.budget.spend(() => this.restore(tag, body, limit, nowMs));
      this.shedIfBusy(nowMs);
      if (typeof result === 'string') return this.drop(result);
      out.set(result.bytes, outStart);
      length = result.bytes.length;
    }
    stats.packets++;
    stats.bytesOut += length;
    return length;
  }

  onClosed(slot: number, generation: number, nowMs: number): void {
    const history = this.histories.get(slot);
    if (history?.generation === generation) history.onClosed(nowMs);
  }

  requestDrop({ slot, generation }: ReceivedHistory): void {
    this.feedback.addDrop(slot, generation);
    this.settings.onFeedback?.();
  }

  remove(history: ReceivedHistory): void {
    this.histories.delete(history.slot);
    this.feedback.cancelAck(history);
    this.pool.release(history);
  }

  close(): void {
    for (const history of this.histories.values()) this.remove(history);
  }

  private restore(
    tag: Tag,
    body: Uint8Array,
    limit: number,
    nowMs: number,
  ): Message | PayloadDropReason {
    if (tag.kind === Kind.Alone) {
      const message = this.empty.decode(body, 0, UNNUMBERED, limit);
      return passes(message, 0, tag, ALONE_CHECK_MASK) ? message : 'payload_check';
    }
    const ahead = tag.distance || WINDOW + 1;
    if (tag.kind === Kind.Open) {
      const number = tag.state * GENERATION_STEP + ahead;
      const message = this.empty.decode(body, number, tag.distance, limit);
      if (!passes(message, 0, tag, CHECK_MASK)) return 'payload_check';
      this.open(tag, message, body.length, nowMs);
      return message;
    }

    const history = this.histories.get(tag.slot);
    const state = history?.stateOf(tag.state) ?? 0;
    const digest = history?.digestOf(state);
    if (!history || digest === undefined) return this.refuse(tag.slot, 'payload_no_history');
    const message = history.modelOf(state).decode(body, state + ahead, tag.distance, limit);
    if (!passes(message, digest, tag, CHECK_MASK)) return this.refuse(tag.slot, 'payload_check');
    history.add(message, body.length, nowMs);
    this.feedback.considerAck(history);
    return message;
  }

  private open(tag: Tag, message: Message, bodyLength: number, nowMs: number): void {
    const { slot, state: generation } = tag;
    let history = this.histories.get(slot);
    if (history && history.generation !== generation) {
      this.remove(history);
      history = undefined;
    }
    // The sender's window is full of units that we cannot acknowledge.
    if (tag.distance === UNNUMBERED && !history?.isOpening) {
      return this.feedback.addDrop(slot, ANY_GENERATION);
    }
    history ??= new ReceivedHistory(this, slot, generation);
    history.add(message, bodyLength, nowMs);
    if (history.kept === 0) return;
    this.histories.set(slot, history);
    this.feedback.considerAck(history);
  }

  /** What has been coded must be decoded, so all that a receiver can do is ask for less. */
  private shedIfBusy(nowMs: number): void {
    if (this.settings.budget.allows(nowMs) || nowMs < this.nextBusyMs) return;
    this.nextBusyMs = nowMs + BUSY_INTERVAL_MS;
    this.feedback.addBusy();
  }

  private refuse(slot: number, reason: PayloadDropReason): PayloadDropReason {
    this.feedback.addDrop(slot, ANY_GENERATION);
    return reason;
  }

  private drop(reason: PayloadDropReason): number {
    this.stats.drops[reason]++;
    return 0;
  }
}

function passes(
  message: Message | undefined,
  digest: number,
  tag: Tag,
  mask: number,
): message is Message {
  return (
    !!message && message.bytes.length > 0 && (digestAfter(digest, message) & mask) === tag.check
  );
}
