// The answer to a status request. Its field names are public.
import { formatPrefix } from '../config/addresses.ts';
import { formatMac } from '../packet/address-text.ts';
import type { Config } from '../config/schema.ts';
import type { Parameters } from '../link/session/parameters.ts';
import type { LinkSettings } from '../link/settings.ts';
import { tunnelMtuOf } from '../link/sizes.ts';
import type { Counters, PeerState, PeerStatus } from '../link/status.ts';
import type { DropReason, SystemDrops } from './drops.ts';
import { peerName } from './link-settings.ts';
import type { ProblemReport } from './problems.ts';

export type Totals = Omit<Counters, 'add'>;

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
  readonly version: string;
  readonly pid: number;
  readonly uptimeMs: number;
  readonly configFile: string;
  /** No problem is an error. */
  readonly healthy: boolean;
  /** The MTUs and the MAC are left out until the link interface has been seen. */
  readonly tunnel: {
    readonly name: string;
    readonly mode: 'tun' | 'tap';
    readonly addresses: readonly string[];
    readonly mtu?: number;
  };
  readonly link: {
    readonly carrier: 'ethernet' | 'udp';
    readonly interface?: string;
    readonly mac?: string;
    readonly port?: number;
    readonly mtu?: number;
    readonly authenticated: boolean;
  };
  readonly peers: readonly PeerReport[];
  /** These include broadcasts, strangers and peers that are gone. */
  readonly totals: Totals & { readonly drops: Record<DropReason, number> };
  readonly problems: readonly ProblemReport[];
}

export type Figures = Pick<Status, 'peers' | 'totals'>;

/** `settings` are those in force, if there are any yet. */
export function reportInterfaces(
  config: Config,
  settings?: LinkSettings,
): Pick<Status, 'tunnel' | 'link'> {
  const { tunnel, link } = config;
  const isUdp = link.carrier === 'udp';
  return {
    tunnel: {
      name: tunnel.name,
      mode: settings?.tunnelMode ?? tunnel.mode,
      addresses: tunnel.addresses,
      mtu: settings && tunnelMtuOf(settings),
    },
    link: {
      carrier: link.carrier,
      interface: link.interface,
      mac: settings && !isUdp ? formatMac(settings.mac) : undefined,
      port: isUdp ? link.port : undefined,
      mtu: settings?.mtu,
      authenticated: link.key_file !== undefined,
    },
  };
}

export function reportTotals(counters: Counters, { counts }: SystemDrops): Status['totals'] {
  return { ...counters, drops: { ...counters.drops, ...counts } };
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
