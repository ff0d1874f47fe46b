// What the daemon can see to be wrong with the system around it, with the remedy.
import { formatPrefix } from '../config/addresses.ts';
import { ALL_INTERFACES, type Interface, readRpFilter } from '../io/netlink/interfaces.ts';
import { findRoute } from '../io/netlink/routes.ts';
import type { Netlink } from '../io/netlink/socket.ts';
import type { LinkSettings, Prefix } from '../link/settings.ts';
import type { Log } from './log.ts';
import type { Tunnel } from './tunnel.ts';

export type ProblemKind = 'link_down' | 'link_mtu' | 'route_shadowed' | 'rp_filter' | 'key_file';

export interface Problem {
  readonly problem: string;
  readonly fix?: string;
}

/** The present problems. Each is logged when it appears and when it goes. */
export class Problems {
  private readonly present = new Map<ProblemKind, Problem>();

  constructor(private readonly log: Log) {}

  set(kind: ProblemKind, found: Problem | undefined): void {
    if (found?.problem === this.present.get(kind)?.problem) return;
    if (found) {
      this.present.set(kind, found);
      this.log.write('warn', 'there is a problem', { kind, ...found });
    } else {
      this.present.delete(kind);
      this.log.write('info', 'a problem is gone', { kind });
    }
  }

  list(): (Problem & { kind: ProblemKind })[] {
    return Array.from(this.present, ([kind, problem]) => ({ kind, ...problem }));
  }
}

export function linkDownProblem({ name, isUp, hasCarrier }: Interface): Problem | undefined {
  if (!isUp) return { problem: `${name} is down`, fix: `run "ip link set dev ${name} up"` };
  if (!hasCarrier)
    return { problem: `${name} has no carrier`, fix: 'check the cable or the radio' };
  return undefined;
}

export function linkMtuProblem(
  { name, mtu }: Interface,
  settings: LinkSettings,
): Problem | undefined {
  if (settings.carrier !== 'ethernet' || mtu >= settings.mtu) return undefined;
  return {
    problem: `the MTU of ${name} fell from ${settings.mtu} to ${mtu}, so long packets are lost`,
    fix: 'restart rohcd',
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
