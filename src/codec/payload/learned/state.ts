// The arrays that a model learns in: how they start, and how they grow.
import { HALF, ONE } from './arithmetic.ts';
import { counterOf } from './counter.ts';

/** Where each part begins in `State.fixed`. All but the weights are counters. */
export const enum Part {
  Weights = 0,
  Same = 64,
  Stepped = Same + 1152,
  Matched = Stepped + 384,
  Octet = Matched + 384,
  Outcomes = Octet + 512,
  Fields = Outcomes + 256,
  End = Fields + 514,
}

/** In units of 1/64, for each input and each of its four confidences: of a bit, then of a hit. */
// prettier-ignore
const FIRST_WEIGHTS = [
   2,  4,  8, 12,   17, 13, 11,  8,   19, 11, 11,  4,   12, 11, 15, 15,
  22, 20, 22,  6,   64, 52, 40, 16,   36, 24, 24, 10,   14, 14, 42, 26,

  16, 20, 12, 12,   20, 12, 10,  6,   24, 18, 14,  4,   22, 15, 13,  4,
  21, 14,  8,  4,   60, 28, 28,  4,   25, 25, 24,  8,   15, 26, 40,  4,
];

/** How often an octet is expected before any has been seen: zeros, small numbers and text lead. */
function firstFrequency(octet: number, isPayload: boolean): number {
  if (octet < 16) return octet === 0 ? 202 : 2 + Math.floor(48 / octet);
  if (octet === 0xff) return 12;
  if (!isPayload || octet < 0x20 || octet > 0x7e) return 2;
  return /[ .0-9a-z]/.test(String.fromCharCode(octet)) ? 10 : 4;
}

function firstFixed(): Int32Array {
  const fixed = new Int32Array(Part.End);
  fixed.set(FIRST_WEIGHTS.map((weight) => weight << 10));
  // A guess is taken to be right. The odd entries are those of hits.
  for (let at = Part.Same; at < Part.Fields; at++) fixed[at] = counterOf(at & 1 ? 56000 : 50000, 1);
  for (const section of [0, 1]) {
    const sums = Array.from({ length: 512 }, (_, node) => firstFrequency(node & 0xff, section > 0));
    for (let node = 255; node > 0; node--) {
      sums[node] = sums[2 * node] + sums[2 * node + 1];
      const probability = Math.floor((ONE * sums[2 * node + 1]) / sums[node]);
      fixed[Part.Octet + 256 * section + node] = counterOf(probability, 4);
    }
  }
  return fixed.fill(counterOf(50000, 1), Part.Outcomes).fill(counterOf(HALF, 0), Part.Fields);
}

const FIRST_FIXED = firstFixed();

const MIN_COUNTERS = 4096;
const MAX_COUNTERS = 32768;
const MIN_TEXT = 2048;
const MAX_TEXT = 32768;

const powerOfTwoAbove = (value: number, least: number, most: number): number =>
  value >= most ? most : Math.max(least, 1 << (32 - Math.clz32(value)));
const countersFor = (octets: number): number =>
  powerOfTwoAbove(16 * octets, MIN_COUNTERS, MAX_COUNTERS);
const textFor = (octets: number): number => powerOfTwoAbove(octets, MIN_TEXT, MAX_TEXT);

/** Repeats `from` until `to` is full, so that whatever a hash led to, it still leads to. */
function spread<Table extends Int32Array | Uint16Array | Uint8Array>(
  from: Table,
  to: Table,
): Table {
  if (from.length === 0) to.fill(0);
  else for (let at = 0; at < to.length; at += from.length) to.set(from, at);
  return to;
}

export class State {
  static sizeAfter(octets: number): number {
    return 4 * (Part.End + countersFor(octets)) + 1.5 * textFor(octets);
  }

  /** Until `grow` makes it a copy, the first values themselves. */
  fixed = FIRST_FIXED;
  /** Counters by the hash of a context. */
  hashed: Int32Array = new Int32Array(0);
  /** A ring of the latest octets, and by the hash of three of them, where those last ended. */
  text: Uint8Array = new Uint8Array(0);
  index: Uint16Array = new Uint16Array(0);
  /** How many it has seen. */
  octets = 0;

  /** Makes room for a message of this length. */
  grow(length: number): this {
    const [counters, text] = [countersFor(this.octets + length), textFor(this.octets + length)];
    if (this.fixed === FIRST_FIXED) this.fixed = FIRST_FIXED.slice();
    if (counters > this.hashed.length) this.hashed = spread(this.hashed, new Int32Array(counters));
    if (text > this.text.length) {
      this.text = spread(this.text, new Uint8Array(text));
      this.index = spread(this.index, new Uint16Array(text / 4));
    }
    return this;
  }

  copy(): State {
    const copy = new State();
    copy.fixed = this.fixed.slice();
    copy.hashed = this.hashed.slice();
    copy.text = this.text.slice();
    copy.index = this.index.slice();
    copy.octets = this.octets;
    return copy;
  }
}

/** A copy to code one message in, and then forget. Copying is quicker than undoing would be. */
export class ScratchState extends State {
  private source = new State();
  /** By their size, tables that are used again and again. */
  private readonly hashedTables = new Map<number, Int32Array>();
  private readonly textTables = new Map<number, { text: Uint8Array; index: Uint16Array }>();

  constructor() {
    super();
    this.fixed = FIRST_FIXED.slice();
    for (let size = MIN_TEXT; size <= MAX_TEXT; size *= 2) {
      this.textTables.set(size, { text: new Uint8Array(size), index: new Uint16Array(size / 4) });
    }
    for (let size = MIN_COUNTERS; size <= MAX_COUNTERS; size *= 2) {
      this.hashedTables.set(size, new Int32Array(size));
    }
  }

  load(source: State): this {
    this.source = source;
    this.fixed.set(source.fixed);
    this.octets = source.octets;
    return this;
  }

  override grow(length: number): this {
    const { source } = this;
    const { text, index } = this.textTables.get(textFor(this.octets + length))!;
    this.hashed = spread(source.hashed, this.hashedTables.get(countersFor(this.octets + length))!);
    this.text = spread(source.text, text);
    this.index = spread(source.index, index);
    return this;
  }
}
