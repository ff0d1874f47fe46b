// A history at its sender: the model of the last acknowledged state, and the units since.
import { type Coder, digestAfter, type Message, MESSAGE_OVERHEAD, type Model } from './coder.ts';
import {
  type Ack,
  CHECK_MASK,
  GENERATION_STEP,
  GENERATIONS,
  LEASE_MS,
  MAX_LATE_MS,
  NUMBERS,
  SLOTS,
  UNNUMBERED,
  WINDOW,
  wrap,
} from './format.ts';
import type { MemoryPool, PoolMember } from './pool.ts';

/** The state enters two new quarters of the numbers at most while an ACK is on its way. */
const QUARTER = NUMBERS / 4;
const QUARTER_MS = MAX_LATE_MS / 2 + 100;

export const enum AckResult {
  Used,
  Stale,
  /** The receiver holds something else than was sent. */
  Mismatch,
}

/** Outlives the histories in it, so that numbers run on from one to the next. */
class Slot {
  history: SentHistory | undefined = undefined;
  /** When the last unit left. */
  usedMs = -Infinity;
  /** When the state last entered a new quarter. */
  quarterMs = -Infinity;

  constructor(
    readonly id: number,
    public nextGeneration: number,
  ) {}
}

export class SentHistory implements PoolMember {
  readonly model: Model;
  readonly generation: number;
  state: number;
  digest = 0;
  /** Until the first ACK, units are coded against nothing. */
  isOpening = true;
  leaseEndMs = Infinity;
  /** Packets that have found the window full since the last tag. */
  untagged = 0;

  /** Entry i has the number `state + 1 + i`. */
  private readonly pending: { message: Message; sentMs: number }[] = [];
  private pendingBytes = 0;
  /** All that it has sent to be learned. */
  private octets = 0;
  private messages = 0;

  constructor(
    private readonly table: SentHistories,
    readonly key: string,
    readonly slot: Slot,
  ) {
    this.model = table.coder.createModel();
    this.generation = slot.nextGeneration;
    this.state = this.generation * GENERATION_STEP;
  }

  get nextDistance(): number {
    return this.pending.length < WINDOW ? this.pending.length + 1 : UNNUMBERED;
  }

  /** Notes that a unit is leaving. Returns false, and closes, if there is no memory for it. */
  send(message: Message, nowMs: number): boolean {
    if (message.distance !== UNNUMBERED) {
      this.pending.push({ message, sentMs: nowMs });
      this.pendingBytes += message.bytes.length + MESSAGE_OVERHEAD;
      this.octets += message.bytes.length;
      this.messages++;
    }
    const { pool, coder } = this.table;
    if (
      !pool.reserve(this, coder.modelSize(this.octets, this.messages) + this.pendingBytes, nowMs)
    ) {
      this.table.close(this);
      return false;
    }
    this.slot.usedMs = nowMs;
    this.untagged = 0;
    return true;
  }

  acknowledge(ack: Ack, nowMs: number): AckResult {
    const { pending, slot, state } = this;
    const count = wrap(ack.number - state, NUMBERS);
    if (count === 0 || count > pending.length) return AckResult.Stale;
    const entersQuarter = (state % QUARTER) + count >= QUARTER;
    if (entersQuarter && nowMs - slot.quarterMs < QUARTER_MS) return AckResult.Stale;
    const arrived = pending.filter((_, i) => i < count && !((ack.holes >>> (count - 1 - i)) & 1));
    const digest = arrived.reduce((sum, { message }) => digestAfter(sum, message), this.digest);
    if ((digest & CHECK_MASK) !== ack.digest) return AckResult.Mismatch;
    if (this.isOpening && arrived.length === 0) return AckResult.Mismatch;

    for (const { message, sentMs } of arrived) {
      this.model.learn(message);
      this.leaseEndMs = sentMs + LEASE_MS;
    }
    for (const { message } of pending.splice(0, count)) {
      this.pendingBytes -= message.bytes.length + MESSAGE_OVERHEAD;
    }
    if (entersQuarter) slot.quarterMs = nowMs;
    this.state += count;
    this.digest = digest;
    this.isOpening = false;
    return AckResult.Used;
  }

  /** The first generation whose numbers are all beyond this one's. */
  get nextGeneration(): number {
    const next = Math.floor((this.state + this.pending.length) / GENERATION_STEP) + 1;
    return wrap(wrap(next, GENERATIONS) === this.generation ? next + 1 : next, GENERATIONS);
  }

  reclaim(): boolean {
    this.table.close(this);
    return true;
  }
}

/** The histories of one direction, by key and by slot. */
export class SentHistories {
  private readonly byKey = new Map<string, SentHistory>();
  private readonly slots: Slot[] = [];

  constructor(
    readonly coder: Coder,
    readonly pool: MemoryPool,
    private readonly seed: number,
  ) {}

  slotAt(id: number): Slot {
    const { slots } = this;
    while (slots.length <= id) slots.push(new Slot(slots.length, wrap(this.seed, GENERATIONS)));
    return slots[id];
  }

  find(key: string, nowMs: number): SentHistory | undefined {
    const history = this.byKey.get(key);
    if (!history || nowMs < history.leaseEndMs) return history;
    this.close(history);
    return undefined;
  }

  /** Takes the first free slot, or the longest idle one; never one with units on their way. */
  open(key: string, nowMs: number): SentHistory | undefined {
    let chosen: Slot | undefined;
    for (let id = 0; id < SLOTS && (!chosen || chosen.history); id++) {
      const slot = this.slotAt(id);
      if (nowMs - slot.usedMs <= MAX_LATE_MS) continue;
      if (!chosen || !slot.history || slot.usedMs < chosen.usedMs) chosen = slot;
    }
    if (!chosen) return undefined;
    if (chosen.history) this.close(chosen.history);
    chosen.history = new SentHistory(this, key, chosen);
    this.byKey.set(key, chosen.history);
    return chosen.history;
  }

  close(history: SentHistory): void {
    history.slot.history = undefined;
    history.slot.nextGeneration = history.nextGeneration;
    this.byKey.delete(history.key);
    this.pool.release(history);
  }

  closeAll(): void {
    for (const history of this.byKey.values()) this.close(history);
  }
}
