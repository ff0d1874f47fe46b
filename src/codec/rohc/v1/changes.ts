import { Need } from '../framework/compressor-window.ts';

/** What can differ from the last reference, as the bits that the reference window tracks. */
export const enum Change {
  Mode = Need.FirstFree,
  /** The timestamp does not follow from the sequence number. */
  TsJump = Mode << 1,
  /** Nor is it a whole number of strides on, so it must go unscaled. */
  TsOffset = Mode << 2,
  TsStride = Mode << 3,
  TimeStride = Mode << 4,
  RtpExtension = Mode << 5,
  /** Also the padding bit, which shares its octet. */
  PayloadType = Mode << 6,
  Csrcs = Mode << 7,
  Coverage = Mode << 8,

  // Of the outermost level. `ofLevel` shifts them for the next.
  IdJump = Mode << 9,
  /** RND or NBO. */
  IdRule = Mode << 10,
  Df = Mode << 11,
  Tos = Mode << 12,
  Ttl = Mode << 13,
  Extensions = Mode << 14,
  /** The sequence number of an extension header does not follow from the flow's. */
  Counter = Mode << 15,
}

const BITS_PER_LEVEL = 7;

/** Moves changes of the outermost level to `level`. */
export function ofLevel(changes: number, level: number): number {
  return changes << (level * BITS_PER_LEVEL);
}

/** The reverse: `changes` with those of `level` in the place of the outermost's. */
export function atLevel(changes: number, level: number): number {
  return changes >> (level * BITS_PER_LEVEL);
}

/** Those that need the IP flags of extension 3. */
export const IP_FIELDS =
  Change.IdRule | Change.Df | Change.Tos | Change.Ttl | Change.Extensions | Change.Counter;

/** Those that need its RTP flags. */
export const RTP_FIELDS =
  Change.Mode |
  Change.TsStride |
  Change.TimeStride |
  Change.RtpExtension |
  Change.PayloadType |
  Change.Csrcs;

/** Those that only a UOR-2 with extension 3, or a dynamic chain, can make. */
export const EXTENSION_3_FIELDS = RTP_FIELDS | IP_FIELDS | ofLevel(IP_FIELDS, 1);
