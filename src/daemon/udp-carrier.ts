import { parseIp } from '../config/addresses.ts';
import { hasIpv6Peer, listenAddress } from '../config/effective.ts';
import type { LoadedConfig } from '../config/load.ts';
import type { PeerConfig } from '../config/schema.ts';
import { errorCode, Failure, reasonOf } from '../errors.ts';
import { findInterface } from '../io/netlink/interfaces.ts';
import { findRoute } from '../io/netlink/routes.ts';
import type { Netlink } from '../io/netlink/socket.ts';
import type { Port } from '../io/port.ts';
import { formatEndpoint, makeEndpoint, openUdpSocket } from '../io/udp-socket.ts';
import { Ipv4, Ipv6, MAX_PACKET_SIZE, Udp } from '../packet/headers.ts';
import { type Carrier, payloadMtu, reusablePort, type Situation } from './carrier.ts';
import { OWN_LABEL, UdpFraming } from './udp-framing.ts';

/** Of a path to which there is no route yet. */
const USUAL_MTU = 1500;

const ADVICE: Readonly<Record<string, string>> = {
  EADDRINUSE: 'stop what uses the port, or choose another',
  EADDRNOTAVAIL: "set link.listen_address to one of this host's addresses",
  EACCES: 'choose a port above 1023, or run it with CAP_NET_BIND_SERVICE',
};

const addressOf = (peer: PeerConfig): Uint8Array => parseIp(peer.address ?? '');

export function openUdpCarrier(loaded: LoadedConfig, situation: Situation): Carrier {
  const { link, peers } = loaded.config;
  const { netlink, link: found, previous } = situation;
  const usesIpv6 = hasIpv6Peer(loaded.config);
  const pathMtu = found?.mtu ?? Math.min(...peers.map((peer) => mtuTowards(netlink, peer)));
  const overhead = (usesIpv6 ? Ipv6.Size : Ipv4.Size) + Udp.Size;
  const mtu = payloadMtu(loaded, Math.min(pathMtu, MAX_PACKET_SIZE), overhead);
  // The link knows the peers by the labels that the framing has given them.
  const framing = (previous?.framing as UdpFraming) ?? new UdpFraming(link.control_ethertype);
  return {
    port: reusablePort(situation) ?? openSocket(loaded),
    framing,
    interface: found,
    mac: OWN_LABEL,
    mtu,
    macOf: (peer) => framing.labelOf(makeEndpoint(addressOf(peer), peer.port ?? link.port)),
    describeStranger: () => formatEndpoint(framing.stranger),
  };
}

function mtuTowards(netlink: Netlink, peer: PeerConfig): number {
  const route = findRoute(netlink, addressOf(peer));
  return (route && (route.mtu ?? findInterface(netlink, route.interfaceIndex)?.mtu)) ?? USUAL_MTU;
}

function openSocket({ config, locate }: LoadedConfig): Port {
  const { link } = config;
  const local = makeEndpoint(parseIp(listenAddress(config)), link.port);
  try {
    return openUdpSocket(local, link.interface);
  } catch (cause) {
    const problem = `cannot listen on ${formatEndpoint(local)}: ${reasonOf(cause)}`;
    const fix = ADVICE[errorCode(cause) ?? ''];
    throw new Failure(`${locate('link', 'port')}: ${problem}`, { fix, cause });
  }
}

/** Call once the tunnel has its routes. A socket that is bound to an interface ignores those. */
export function refuseLoop(
  { config, locate }: LoadedConfig,
  netlink: Netlink,
  tunnel: number,
): void {
  const { link, peers } = config;
  if (link.carrier !== 'udp' || link.interface) return;
  const looped = peers.findIndex(
    (peer) => findRoute(netlink, addressOf(peer))?.interfaceIndex === tunnel,
  );
  if (looped < 0) return;
  throw new Failure(
    `${locate('peers', looped, 'address')}: the route to it would lead into the tunnel itself`,
    { fix: 'set link.interface, or add a host route to the peer' },
  );
}
