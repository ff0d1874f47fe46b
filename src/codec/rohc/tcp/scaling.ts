// Scaled sequence and acknowledgment numbers (RFC 6846 §6.4.8): number = stride × scaled + residue.
import { decodeLsb, type Spread } from '../encoding/lsb.ts';

/** Every format has this many bits of a scaled number. */
const SCALED_BITS = 4;
const MAX_ACK_STRIDE = 0xffff;
/** Steps that must agree on a new stride. Announcing one costs what about seven uses save. */
const AGREEING_STEPS = 4;
/** Steps that the present stride can have served, net, and so what it takes to outweigh it. */
const MAX_CREDIT = 4;

export function scale(number: number, stride: number): number {
  return ((number >>> 0) / stride) | 0;
}

/** Whether both have the same residue. Across the wrap they are taken not to. */
export function sharesResidue(a: number, b: number, stride: number): boolean {
  if ((a ^ b) < 0 || stride === 0) return false;
  // One stride is the usual step, and spares a division.
  return a - b === stride || Math.abs(a - b) % stride === 0;
}

/** @param spread of the unscaled number, from references that all have its stride and residue */
export function fitsScaled(spread: Spread, stride: number, p: number): boolean {
  return (
    stride !== 0 && spread.min >= -p * stride && spread.max < ((1 << SCALED_BITS) - p) * stride
  );
}

/**
 * The number whose scaled value has these low bits.
 * @param referenceStride by which the reference was scaled; not 0
 */
export function unscale(
  lsbs: number,
  p: number,
  stride: number,
  reference: number,
  referenceStride: number,
): number {
  const scaledReference = scale(reference, referenceStride);
  const residue = reference - Math.imul(scaledReference, referenceStride);
  return (Math.imul(decodeLsb(lsbs, SCALED_BITS, scaledReference, p), stride) + residue) | 0;
}

/** Finds the size of the segments that a flow acknowledges, one or two at a time. */
export class AckStrideTracker {
  stride = 0;
  private settledStep = 0;
  private credit = 0;
  private candidate = 0;
  private agreeing = 0;

  /** Whether `observe` would change nothing at all. */
  expects(step: number): boolean {
    return step === this.settledStep;
  }

  /** False if `observe` is sure to leave the stride as it is. */
  mayChangeWith(step: number): boolean {
    if (this.credit > 1) return false;
    return !isSmallMultiple(step, this.stride) && this.agreeing >= AGREEING_STEPS - 1;
  }

  /** Takes the step to an acknowledgment that could have gone scaled. */
  observe(step: number): void {
    if (step <= 0) return;
    if (isSmallMultiple(step, this.stride)) {
      this.credit = Math.min(this.credit + 1, MAX_CREDIT);
    } else if (this.credit > 0) {
      this.credit--;
    }
    if (isSmallMultiple(step, this.candidate)) {
      this.agreeing = Math.min(this.agreeing + 1, AGREEING_STEPS);
    } else {
      this.agreeing = this.candidate === 2 * step ? this.agreeing : 1;
      this.candidate = step;
    }
    const isSettled = this.agreeing === AGREEING_STEPS && this.candidate <= MAX_ACK_STRIDE;
    if (isSettled && this.credit === 0) this.stride = this.candidate;
    this.settledStep =
      isSettled && this.credit === MAX_CREDIT && isSmallMultiple(step, this.stride) ? step : 0;
  }
}

/** With larger steps, a few references would span more than the scaled bits reach. */
function isSmallMultiple(step: number, stride: number): boolean {
  return step === stride || step === 2 * stride || step === 3 * stride;
}
