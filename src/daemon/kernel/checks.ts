// What the daemon can see to be wrong with the system around it, with the remedy.
import { formatPrefix } from '../../values/addresses.ts';
import type { LoadedConfig } from '../../config/load.ts';
import {
  ALL_INTERFACES,
  type Interface,
  listInterfaces,
  readRpFilter,
} from '../../io/netlink/interfaces.ts';
import { findRoute } from '../../io/netlink/routes.ts';
import type { Netlink } from '../../io/netlink/socket.ts';
import type { Prefix } from '../../packet/prefix.ts';
import type { SettingsInForce } from '../setup/link-settings.ts';
import type { Problem } from '../status/problems.ts';
import type { Tunnel } from './tunnel.ts';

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
  settings: SettingsInForce,
): Problem | undefined {
  const expected = settings.tunnelMtu;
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
  { addresses, peers, tunnelMode }: SettingsInForce,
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
