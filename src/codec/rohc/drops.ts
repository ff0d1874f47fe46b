/** Why a decompressor delivered nothing for a packet that should have held something. */
export const DROP_REASONS = [
  /** Cut short, or against the rules of its format. */
  'malformed',
  /** Its CID is above the channel's highest. */
  'cid_out_of_range',
  /** An IR for a profile that the channel does not have. */
  'unknown_profile',
  /** No IR has set up its context. */
  'no_context',
  /** Its context is out of step, and the packet's CRC too weak to mend it. */
  'context_damaged',
  /** The restored header fails the packet's CRC, or a UDP checksum that used to hold. */
  'crc_mismatch',
  /** Restored by a guess at what was lost, which later packets have yet to confirm. */
  'unconfirmed_repair',
  /** Segments that are incomplete, damaged, or over the MRRU. */
  'bad_segment',
  /** Larger than an IP packet can be, or than the output has room for. */
  'too_large',
] as const;

export type DropReason = (typeof DROP_REASONS)[number];

/** What became of a packet: accepted, or dropped for the reason at this index of DROP_REASONS. */
export const enum Outcome {
  Accepted = -1,
  Malformed,
  CidOutOfRange,
  UnknownProfile,
  NoContext,
  ContextDamaged,
  CrcMismatch,
  UnconfirmedRepair,
  BadSegment,
  TooLarge,
}
