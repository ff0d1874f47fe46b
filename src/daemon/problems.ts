// What the daemon can see to be wrong with the system around it, with the remedy.
import { formatPrefix } from '../config/addresses.ts';
import type { LoadedConfig } from '../config/load.ts';
import {
  ALL_INTERFACES,
  type Interface,
  listInterfaces,
  readRpFilter,
} from '../io/netlink/interfaces.ts';
import { findRoute } from '../io/netlink/routes.ts';
import type { Netlink } from '../io/netlink/socket.ts';
import type { LinkSettings, Prefix } from '../link/settings.ts';
import { tunnelMtuOf } from '../link/sizes.ts';
import type { Log } from './log.ts';
import type { Tunnel } from './tunnel.ts';

/** An error means that traffic is lost or not compressed, and makes the daemon unhealthy. */
export const SEVERITIES = {
  link_missing: 'error',
  link_down: 'error',
  link_mtu: 'error',
  link_unusable: 'error',
  tunnel_down: 'error',
  tunnel_mtu: 'error',
  route_shadowed: 'error',
  rp_filter: 'error',
  peer_unresolved: 'error',
  peer_unanswered: 'error',
  peer_negotiating: 'error',
  peer_silent: 'error',
  peer_mismatch: 'error',
  no_feedback: 'error',
  no_peers: 'error',
  dropping: 'warning',
  key_file: 'warning',
  reload_failed: 'warning',
} as const;

export type ProblemKind = keyof typeof SEVERITIES;

export interface Problem {
  readonly problem: string;
  readonly fix?: string;
}

export interface ProblemReport extends Problem {
  readonly kind: ProblemKind;
  readonly severity: 'error' | 'warning';
  readonly peer?: string;
}

export function reportProblem(kind: ProblemKind, found: Problem, peer?: string): ProblemReport {
  return { kind, severity: SEVERITIES[kind], peer, problem: found.problem, fix: found.fix };
}

/** The present problems. Each is logged when it appears and when it goes. */
export class Problems {
  private readonly present = new Map<ProblemKind, Problem>();

  constructor(private readonly log: Log) {}

  set(kind: ProblemKind, found: Problem | undefined): void {
    if (found?.problem === this.present.get(kind)?.problem) return;
    this.note(kind, found);
    if (!found) return this.log.write('info', 'a problem is gone', { kind });
    this.log.write('warn', 'there is a problem', { kind, problem: found.problem, fix: found.fix });
  }

  /** For a problem that has a log line of its own. */
  note(kind: ProblemKind, found: Problem | undefined): void {
    if (found) this.present.set(kind, found);
    else this.present.delete(kind);
  }

  list(): ProblemReport[] {
    return Array.from(this.present, ([kind, problem]) => reportProblem(kind, problem));
  }
}

const MAX_NAMES_SHOWN = 12;

export function linkMissingProblem(netlink: Netlink, { config, locate }: LoadedConfig): Problem {
  const names = listInterfaces(netlink)
    .map(({ name }) => name)
    .filter((name) => name !== config.tunnel.name);
  const shown = names.length > MAX_NAMES_SHOWN ? [...names.slice(0, MAX_NAMES_SHOWN), '…'] : names;
  return {
    problem: `${locate('link', 'interface')}: there is no "${config.link.interface}" (found: ${shown.join(', ')})`,
    fix: 'rohcd waits for it; create it, or name one of these and restart',
  };
}

export function downProblem({ name, isUp }: Interface): Problem | undefined {
  return isUp ? undefined : { problem: `${name} is down`, fix: `run "ip link set dev ${name} up"` };
}

export function linkDownProblem(link: Interface): Problem | undefined {
  if (!link.isUp || link.hasCarrier) return downProblem(link);
  return { problem: `${link.name} has no carrier`, fix: 'check the cable or the radio' };
}

export function tunnelMtuProblem(
  { name, mtu }: Interface,
  settings: LinkSettings,
): Problem | undefined {
  const expected = tunnelMtuOf(settings);
  if (mtu <= expected) return undefined;
  return {
    problem: `the MTU of ${name} was raised from ${expected} to ${mtu}, so long packets are lost`,
    fix: 'run "rohcd reload"; to keep the larger MTU, set tunnel.mtu first',
  };
}

const MAX_PREFIXES_SHOWN = 5;

function listPrefixes(prefixes: readonly Prefix[]): string {
  const shown = prefixes.slice(0, MAX_PREFIXES_SHOWN).map(formatPrefix).join(', ');
  const more = prefixes.length - MAX_PREFIXES_SHOWN;
  return more > 0 ? `${shown} and ${more} more` : shown;
}

export function shadowedRouteProblem(netlink: Netlink, tunnel: Tunnel): Problem | undefined {
  const shadowed = routedElsewhere(netlink, tunnel, tunnel.shadowedRoutes);
  if (shadowed.length === 0) return undefined;
  return {
    problem: `another route comes before the one into ${tunnel.name} for ${listPrefixes(shadowed)}`,
    fix: 'delete that route, or give it a higher metric',
  };
}

function routedElsewhere(netlink: Netlink, tunnel: Tunnel, prefixes: readonly Prefix[]): Prefix[] {
  return prefixes.filter(
    (prefix) => findRoute(netlink, sampleOf(prefix))?.interfaceIndex !== tunnel.index,
  );
}

/** An address in the middle, because the kernel takes the first of a default route for its own. */
function sampleOf({ address, length }: Prefix): Uint8Array {
  return address.map((byte, index) =>
    index === length >> 3 ? byte | (0x80 >> (length % 8)) : byte,
  );
}

const STRICT = 1;

/**
 * The greater of the tunnel's setting and that for all interfaces applies. Strict mode drops what
 * comes from a source that is routed elsewhere; on an interface without an IPv4 address, so does
 * loose mode (__fib_validate_source in the kernel).
 */
export function rpFilterProblem(
  netlink: Netlink,
  tunnel: Tunnel,
  { addresses, peers, tunnelMode }: LinkSettings,
): Problem | undefined {
  const settings = [
    { scope: 'all', value: readRpFilter(netlink, ALL_INTERFACES) },
    { scope: tunnel.name, value: readRpFilter(netlink, tunnel.index) },
  ].filter(({ value }) => value !== 0);
  if (settings.length === 0) return undefined;

  const isIpv4 = ({ address }: Prefix): boolean => address.length === 4;
  const hasAddress = addresses.some(isIpv4);
  if (hasAddress && settings.some(({ value }) => value !== STRICT)) return undefined;
  const routes = peers.flatMap((peer) => peer.routes).filter(isIpv4);
  const victims = routedElsewhere(netlink, tunnel, routes);
  const nothingLeadsBack = !hasAddress && (tunnelMode === 'tap' || routes.length === 0);
  if (victims.length === 0 && !nothingLeadsBack) return undefined;

  const sources =
    victims.length > 0 ? listPrefixes(victims) : `sources not routed to ${tunnel.name}`;
  const changes = settings.map(
    ({ scope }) => `net.ipv4.conf.${scope.replaceAll('.', '/')}.rp_filter=0`,
  );
  return {
    problem: `rp_filter drops restored IPv4 packets from ${sources}`,
    fix: `run "sysctl ${changes.join(' ')}"`,
  };
}
