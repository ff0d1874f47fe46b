// Addresses and routes: `ip address` and `ip route`.
import { errorCode } from '../../errors.ts';
import type { Prefix } from '../../packet/prefix.ts';
import { attribute, Family, familyOf, Flags, i32, i32At, MessageType } from './message.ts';
import { parseAttributes, u8 } from './message.ts';
import type { Netlink } from './socket.ts';

// linux/if_addr.h
const IFA_LOCAL = 2;
const IFA_F_NODAD = 0x02;

// linux/rtnetlink.h
const ROUTE_HEADER_SIZE = 12;
const RTA_DST = 1;
const RTA_OIF = 4;
const RTA_GATEWAY = 5;
const RTA_METRICS = 8;
const RTAX_MTU = 2;
const RT_TABLE_MAIN = 254;
const RTPROT_STATIC = 4;
const RT_SCOPE_UNIVERSE = 0;
const RT_SCOPE_LINK = 253;
const RTN_UNICAST = 1;

/** Returns false if the kernel refuses with `needless`, which says that there is nothing to do. */
function attempt(request: () => void, needless: string): boolean {
  try {
    request();
    return true;
  } catch (error) {
    if (errorCode(error) === needless) return false;
    throw error;
  }
}

/** An IPv6 address skips duplicate detection, so that it can be used at once. */
function describeAddress(index: number, { address, length }: Prefix): Uint8Array[] {
  const family = familyOf(address);
  return [
    u8(family, length, family === Family.Ipv6 ? IFA_F_NODAD : 0, RT_SCOPE_UNIVERSE),
    i32(index),
    attribute(IFA_LOCAL, address),
  ];
}

/** It may be there already. */
export function addAddress(netlink: Netlink, index: number, prefix: Prefix): void {
  const parts = describeAddress(index, prefix);
  const flags = Flags.Create | Flags.Exclusive;
  attempt(() => netlink.request(MessageType.NewAddress, flags, ...parts), 'EEXIST');
}

/** It may be gone already. */
export function removeAddress(netlink: Netlink, index: number, prefix: Prefix): void {
  const parts = describeAddress(index, prefix);
  attempt(() => netlink.request(MessageType.DeleteAddress, Flags.None, ...parts), 'EADDRNOTAVAIL');
}

function describeRoute(index: number, { address, length }: Prefix): Uint8Array[] {
  return [
    u8(familyOf(address), length, 0, 0),
    u8(RT_TABLE_MAIN, RTPROT_STATIC, RT_SCOPE_LINK, RTN_UNICAST),
    i32(0),
    attribute(RTA_DST, address),
    attribute(RTA_OIF, i32(index)),
  ];
}

/** Returns false if another route for the prefix was there first; the new one waits behind it. */
export function addRoute(netlink: Netlink, index: number, prefix: Prefix): boolean {
  const parts = describeRoute(index, prefix);
  const add = (flags: Flags): boolean =>
    attempt(() => netlink.request(MessageType.NewRoute, Flags.Create | flags, ...parts), 'EEXIST');
  // Appending fails only if this very route exists.
  return add(Flags.Exclusive) || !add(Flags.Append);
}

/** It may be gone already. */
export function removeRoute(netlink: Netlink, index: number, prefix: Prefix): void {
  const parts = describeRoute(index, prefix);
  attempt(() => netlink.request(MessageType.DeleteRoute, Flags.None, ...parts), 'ESRCH');
}

export interface Route {
  readonly interfaceIndex: number;
  readonly gateway: Uint8Array | undefined;
  /** If the route has one of its own, or the kernel has learnt that of the path. */
  readonly mtu: number | undefined;
}

/** The route that a packet to `address` would take now, if there is one. */
export function findRoute(netlink: Netlink, address: Uint8Array): Route | undefined {
  const header = new Uint8Array(ROUTE_HEADER_SIZE);
  header.set([familyOf(address), address.length * 8]);
  let replies;
  try {
    replies = netlink.request(
      MessageType.GetRoute,
      Flags.None,
      header,
      attribute(RTA_DST, address),
    );
  } catch {
    // Unreachable, prohibited and blackhole routes each have an error of their own.
    return undefined;
  }
  const attributes = parseAttributes(replies[0].body, ROUTE_HEADER_SIZE);
  const index = attributes.get(RTA_OIF);
  const mtu = parseAttributes(attributes.get(RTA_METRICS) ?? u8()).get(RTAX_MTU);
  return (
    index && {
      interfaceIndex: i32At(index),
      gateway: attributes.get(RTA_GATEWAY),
      mtu: mtu && i32At(mtu),
    }
  );
}
