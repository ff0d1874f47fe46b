// The answer to a status request. Its field names are public.
import { type CarrierName, CARRIERS } from '../../carrier/carriers.ts';
import type { RohcParameters } from '../../codec/rohc/parameters.ts';
import type { SchemeName } from '../../codec/schemes.ts';
import type { Config } from '../../config/schema.ts';
import type { Medium } from '../../link/core/medium.ts';
import type { ChannelStatus, Counters, PeerState, PeerStatus } from '../../link/core/status.ts';
import type { ProtocolName } from '../../link/protocols.ts';
import type { QueueStatus } from '../../queue/scheduler.ts';
import { formatPrefix } from '../../values/addresses.ts';
import type { SystemDrops } from './drops.ts';
import { peerName, type SettingsInForce } from '../setup/link-settings.ts';
import type { ProblemReport } from './problems.ts';

export type Totals = Omit<Counters, 'add'>;

/** With the parameters of its scheme. */
export type ChannelReport = ChannelStatus & Partial<RohcParameters>;

export interface PeerReport extends Totals {
  readonly name: string;
  /** With a carrier that finds peers by MAC, once it is known. */
  readonly mac?: string;
  readonly address?: string;
  readonly discovered: boolean;
  readonly routes: readonly string[];
  readonly state: PeerState;
  /** Left out if that has never happened. */
  readonly msSinceHeard?: number;
  readonly msSinceFeedback?: number;
  /** Left out until it has been measured, which takes negotiation. */
  readonly roundTripMs?: number;
  readonly restarts: number;
  /** The channel parameters in force for each direction. */
  readonly sending?: ChannelReport;
  readonly receiving?: ChannelReport;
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
    readonly carrier: CarrierName;
    readonly protocol: ProtocolName;
    readonly scheme: SchemeName;
    readonly interface?: string;
    readonly mac?: string;
    readonly port?: number;
    readonly mtu?: number;
    readonly authenticated: boolean;
  };
  readonly peers: readonly PeerReport[];
  /** These include broadcasts, strangers and peers that are gone. */
  readonly totals: Totals;
  /** By class. Left out until the link interface has been seen. */
  readonly queue?: QueueStatus;
  readonly problems: readonly ProblemReport[];
}

export type Figures = Pick<Status, 'peers' | 'totals' | 'queue'>;

/** `settings` are those in force, if there are any yet. */
export function reportInterfaces(
  config: Config,
  settings?: SettingsInForce,
): Pick<Status, 'tunnel' | 'link'> {
  const { tunnel, link } = config;
  return {
    tunnel: {
      name: tunnel.name,
      mode: settings?.tunnelMode ?? tunnel.mode,
      addresses: tunnel.addresses,
      mtu: settings?.tunnelMtu,
    },
    link: {
      carrier: link.carrier,
      protocol: link.protocol,
      scheme: link.scheme,
      interface: link.interface,
      mac: settings && macOf(config, settings.medium, settings.medium.address),
      port: 'port' in CARRIERS[link.carrier].keys ? link.port : undefined,
      mtu: settings?.medium.mtu,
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
  medium: Medium,
  nowMs: number,
): PeerReport[] {
  const addresses = new Map(config.peers.map((peer) => [peerName(peer), peer.address]));
  const since = (atMs?: number): number | undefined => (atMs === undefined ? atMs : nowMs - atMs);
  return peers.map((peer) => ({
    name: peer.name,
    mac: peer.address && macOf(config, medium, peer.address),
    address: addresses.get(peer.name),
    discovered: peer.discovered,
    routes: peer.routes.map(formatPrefix),
    state: peer.state,
    msSinceHeard: since(peer.lastHeardMs),
    msSinceFeedback: since(peer.lastFeedbackMs),
    roundTripMs: peer.roundTripMs && Math.round(10 * peer.roundTripMs) / 10,
    restarts: peer.restarts,
    sending: peer.sending,
    receiving: peer.receiving,
    ...peer.counters,
  }));
}

function macOf({ link }: Config, medium: Medium, address: Uint8Array): string | undefined {
  return CARRIERS[link.carrier].peerKeys.includes('mac')
    ? medium.formatAddress(address)
    : undefined;
}
