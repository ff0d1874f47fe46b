/** Why a frame, a fragment or a packet came to nothing. */
export const DROP_REASONS = [
  /** Cut short, or against the rules of its format. */
  'malformed',
  /** The frame check sequence is wrong. */
  'bad_fcs',
  /** The frame uses IEEE 802.15.4 security. */
  'secured',
  /** A frame type, dispatch, page or next header that is not implemented, or not configured. */
  'unsupported',
  /** The payload says that it is some other protocol's (RFC 4944 §5.1, NALP). */
  'not_lowpan',
  /** A packet to send is not IPv6. */
  'not_ipv6',
  /** Its mesh header, or its compressed MAC header, is meant for another node. */
  'other_destination',
  /** It names a prefix, a flow, a CID or a HopID that is not known. */
  'no_context',
  /** The UDP checksum was left out, and nothing vouches for the packet (RFC 6282 §4.3.2). */
  'checksum_elided',
  /** A restored TCP segment fails its checksum. */
  'bad_checksum',
  /** More than MAX_DATAGRAM, or than the output has room for. */
  'too_large',
  /** A copy of a fragment that is held. */
  'duplicate_fragment',
  /** An incomplete datagram, which a later fragment contradicted. */
  'fragment_overlap',
  /** An incomplete datagram whose time ran out. */
  'reassembly_timeout',
  /** An incomplete datagram that made room for a newer one. */
  'reassembly_full',
] as const;

export type DropReason = (typeof DROP_REASONS)[number];

export type DropCounts = Record<DropReason, number>;

export function noDrops(): DropCounts {
  return Object.fromEntries(DROP_REASONS.map((reason) => [reason, 0])) as DropCounts;
}
