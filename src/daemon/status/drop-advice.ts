// The reasons for a drop that point to a setting, in words and with the remedy.
import type { DropReason } from './drops.ts';
import type { Problem } from './problems.ts';

type Advice = Readonly<Partial<Record<DropReason, Required<Problem>>>>;

const SAME_KEY = 'give both ends the same link.key_file';

/** These keep a peer from being heard at all. Each problem completes "the peer ...". */
export const MISMATCHES: Advice = {
  unauthenticated: { problem: 'has another key, or none', fix: SAME_KEY },
  no_key: { problem: 'has a key, and this end has none', fix: SAME_KEY },
  negotiation_off: {
    problem: 'negotiates, and this end does not',
    fix: 'give both ends the same link.negotiate',
  },
  not_negotiated: {
    problem: 'sends frames for which no session is open',
    fix: 'give both ends the same link.negotiate, and check that frames reach it too',
  },
  unguarded: {
    problem: 'does not guard its frames, and this end does',
    fix: 'give both ends the same link.guard',
  },
  unknown_version: { problem: 'speaks a newer protocol', fix: 'upgrade rohcd here' },
  replayed: {
    problem: 'sends frames that look like replays',
    fix: 'with a key and without negotiation, set both clocks',
  },
};

/** These cost some packets. */
export const LOSSES: Advice = {
  no_route: {
    problem: "packets are for a destination that is no peer's",
    fix: "add the destination to a peer's routes",
  },
  source_not_allowed: {
    problem: "packets come from a source outside their peer's routes",
    fix: "add the source to the peer's routes",
  },
  unknown_sender: {
    problem: 'frames come from a station that is no peer',
    fix: 'the log has its address; list it under peers, if it should be one',
  },
  too_big: {
    problem: 'packets or frames are longer than one of the ends takes',
    fix: 'give both ends the same link.mtu and tunnel.mtu',
  },
  over_tunnel_mtu: {
    problem: "packets are longer than the tunnel's MTU",
    fix: 'set tunnel.mtu, rather than the MTU of the interface',
  },
  over_link_mtu: { problem: "frames are longer than the link's MTU", fix: 'lower link.mtu' },
  tunnel_overrun: {
    problem: 'packets come faster than the CPU takes them',
    fix: 'shape the traffic ahead of the tunnel',
  },
  crc_mismatch: {
    problem: 'restored headers fail their check',
    fix: 'if the link reorders or corrupts frames, set link.guard',
  },
};

export const DROP_ADVICE: Advice = { ...MISMATCHES, ...LOSSES };
