// The four classes of traffic, after RFC 4594 and the TOS bits of RFC 1349.

/** In the order in which they are served. */
export const enum TrafficClass {
  /** Voice, its signalling and network control: DSCP 40 and above. */
  Expedited,
  /** Video, transactions and management: CS2 to AF43; and TOS "minimize delay". */
  Interactive,
  Default,
  /** CS1, LE (RFC 8622) and TOS "maximize throughput". */
  Bulk,
}

export const CLASS_NAMES = ['expedited', 'interactive', 'default', 'bulk'] as const;

export type ClassName = (typeof CLASS_NAMES)[number];

const enum Dscp {
  LowerEffort = 1,
  TosThroughput = 2,
  TosLowDelay = 4,
  TosLowDelayAndThroughput = 6,
  Cs1 = 8,
  Cs2 = 16,
  Cs5 = 40,
}

const BY_DSCP = Uint8Array.from({ length: 64 }, (_, dscp) => {
  if (dscp >= Dscp.Cs5) return TrafficClass.Expedited;
  const isLowDelay = dscp === Dscp.TosLowDelay || dscp === Dscp.TosLowDelayAndThroughput;
  if (dscp >= Dscp.Cs2 || isLowDelay) return TrafficClass.Interactive;
  const isBulk = dscp === Dscp.Cs1 || dscp === Dscp.LowerEffort || dscp === Dscp.TosThroughput;
  return isBulk ? TrafficClass.Bulk : TrafficClass.Default;
});

/** `tos` is IPv4's TOS octet or IPv6's traffic class. */
export function classOf(tos: number): TrafficClass {
  return BY_DSCP[tos >> 2];
}
