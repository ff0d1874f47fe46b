// Scaled and timer-based RTP timestamps (RFC 3095 §4.5.3–4.5.4, RFC 4815 §4). Timestamps are int32.
import { SDVL_MAX } from './sdvl.ts';

export function scaledTs(ts: number, stride: number): number {
  return Math.floor((ts >>> 0) / stride) | 0;
}

export function advanceTs(ts: number, strides: number, stride: number): number {
  return (ts + Math.imul(strides, stride)) | 0;
}

/** Whether `ts` is a whole number of strides from `reference`, and has not wrapped on the way. */
export function sharesTsOffset(ts: number, reference: number, stride: number): boolean {
  const distance = (ts >>> 0) - (reference >>> 0);
  return distance === (distance | 0) && (distance | 0) % stride === 0;
}

/** Equal steps after which a multiple of the stride, such as a slower silence, becomes the stride. */
const LONG_RUN = 16;

/** Learns TS_STRIDE from the steps of the timestamp between consecutive packets. */
export class StrideTracker {
  /** 0 until one has been seen. */
  stride = 0;
  private lastStep = 0;
  private run = 0;

  observe(tsStep: number, snStep: number): void {
    if (snStep !== 1 || tsStep <= 0 || tsStep > SDVL_MAX) return;
    this.run = tsStep === this.lastStep ? Math.min(this.run + 1, LONG_RUN) : 1;
    this.lastStep = tsStep;
    if (tsStep !== this.stride && this.run >= this.runNeededFor(tsStep)) this.stride = tsStep;
  }

  /** Stands for so many steps of one stride. */
  repeat(steps: number): void {
    this.run = Math.min((this.lastStep === this.stride ? this.run : 0) + steps, LONG_RUN);
    this.lastStep = this.stride;
  }

  private runNeededFor(step: number): number {
    // The first step may have spanned a silence, and so be a multiple of the true stride.
    if (this.stride % step === 0) return 1;
    return step % this.stride === 0 ? LONG_RUN : 2;
  }
}

/** Strides over which the time of one is averaged. */
const TIME_STRIDE_SAMPLE = 50;

/** Learns TIME_STRIDE, the milliseconds that one TS_STRIDE takes. */
export class TimeStrideTracker {
  /** 0 until it is known. */
  timeStride = 0;
  private stride = 0;
  private firstTs = 0;
  private firstMs = 0;

  observe(ts: number, stride: number, nowMs: number): void {
    const strides = ((ts - this.firstTs) | 0) / stride;
    if (stride !== this.stride || strides < 0) {
      this.timeStride = 0;
      this.stride = stride;
      this.firstTs = ts;
      this.firstMs = nowMs;
    } else if (this.timeStride === 0 && strides >= TIME_STRIDE_SAMPLE) {
      const timeStride = Math.round((nowMs - this.firstMs) / strides);
      this.timeStride = Math.max(0, Math.min(timeStride, SDVL_MAX));
    }
  }
}
