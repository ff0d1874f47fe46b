// variable_length_32_enc (RFC 6846 §8.2): how much of a number co_common carries.
import type { Spread } from '../encoding/lsb.ts';

export const enum Indicator {
  Static,
  Lsb8,
  Lsb16,
  Irregular,
}

/** The offsets p of a number with so many bits, and of the IP-ID. */
export const enum P {
  Of8 = 63,
  Of16 = 16383,
  IpId = 3,
}

export function indicatorOf(spread: Spread): Indicator {
  if (spread.isZero) return Indicator.Static;
  if (spread.fitsIn(8, P.Of8)) return Indicator.Lsb8;
  return spread.fitsIn(16, P.Of16) ? Indicator.Lsb16 : Indicator.Irregular;
}
