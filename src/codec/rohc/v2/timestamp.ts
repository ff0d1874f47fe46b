// The RTP timestamp: inferred from the MSN, scaled, timer-based or unscaled (RFC 5225 §6.6.8–6.6.10).
import { Limit, lsbDistance, Spread } from '../encoding/lsb.ts';
import {
  advanceTs,
  scaledTs,
  sharesTsOffset,
  StrideTracker,
  TimeStrideTracker,
} from '../encoding/timestamp.ts';
import type { ReferenceWindow } from '../encoding/window.ts';
import type { CompressorChannel } from '../framework/profile.ts';
import { quarterLsbOffset, scaledTsLsbOffset } from './formats.ts';
import { type Headers, TS_STRIDE_DEFAULT } from './headers.ts';
import { Change, Tracked } from './shape.ts';

/** While one of these is unsure, the decompressor may scale differently. */
const SCALING = Change.TsOffset | Change.TsStride | Change.TimeStride;

/** Each end rounds its elapsed time to whole strides. */
const ROUNDING_STRIDES = 2;

/** Used within one call, so all contexts share it. */
const spread = new Spread(32);

export class TimestampEncoder {
  /** The value for `Tracked.TsDrift`. */
  drift = 0;

  private readonly strides = new StrideTracker();
  private readonly timeStrides: TimeStrideTracker | undefined;

  constructor(
    private readonly channel: CompressorChannel,
    private readonly window: ReferenceWindow,
    private readonly headers: Headers,
  ) {
    this.timeStrides = channel.settings.timerBased ? new TimeStrideTracker() : undefined;
  }

  get scaled(): number {
    return scaledTs(this.headers.ts, this.headers.tsStride);
  }

  observe(ts: number, msnStep: number, nowMs: number): void {
    const { headers, strides, window } = this;
    const previous = headers.ts;
    if (window.sent !== 0) strides.observe((ts - previous) | 0, msnStep);
    const stride = strides.stride === 0 ? TS_STRIDE_DEFAULT : strides.stride;
    if (stride !== headers.tsStride) window.mark(Change.TsStride);
    if (ts !== advanceTs(previous, msnStep, stride)) window.mark(Change.Ts);
    if (!sharesTsOffset(ts, previous, stride)) window.mark(Change.TsOffset);
    headers.ts = ts;
    headers.tsStride = stride;
    if (this.timeStrides) this.observeTime(this.timeStrides, nowMs);
  }

  private observeTime(timeStrides: TimeStrideTracker, nowMs: number): void {
    const { headers } = this;
    timeStrides.observe(headers.ts, headers.tsStride, nowMs);
    // RFC 5225 §6.7: not before the decompressor has offered a clock.
    const timeStride = this.channel.peer.clockMs > 0 ? timeStrides.timeStride : 0;
    if (timeStride !== headers.timeStride) this.window.mark(Change.TimeStride);
    headers.timeStride = timeStride;
    if (timeStride !== 0) this.drift = (this.scaled - Math.floor(nowMs / timeStride)) | 0;
  }

  /** Whether k bits of the scaled timestamp restore it from every reference. */
  fitsScaled(k: number): boolean {
    const { window } = this;
    const { tsStride, timeStride } = this.headers;
    if (window.unsure & SCALING) return false;
    if (timeStride === 0) {
      window.measure(Tracked.Ts, this.headers.ts, spread);
      if (spread.min <= -Limit.Far || spread.max >= Limit.Far) return false;
      spread.set(Math.floor(spread.min / tsStride), Math.ceil(spread.max / tsStride));
    } else {
      const { settings, peer } = this.channel;
      const slack = Math.ceil((settings.jitterMs + peer.clockMs) / timeStride) + ROUNDING_STRIDES;
      window.measure(Tracked.TsDrift, this.drift, spread);
      spread.set(spread.min - slack, spread.max + slack);
    }
    return spread.fits(k, scaledTsLsbOffset(k, timeStride));
  }

  fitsUnscaled(k: number): boolean {
    this.window.measure(Tracked.Ts, this.headers.ts, spread);
    return spread.fits(k, quarterLsbOffset(k));
  }
}

/**
 * The timestamp that k bits of its scaled value stand for.
 * @param elapsedMs since the reference arrived
 */
export function decodeScaledTs(
  lsbs: number,
  k: number,
  referenceTs: number,
  elapsedMs: number,
  { tsStride, timeStride }: Headers,
): number {
  const elapsed = timeStride === 0 ? 0 : Math.round(elapsedMs / (timeStride >>> 0)) | 0;
  const expected = (scaledTs(referenceTs, tsStride >>> 0) + elapsed) | 0;
  const distance = lsbDistance(lsbs, k, expected, scaledTsLsbOffset(k, timeStride));
  return advanceTs(referenceTs, elapsed + distance, tsStride);
}
