// The answer to a status request. Its field names are public.
import { formatMac, formatPrefix } from '../config/addresses.ts';
import type { Config } from '../config/schema.ts';
import type { Parameters } from '../link/session/parameters.ts';
import type { Counters, PeerState, PeerStatus } from '../link/status.ts';
import type { SystemDropReason } from './drops.ts';
import { peerName } from './link-settings.ts';
import type { Problem, ProblemKind } from './problems.ts';

type Totals = Omit<Counters, 'add'>;

export interface PeerReport extends Totals {
  readonly name: string;
  /** With the Ethernet carrier, once it is known. */
  readonly mac?: string;
  readonly address?: string;
  readonly discovered: boolean;
  readonly routes: readonly string[];
  readonly state: PeerState;
  /** Left out if that has never happened. */
  readonly msSinceHeard?: number;
  readonly msSinceFeedback?: number;
  readonly restarts: number;
  /** The channel parameters in force for each direction. */
  readonly sending?: Parameters;
  readonly receiving?: Parameters;
}

export interface Status {
  readonly pid: number;
  readonly uptimeMs: number;
  readonly tunnel: { readonly name: string; readonly mode: 'tun' | 'tap'; readonly mtu: number };
  readonly link: {
    readonly carrier: 'ethernet' | 'udp';
    readonly interface?: string;
    readonly mtu: number;
  };
  readonly peers: readonly PeerReport[];
  /** These include broadcasts, strangers and peers that are gone. */
  readonly totals: Totals & {
    readonly drops: Record<SystemDropReason, number>;
  };
  readonly problems: readonly (Problem & { readonly kind: ProblemKind })[];
}

export function reportPeers(
  peers: readonly PeerStatus[],
  config: Config,
  nowMs: number,
): PeerReport[] {
  const addresses = new Map(config.peers.map((peer) => [peerName(peer), peer.address]));
  const since = (atMs?: number): number | undefined => (atMs === undefined ? atMs : nowMs - atMs);
  return peers.map((peer) => ({
    name: peer.name,
    mac: config.link.carrier === 'ethernet' && peer.mac ? formatMac(peer.mac) : undefined,
    address: addresses.get(peer.name),
    discovered: peer.discovered,
    routes: peer.routes.map(formatPrefix),
    state: peer.state,
    msSinceHeard: since(peer.lastHeardMs),
    msSinceFeedback: since(peer.lastFeedbackMs),
    restarts: peer.restarts,
    sending: peer.sending,
    receiving: peer.receiving,
    ...peer.counters,
  }));
}
