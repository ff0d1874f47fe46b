/** Why the decompressor delivered nothing for a frame that should have held a packet. */
export const CRTP_DROP_REASONS = [
  /** Cut short, against the rules of its format, or of a protocol that was not agreed. */
  'malformed',
  /** Its CID is above `tcpSpace` or `nonTcpSpace`. */
  'cid_out_of_range',
  /** No full header has set up its context, or none of its generation. */
  'no_context',
  /** A loss may have changed something that no checksum covers, or its context was given up. */
  'context_damaged',
  /** The restored packet fails the checksum of TCP, of UDP, or of the headers. */
  'checksum_mismatch',
  /** Larger than an IP packet can be, or than the output has room for. */
  'too_large',
] as const;

export type CrtpDropReason = (typeof CRTP_DROP_REASONS)[number];

/** What became of a frame: nothing is said of one that was restored. */
export type Drop = CrtpDropReason | undefined;
