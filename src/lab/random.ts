import { writeI32 } from '../packet/bytes.ts';

/** Seeded pseudo-random numbers (sfc32): quick, and the same on every machine. Not for secrets. */
export class Random {
  private a: number;
  private b: number;
  private c = 0x9e3779b9 | 0;
  private counter = 1;

  /** The streams of one seed are independent, so drawing more from one leaves the others alone. */
  constructor(seed: number, stream = 0) {
    this.a = seed | 0;
    this.b = stream | 0;
    // Neighbouring seeds start out alike.
    for (let i = 0; i < 16; i++) this.int32();
  }

  int32(): number {
    const result = (this.a + this.b + this.counter) | 0;
    this.counter = (this.counter + 1) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + result) | 0;
    return result;
  }

  /** In [0, 1). */
  fraction(): number {
    return (this.int32() >>> 0) / 2 ** 32;
  }

  /** An integer from `low` to `high`, both included. */
  between(low: number, high: number): number {
    return low + Math.floor(this.fraction() * (high - low + 1));
  }

  chance(probability: number): boolean {
    return probability > 0 && this.fraction() < probability;
  }

  /** The number of failures before the first success, each trial succeeding with `probability`. */
  geometric(probability: number): number {
    if (probability <= 0) return Infinity;
    return Math.floor(Math.log1p(-this.fraction()) / Math.log1p(-probability));
  }

  fill(bytes: Uint8Array, start = 0, end = bytes.length): void {
    let at = start;
    for (; at + 4 <= end; at += 4) writeI32(bytes, at, this.int32());
    for (; at < end; at++) bytes[at] = this.int32();
  }
}
