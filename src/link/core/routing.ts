// Which peer an address belongs to. One table serves both ways, as in WireGuard: a peer may send
// from exactly those addresses that are routed to it.
import { contains, hostBits, hostPrefix, type Prefix } from '../../packet/prefix.ts';
import { addressSize, destinationOffset, sourceOffset } from './ip.ts';
import { type Route, RouteTable } from './routes.ts';
import type { LinkSettings } from './settings.ts';

/** Owns the addresses that concern the whole link. Any peer may send from them. */
export const EVERYONE = Symbol('everyone');

function prefix(size: number, length: number, ...leadingBytes: number[]): Prefix {
  const address = new Uint8Array(size);
  address.set(leadingBytes);
  return { address, length };
}

const LINK_WIDE = [
  // Multicast and broadcast.
  prefix(4, 4, 224),
  prefix(4, 32, 255, 255, 255, 255),
  prefix(16, 8, 0xff),
  // Link-local addresses, from which routing protocols speak.
  prefix(16, 10, 0xfe, 0x80),
  // The unspecified addresses, from which DHCP and duplicate address detection do.
  prefix(4, 32),
  prefix(16, 128),
];

/** RFC 3021: a /31 has none. */
function subnetBroadcasts(addresses: readonly Prefix[]): Prefix[] {
  return addresses
    .filter(({ address, length }) => address.length === 4 && length < 31)
    .map(({ address, length }) => address.map((byte, index) => byte | hostBits(length, index)))
    .map(hostPrefix);
}

interface Routed {
  readonly routes: readonly Prefix[];
  readonly discovered: boolean;
}

export class Routing<Peer extends Routed> {
  private readonly table: RouteTable<Peer | typeof EVERYONE>;
  /** A lone listed peer without routes has all that no other has. */
  private readonly fallback: Peer | undefined;
  private readonly tap: boolean;

  constructor(settings: LinkSettings, peers: readonly Peer[]) {
    const shared = [...LINK_WIDE, ...subnetBroadcasts(settings.addresses)];
    this.table = new RouteTable([
      ...shared.map((prefix): Route<typeof EVERYONE> => ({ prefix, target: EVERYONE })),
      ...peers.flatMap((target) => target.routes.map((prefix) => ({ prefix, target }))),
    ] as Route<Peer | typeof EVERYONE>[]);
    const listed = peers.filter((peer) => !peer.discovered);
    this.fallback = listed.length === 1 && listed[0].routes.length === 0 ? listed[0] : undefined;
    this.tap = settings.tunnelMode === 'tap';
  }

  destinationOf(bytes: Uint8Array, start: number, end: number): Peer | typeof EVERYONE | undefined {
    const size = addressSize(bytes, start, end);
    return this.ownerOf(bytes, start + destinationOffset(size), size);
  }

  allowsSource(peer: Peer, bytes: Uint8Array, start: number, end: number): boolean {
    // Behind a TAP the kernel routes, so a peer is only held to routes that it has been given.
    if (this.tap && peer.routes.length === 0) return true;
    const size = addressSize(bytes, start, end);
    const owner = this.ownerOf(bytes, start + sourceOffset(size), size);
    return owner === peer || owner === EVERYONE;
  }

  private ownerOf(bytes: Uint8Array, at: number, size: number): Peer | typeof EVERYONE | undefined {
    return (size > 0 ? this.table.find(bytes, at, size) : undefined) ?? this.fallback;
  }
}

/**
 * The host routes that a discovered peer gets for the addresses it announces: those on one of our
 * subnets that are not ours, nor in a route of `others` that is as specific as the subnet.
 */
export function claimRoutes(
  announced: readonly Uint8Array[],
  own: readonly Prefix[],
  others: readonly Prefix[],
): Prefix[] {
  const reserved = [...own.map(({ address }) => hostPrefix(address)), ...subnetBroadcasts(own)];
  const isFree = (address: Uint8Array): boolean => {
    const subnet = own.find((candidate) => contains(candidate, address));
    const takes = (route: Prefix): boolean =>
      route.length >= subnet!.length && contains(route, address);
    return subnet !== undefined && !reserved.some(takes) && !others.some(takes);
  };
  return announced.filter(isFree).map(hostPrefix);
}
