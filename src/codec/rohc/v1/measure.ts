// The compressor's second step: how far each field is from the references, and so what must be sent.
import { readI32 } from '../../../packet/bytes.ts';
import { ipIdOffset } from '../encoding/ip-id.ts';
import type { Spread } from '../encoding/lsb.ts';
import { scaledTs } from '../encoding/timestamp.ts';
import type { ReferenceWindow } from '../encoding/window.ts';
import { atLevel, Change, EXTENSION_3_FIELDS } from './changes.ts';
import type { Demand } from './chooser.ts';
import { Counter, counterAt, counterOf } from './items.ts';
import { type HeaderState, NO_LEVEL, type Reference } from './state.ts';
import type { Variant } from './variant.ts';

/** The fields of the reference window. */
export const enum Tracked {
  Sn,
  /** The IP-ID offset of level 0, then of level 1. */
  IdOffset,
  Ts = IdOffset + 2,
  ScaledTs,
  /** The scaled timestamp less the time in TIME_STRIDEs, which is constant but for jitter. */
  TsAgainstClock,
  Count,
}

export function trackedFields(variant: Variant, timerBased: boolean): number {
  if (!variant.hasRtp) return Tracked.Ts;
  return timerBased ? Tracked.Count : Tracked.TsAgainstClock;
}

/** Fills `values` with those of the packet in `state`. */
export function takeValues(
  variant: Variant,
  state: HeaderState,
  nowMs: number,
  values: Int32Array,
): void {
  values[Tracked.Sn] = state.sn;
  for (let index = 0; index <= state.inner; index++) {
    const { id, nbo } = state.levels[index];
    values[Tracked.IdOffset + index] = ipIdOffset(id, !nbo, state.sn);
  }
  if (!variant.hasRtp) return;
  const scaled = scaledTs(state.ts, state.tsStride);
  values[Tracked.Ts] = state.ts;
  values[Tracked.ScaledTs] = scaled;
  if (state.timeStride > 0) {
    values[Tracked.TsAgainstClock] = scaled - Math.floor(nowMs / state.timeStride);
  }
}

/** Sets all of `demand` that follows from the fields, but for the timestamp. */
export function measure(
  window: ReferenceWindow,
  state: HeaderState,
  values: Int32Array,
  unsure: number,
  demand: Demand,
): void {
  const { idLevel } = state;
  window.measure(Tracked.Sn, values[Tracked.Sn], demand.sn);
  measureId(window, state, idLevel, values, unsure, demand.id);
  demand.hasOuterId = idLevel === 1 && state.levels[0].hasSequentialId;
  measureId(window, state, demand.hasOuterId ? 0 : NO_LEVEL, values, unsure, demand.outerId);
  demand.marker = state.marker;
  demand.hasFields = (unsure & EXTENSION_3_FIELDS) !== 0;
  demand.tsIsInferred = demand.tsIsScaled = true;
}

function measureId(
  window: ReferenceWindow,
  state: HeaderState,
  level: number,
  values: Int32Array,
  unsure: number,
  spread: Spread,
): void {
  const changes =
    level !== NO_LEVEL && state.levels[level].hasSequentialId ? atLevel(unsure, level) : 0;
  const field = Tracked.IdOffset + level;
  if (changes & Change.IdRule) spread.forget();
  else if (changes & Change.IdJump) window.measure(field, values[field], spread);
  else spread.set(0, 0);
}

/** @param jitterMs what the link and the decompressor's clock may add to a timer-based timestamp */
export function measureTs(
  window: ReferenceWindow,
  state: HeaderState,
  values: Int32Array,
  unsure: number,
  jitterMs: number,
  demand: Demand,
): void {
  const { ts } = demand;
  demand.tsIsScaled = (unsure & Change.TsOffset) === 0;
  demand.tsIsInferred = demand.tsIsScaled && (unsure & Change.TsJump) === 0;
  demand.tsIsTimerBased = state.timeStride > 0;
  if (demand.tsIsScaled && demand.tsIsTimerBased) {
    window.measure(Tracked.TsAgainstClock, values[Tracked.TsAgainstClock], ts);
    // The 2 is for rounding at both ends (RFC 3095 §4.5.4).
    const margin = Math.min(Math.ceil(jitterMs / state.timeStride) + 2, 1 << 28);
    ts.set(ts.min - margin, ts.max + margin);
  } else if (demand.tsIsScaled) {
    window.measure(Tracked.ScaledTs, values[Tracked.ScaledTs], ts);
  } else if (demand.tsIsTimerBased || unsure & Change.TimeStride) {
    // The RFCs leave open what a part of an unscaled timestamp is then measured from.
    ts.forget();
  } else {
    window.measure(Tracked.Ts, values[Tracked.Ts], ts);
  }
}

/**
 * Whether all sequence numbers in extension headers differ from `reference` in their low 7 bits
 * alone. Those bits replace the decompressor's, with no interval (RFC 4815 §8.9).
 */
export function countersShareHighBits(state: HeaderState, reference: Reference): boolean {
  for (let level = 0; level <= state.inner; level++) {
    const { extensions } = state.levels[level];
    for (let i = 0; i < extensions.length; i++) {
      const kind = counterOf(extensions[i]);
      if (kind === Counter.None) continue;
      const value = readI32(extensions[i], counterAt(extensions[i]));
      if ((value ^ reference.counter(level, kind)) >>> 7 !== 0) return false;
    }
  }
  return true;
}
