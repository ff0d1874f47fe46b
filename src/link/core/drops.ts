/** Every reason for which a link discards a packet or a frame. Its scheme has more. */
export const LINK_DROP_REASONS = [
  // On the way out.
  'no_route',
  'too_big',
  'queue_full',
  'queue_delay',
  'peer_not_ready',
  // On the way in.
  'not_for_us',
  'unknown_sender',
  'malformed_frame',
  'unknown_version',
  'unauthenticated',
  'no_key',
  'replayed',
  'not_negotiated',
  'negotiation_off',
  'unguarded',
  'damaged',
  'late',
  'duplicate',
  'bad_fragment',
  'header_check',
  'not_ip',
  'source_not_allowed',
  'tunnel_full',
] as const;

export type LinkDropReason = (typeof LINK_DROP_REASONS)[number];
