// Network interfaces: `ip link`, and the IPv4 settings that sysctl also shows.
import { errorCode } from '../../errors.ts';
import { attribute, Family, Flags, i32, i32At, type Message, MessageType } from './message.ts';
import { parseAttributes, text, textOf, u16At, u8 } from './message.ts';
import type { Netlink } from './socket.ts';

/** `struct ifinfomsg`. */
const enum Field {
  Family = 0,
  HardwareType = 2,
  Index = 4,
  Flags = 8,
  Attributes = 16,
}

/** IFLA_* in linux/if_link.h. */
const enum Attribute {
  Mac = 1,
  Name = 3,
  Mtu = 4,
  Statistics = 23,
  PerFamily = 26,
}

/** IFF_* in netdevice(7). */
const enum InterfaceFlag {
  Up = 0x1,
  NoArp = 0x80,
  LowerUp = 0x10000,
}

const HARDWARE_ETHERNET = 1;

/** The place of `tx_dropped` among the counters of `struct rtnl_link_stats64`. */
const TX_DROPPED = 7;

export interface Interface {
  readonly index: number;
  readonly name: string;
  readonly mtu: number;
  /** Only an interface with Ethernet framing has one. */
  readonly mac: Uint8Array | undefined;
  readonly isUp: boolean;
  readonly hasCarrier: boolean;
  /** Of a tunnel: the packets for which its queue had no room. */
  readonly sendDrops: number;
}

/** A bridge announces its ports in messages of the same type, under a family of its own. */
export function isAboutInterface({ type, body }: Message): boolean {
  const isLink = type === MessageType.NewLink || type === MessageType.DeleteLink;
  return isLink && body[Field.Family] === Family.Any;
}

export function parseInterface({ body }: Message): Interface {
  const attributes = parseAttributes(body, Field.Attributes);
  const flags = i32At(body, Field.Flags);
  const isEthernet = u16At(body, Field.HardwareType) === HARDWARE_ETHERNET;
  const statistics = attributes.get(Attribute.Statistics)?.slice();
  return {
    index: i32At(body, Field.Index),
    name: textOf(attributes.get(Attribute.Name) ?? u8()),
    mtu: i32At(attributes.get(Attribute.Mtu) ?? i32(0)),
    mac: isEthernet ? attributes.get(Attribute.Mac) : undefined,
    isUp: (flags & InterfaceFlag.Up) !== 0,
    hasCarrier: (flags & InterfaceFlag.LowerUp) !== 0,
    sendDrops: statistics ? Number(new BigUint64Array(statistics.buffer)[TX_DROPPED]) : 0,
  };
}

function header(index: number, flagsToSet = 0): Uint8Array {
  return Buffer.concat([i32(0), i32(index), i32(flagsToSet), i32(flagsToSet)]);
}

export function listInterfaces(netlink: Netlink): Interface[] {
  return netlink.request(MessageType.GetLink, Flags.Dump, header(0)).map(parseInterface);
}

/** By name or by index. */
export function findInterface(netlink: Netlink, which: string | number): Interface | undefined {
  const query =
    typeof which === 'number'
      ? [header(which)]
      : [header(0), attribute(Attribute.Name, text(which))];
  try {
    return parseInterface(netlink.request(MessageType.GetLink, Flags.None, ...query)[0]);
  } catch (error) {
    if (errorCode(error) === 'ENODEV') return undefined;
    throw error;
  }
}

function change(netlink: Netlink, index: number, flags: number, ...what: Uint8Array[]): void {
  netlink.request(MessageType.NewLink, Flags.None, header(index, flags), ...what);
}

function changeForFamily(netlink: Netlink, index: number, family: Family, what: Uint8Array): void {
  change(netlink, index, 0, attribute(Attribute.PerFamily, attribute(family, what)));
}

export function setUp(netlink: Netlink, index: number): void {
  change(netlink, index, InterfaceFlag.Up);
}

export function setMtu(netlink: Netlink, index: number, mtu: number): void {
  change(netlink, index, 0, attribute(Attribute.Mtu, i32(mtu)));
}

export function setMac(netlink: Netlink, index: number, mac: Uint8Array): void {
  change(netlink, index, 0, attribute(Attribute.Mac, mac));
}

const IFLA_INET6_ADDR_GEN_MODE = 8;
const IN6_ADDR_GEN_MODE_NONE = 1;

/** Without a link-local address, the kernel solicits no routers and no neighbours there. */
export function silence(netlink: Netlink, index: number): void {
  change(netlink, index, InterfaceFlag.NoArp);
  try {
    const mode = attribute(IFLA_INET6_ADDR_GEN_MODE, u8(IN6_ADDR_GEN_MODE_NONE));
    changeForFamily(netlink, index, Family.Ipv6, mode);
  } catch (error) {
    // The kernel has no IPv6, or the MTU is too small for it.
    if (errorCode(error) !== 'EAFNOSUPPORT') throw error;
  }
}

const IFLA_INET_CONF = 1;
const IPV4_DEVCONF_RP_FILTER = 8;
const NETCONFA_IFINDEX = 1;
const NETCONFA_RP_FILTER = 3;
const NETCONF_HEADER_SIZE = 4;

/** Stands for `net.ipv4.conf.all` where an interface's index is asked for. */
export const ALL_INTERFACES = -1;

/** Unlike /proc/sys, netlink can be written in a container and in a hardened service. */
export function setRpFilter(netlink: Netlink, index: number, value: number): void {
  const setting = attribute(IFLA_INET_CONF, attribute(IPV4_DEVCONF_RP_FILTER, i32(value)));
  changeForFamily(netlink, index, Family.Ipv4, setting);
}

export function readRpFilter(netlink: Netlink, index: number): number {
  const [{ body }] = netlink.request(
    MessageType.GetSettings,
    Flags.None,
    u8(Family.Ipv4, 0, 0, 0),
    attribute(NETCONFA_IFINDEX, i32(index)),
  );
  return i32At(parseAttributes(body, NETCONF_HEADER_SIZE).get(NETCONFA_RP_FILTER) ?? i32(0));
}
