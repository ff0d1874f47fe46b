// Least-significant-bits encoding (RFC 3095 §4.5.1): k bits name the one value that has them in
// the interval [reference − p, reference − p + 2^k − 1]. All arithmetic wraps as int32.

/** The k low bits of `value`; all of it if k is 32 or more. */
export function lowBits(value: number, k: number): number {
  return k >= 32 ? value | 0 : value & ~(-1 << k);
}

/** `a − b` in a field of `width` bits, the short way round. */
export function signedDistance(a: number, b: number, width: number): number {
  const spare = 32 - width;
  return ((a - b) << spare) >> spare;
}

/** How far from `reference` the value with these low bits lies. */
export function lsbDistance(lsbs: number, k: number, reference: number, p: number): number {
  return (lowBits(lsbs - reference + p, k) - p) | 0;
}

/** The value with these low bits. A caller with a narrower field masks it. */
export function decodeLsb(lsbs: number, k: number, reference: number, p: number): number {
  // Without calls, since V8 inlines only so much into one function.
  if (k >= 32) return lsbs | 0;
  const lowest = (reference - p) | 0;
  return (lowest + ((lsbs - lowest) & ~(-1 << k))) | 0;
}

export const enum Limit {
  /** Distances are cut off here, so that sums of two stay within int32. */
  Far = 1 << 29,
}

/** The least and greatest distance of a value from the references that the far end may hold. */
export class Spread {
  min = 0;
  max = 0;

  /** @param width of the field, in bits */
  constructor(readonly width: number) {}

  /** Whether every reference is the value itself. */
  get isZero(): boolean {
    return this.min === 0 && this.max === 0;
  }

  /** Whether k bits restore the value from every reference (W-LSB, RFC 3095 §4.5.2). */
  fits(k: number, p: number): boolean {
    if (k >= this.width) return true;
    return k < 30 && this.min >= -p && this.max < Limit.Far && this.max < (1 << k) - p;
  }

  /** Like `fits`, for k below the width and below 29, and small enough for V8 always to inline. */
  fitsIn(k: number, p: number): boolean {
    return ((this.min + p) | (this.max + p)) >> k === 0;
  }

  set(min: number, max: number): void {
    this.min = min;
    this.max = max;
  }

  /** Allows nothing short of the whole field. */
  forget(): void {
    this.set(-Limit.Far, Limit.Far);
  }
}
