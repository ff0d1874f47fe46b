import { errorCode, Failure, reasonOf } from '../../errors.ts';
import { findInterface, type Interface } from '../../io/netlink/interfaces.ts';
import { listNeighbours } from '../../io/netlink/neighbours.ts';
import { findRoute } from '../../io/netlink/routes.ts';
import type { Netlink } from '../../io/netlink/socket.ts';
import type { FramePort } from '../../io/port.ts';
import { formatEndpoint, makeEndpoint, openUdpSocket } from '../../io/udp-socket.ts';
import { formatIp } from '../../packet/address-text.ts';
import { ETHERNET_HEADER_LENGTH, ETHERNET_MTU } from '../../packet/ethernet.ts';
import { Ipv4, Ipv6, MAX_PACKET_SIZE, Udp } from '../../packet/headers.ts';
import { isIpv6, parseIp } from '../../values/addresses.ts';
import type { CarrierConfig, OpenCarrier, PeerLocation, Situation } from '../carrier.ts';
import { payloadMtu, reusablePort } from '../carrier.ts';
import type { UdpKeys } from './kind.ts';
import { UdpMedium } from './medium.ts';
import { UdpPort } from './port.ts';

type Config = CarrierConfig<UdpKeys>;

const ADVICE: Readonly<Record<string, string>> = {
  EADDRINUSE: 'stop what uses the port, or choose another',
  EADDRNOTAVAIL: "set link.listen_address to one of this host's addresses",
  EACCES: 'choose a port above 1023, or run it with CAP_NET_BIND_SERVICE',
};

const listenAddresses = new WeakMap<FramePort, string>();

const ipOf = (peer: PeerLocation): Uint8Array => parseIp(peer.address ?? '');

export const openUdp: OpenCarrier<UdpKeys> = (config, situation) => {
  const { link, peers } = config;
  const { netlink, link: found, previous, locate } = situation;
  const usesIpv6 = peers.some(({ address = '' }) => isIpv6(address));
  const listenAddress = link.listen_address ?? (usesIpv6 ? '::' : '0.0.0.0');
  if (previous && listenAddresses.get(previous.port) !== listenAddress) {
    const problem = 'adding the first IPv6 peer, or removing the last, needs a restart';
    throw new Failure(`${locate('peers')}: ${problem}`, {
      fix: 'restart rohcd, or undo that and reload',
    });
  }
  const pathMtu = found?.mtu ?? Math.min(...peers.map((peer) => mtuTowards(netlink, peer)));
  const overhead = (usesIpv6 ? Ipv6.Size : Ipv4.Size) + Udp.Size;
  const mtu = payloadMtu(config, situation, Math.min(pathMtu, MAX_PACKET_SIZE), overhead);
  const isOnEthernet = peers.some((peer) => (found ?? interfaceTowards(netlink, peer))?.mac);
  const lowerOverhead =
    overhead - Ipv4.Size - Udp.Size + (isOnEthernet ? ETHERNET_HEADER_LENGTH : 0);
  const endpoints = new Map(
    peers.map((peer) => [peer, makeEndpoint(ipOf(peer), peer.port ?? link.port)]),
  );
  const port = (reusablePort(situation) as UdpPort) ?? openSocket(config, situation, listenAddress);
  port.marksDscp = link.outer_dscp;
  port.findUnresolved = peers.length > 1 ? () => findUnresolved(netlink, endpoints) : undefined;
  return {
    port,
    medium: new UdpMedium(mtu, lowerOverhead),
    interface: found,
    addressOf: (peer) => makeEndpoint(ipOf(peer), peer.port ?? link.port),
    // A socket that is bound to an interface ignores the tunnel's routes.
    checkRoutes: link.interface ? undefined : (tunnel) => refuseLoop(config, situation, tunnel),
  };
};

function interfaceTowards(netlink: Netlink, peer: PeerLocation): Interface | undefined {
  const route = findRoute(netlink, ipOf(peer));
  return route && findInterface(netlink, route.interfaceIndex);
}

function findUnresolved(netlink: Netlink, endpoints: Map<PeerLocation, Uint8Array>): Uint8Array[] {
  const neighbours = listNeighbours(netlink).filter(({ isPending }) => isPending);
  const pending = new Set(neighbours.map(({ address }) => formatIp(address)));
  const nextHop = (ip: Uint8Array): string => formatIp(findRoute(netlink, ip)?.gateway ?? ip);
  if (pending.size === 0) return [];
  return [...endpoints]
    .filter(([peer]) => pending.has(nextHop(ipOf(peer))))
    .map(([, endpoint]) => endpoint);
}

/** A path to which there is no route yet is taken for an Ethernet. */
function mtuTowards(netlink: Netlink, peer: PeerLocation): number {
  const route = findRoute(netlink, ipOf(peer));
  return (
    (route && (route.mtu ?? findInterface(netlink, route.interfaceIndex)?.mtu)) ?? ETHERNET_MTU
  );
}

function openSocket({ link }: Config, { locate }: Situation, address: string): UdpPort {
  const local = makeEndpoint(parseIp(address), link.port);
  try {
    const port = new UdpPort(openUdpSocket(local, link.interface));
    listenAddresses.set(port, address);
    return port;
  } catch (cause) {
    const problem = `cannot listen on ${formatEndpoint(local)}: ${reasonOf(cause)}`;
    const fix = ADVICE[errorCode(cause) ?? ''];
    throw new Failure(`${locate('link', 'port')}: ${problem}`, { fix, cause });
  }
}

function refuseLoop({ peers }: Config, { netlink, locate }: Situation, tunnel: number): void {
  const looped = peers.findIndex(
    (peer) => findRoute(netlink, ipOf(peer))?.interfaceIndex === tunnel,
  );
  if (looped < 0) return;
  throw new Failure(
    `${locate('peers', looped, 'address')}: the route to it would lead into the tunnel itself`,
    { fix: 'set link.interface, or add a host route to the peer' },
  );
}
