import { Limit, lowBits, type Spread } from './lsb.ts';

/** Entries in a window; a power of two. Past it, neighbours are merged. */
const ENTRIES = 8;
/** V8 folds no constant that is exported, not even within its own module. */
export const WINDOW_ENTRIES = ENTRIES;

/** An entry stands for one or more consecutive references. */
const enum Entry {
  Count,
  /** What changed with its first reference. */
  Changes,
  /** What changed with its later ones. */
  InnerChanges,
  /** For each field, its lowest value and the distance to its highest. */
  Ranges,
}

/** The field that feedback names. */
const SN = 0;

/**
 * Every header that the decompressor may be using as its reference: the last one that it is
 * trusted to have, and all that were sent since (RFC 3095 §4.5.2).
 *
 * A profile describes a header in two ways. Fields that are sent as low bits are numbered, from 0
 * for the sequence number, and their ranges are kept. For all others it gives bits of its own
 * meaning that say what has changed; a change is `unsure` until a header that carried it is trusted.
 *
 * The size is fixed. During an outage entries merge into ranges, which can only ask for more bits
 * than are needed, never for fewer.
 */
export class ReferenceWindow {
  /** The changes that the decompressor may not know of. */
  unsure = 0;
  /** References sent so far, which is also the serial number of the next. */
  sent = 0;
  /** The decompressor has the reference with this serial number or a later one; −1 if unknown. */
  trusted = -1;

  private readonly stride: number;
  private readonly data: Int32Array;
  private head = 0;
  private size = 0;
  private references = 0;
  private marked = 0;
  /** The sequence numbers that were dropped on a presumption since the last ACK; none if negative. */
  protected forgottenSpan = -1;
  protected forgottenLow = 0;

  constructor(private readonly fields: number) {
    this.stride = Entry.Ranges + 2 * fields;
    this.data = new Int32Array(ENTRIES * this.stride);
  }

  /** Notes changes that the next reference, and each after it while they are unsure, will carry. */
  mark(changes: number): void {
    this.marked |= changes;
    this.unsure |= changes;
  }

  /** Sets `spread` to the distances of `value` from that field in all references. */
  measure(field: number, value: number, spread: Spread): void {
    if (this.size === 0) return spread.forget();
    const { data, size, stride, head } = this;
    const spare = 32 - spread.width;
    const offset = Entry.Ranges + 2 * field;
    let min: number = Limit.Far;
    let max = -Limit.Far;
    for (let i = 0; i < size; i++) {
      const at = ((head + i) & (ENTRIES - 1)) * stride + offset;
      let distance = ((value - data[at]) << spare) >> spare;
      if (distance > Limit.Far || distance < -Limit.Far) distance = clamp(distance);
      if (distance > max) max = distance;
      distance = (distance - data[at + 1]) | 0;
      if (distance < min) min = distance;
    }
    spread.set(min, max);
  }

  /** The entry of the oldest reference, for `valueAt`. */
  get oldest(): number {
    return this.head * this.stride;
  }

  /** The lowest, if the entry stands for several. */
  valueAt(entry: number, field: number): number {
    return this.data[entry + Entry.Ranges + 2 * field];
  }

  /** Adds a header that was sent and updates the context. `values` holds one for each field. */
  push(values: Int32Array): void {
    const entry = this.append();
    for (let field = 0; field < this.fields; field++) this.setValue(entry, field, values[field]);
  }

  /** Like `push`, but returns the entry, in which the caller must set the value of each field. */
  append(): number {
    if (this.size === ENTRIES) this.mergeSmallestPair();
    const { data } = this;
    const entry = this.entry(this.size++);
    // What only a merge sets is still zero in the place of a single reference.
    if (data[entry + Entry.Count] !== 1) this.clear(entry);
    data[entry + Entry.Changes] = this.marked;
    this.marked = 0;
    this.references++;
    this.sent = (this.sent + 1) | 0;
    return entry;
  }

  setValue(entry: number, field: number, value: number): void {
    this.data[entry + Entry.Ranges + 2 * field] = value;
  }

  /** Counts references that are already too old to enter: those just before number `nextSn`. */
  skip(count: number, nextSn: number): void {
    this.sent = (this.sent + count) | 0;
    if (count > 0) this.forget((nextSn - count) | 0, count - 1);
  }

  /** The optimistic approach (RFC 3095 §5.3.1.1.1): trusts that one of the last `count` arrived. */
  assumeOneOfLast(count: number): void {
    const { data } = this;
    let older = this.references - count;
    if (older < 0) return;
    let index = 0;
    for (let at = this.oldest; (older -= data[at + Entry.Count]) >= 0; at = this.entry(++index)) {
      this.forget(data[at + Entry.Ranges + 2 * SN], data[at + Entry.Ranges + 2 * SN + 1]);
    }
    this.trust(index);
  }

  /**
   * Trusts the reference whose sequence number has these low bits, and returns whether there is one.
   * If several may have, it is the oldest: the decompressor has that one or a later one.
   */
  acknowledge(lsbs: number, k: number): boolean {
    for (let index = 0; index < this.size; index++) {
      const at = this.entry(index) + Entry.Ranges + 2 * SN;
      const span = this.data[at + 1];
      if (span >= Limit.Far || lowBits(lsbs - this.data[at], k) >>> 0 <= span) {
        this.trust(index);
        return true;
      }
    }
    return false;
  }

  private entry(index: number): number {
    return ((this.head + index) & (ENTRIES - 1)) * this.stride;
  }

  private forget(sn: number, span: number): void {
    if (this.forgottenSpan < 0) this.forgottenLow = sn;
    const offset = clamp((sn - this.forgottenLow) | 0);
    const low = Math.min(0, offset);
    const high = Math.max(this.forgottenSpan, offset + span);
    this.forgottenLow = (this.forgottenLow + low) | 0;
    this.forgottenSpan = Math.min(high - low, Limit.Far);
  }

  private clear(entry: number): void {
    for (let word = 0; word < this.stride; word++) this.data[entry + word] = 0;
    this.data[entry + Entry.Count] = 1;
  }

  private trust(index: number): void {
    const { data } = this;
    if (this.references === this.size) this.references -= index;
    else for (let i = 0; i < index; i++) this.references -= data[this.entry(i) + Entry.Count];
    this.head = (this.head + index) & (ENTRIES - 1);
    this.size -= index;
    this.trusted = (this.sent - this.references) | 0;
    if (this.unsure === 0) return;

    // What changed with the trusted reference itself is known.
    let unsure = this.marked | data[this.oldest + Entry.InnerChanges];
    data[this.oldest + Entry.Changes] = 0;
    for (let i = 1; i < this.size; i++) {
      const at = this.entry(i);
      unsure |= data[at + Entry.Changes] | data[at + Entry.InnerChanges];
    }
    this.unsure = unsure;
  }

  /** Keeps the entries near equal in size, so that an ACK frees most of what came before it. */
  private mergeSmallestPair(): void {
    const { data, stride } = this;
    let older = 0;
    let smallest: number = Limit.Far;
    let count = data[this.entry(0) + Entry.Count];
    for (let i = 1; i < ENTRIES; i++) {
      const next = data[this.entry(i) + Entry.Count];
      const pair = count + next;
      count = next;
      if (pair >= smallest) continue;
      smallest = pair;
      older = i - 1;
    }
    this.absorb(this.entry(older), this.entry(older + 1));
    for (let i = older + 1; i < ENTRIES - 1; i++) {
      const to = this.entry(i);
      const from = this.entry(i + 1);
      for (let word = 0; word < stride; word++) data[to + word] = data[from + word];
    }
    this.size--;
  }

  private absorb(older: number, newer: number): void {
    const { data } = this;
    // After many millions of unacknowledged headers, stop counting rather than overflow.
    const count = data[older + Entry.Count] + data[newer + Entry.Count];
    data[older + Entry.Count] = Math.min(count, Limit.Far / ENTRIES);
    this.references -= count - data[older + Entry.Count];
    data[older + Entry.InnerChanges] |=
      data[newer + Entry.Changes] | data[newer + Entry.InnerChanges];
    for (let at = Entry.Ranges; at < this.stride; at += 2) {
      const offset = clamp((data[newer + at] - data[older + at]) | 0);
      const low = Math.min(0, offset);
      const high = Math.max(data[older + at + 1], offset + data[newer + at + 1]);
      data[older + at] += low;
      data[older + at + 1] = Math.min(high - low, Limit.Far);
    }
  }
}

function clamp(distance: number): number {
  return Math.max(-Limit.Far, Math.min(distance, Limit.Far));
}
