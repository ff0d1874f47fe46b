// Finds what a captured frame carries, under any of the link types that rohcd reads.
import { MAC_LENGTH } from '../link/wire/ethernet.ts';
import { readU16 } from '../packet/bytes.ts';
import { Ipv4, Ipv6, MAX_PACKET_SIZE } from '../packet/headers.ts';
import { type Frame, isCutShort, LinkType } from './frame.ts';

export const enum EtherType {
  /** Not a real one: the frame has no type, or is too short to hold it. */
  None = -1,
  Ipv4 = 0x0800,
  Ipv6 = 0x86dd,
  /** Assigned to ROHC by the IEEE, and decoded by Wireshark. */
  Rohc = 0x22f1,
}

/** 802.1Q, 802.1ad, and the outer tag that switches used before 802.1ad. */
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
const VLAN_TAG_LENGTH = 4;

/** AF_INET6 on Linux, Windows, NetBSD and OpenBSD, FreeBSD, and macOS. */
const IPV6_FAMILIES = [10, 23, 24, 28, 30];
const IPV4_FAMILY = 2;

const RAW_LINK_TYPES = [
  LinkType.Raw,
  LinkType.OldRaw,
  LinkType.OpenBsdRaw,
  LinkType.Ipv4,
  LinkType.Ipv6,
];

interface HeaderLayout {
  readonly length: number;
  readonly typeAt: number;
  /** The bytes that tell who sent the frame to whom. Cooked headers leave out the receiver. */
  readonly addresses: readonly [start: number, end: number];
}

const LAYOUTS = new Map<number, HeaderLayout>([
  // destination(6) source(6) type(2)
  [LinkType.Ethernet, { length: 14, typeAt: 12, addresses: [0, 12] }],
  // direction(2) hardware(2) address length(2) source(8, of which a MAC sets 6) type(2)
  [LinkType.LinuxSll, { length: 16, typeAt: 14, addresses: [0, 12] }],
  // type(2) reserved(2) interface(4) hardware(2) direction(1) address length(1) source(8)
  [LinkType.LinuxSll2, { length: 20, typeAt: 0, addresses: [4, 18] }],
]);

/** The longest IP packet that states its length: an IPv6 header and a full payload. */
export const MAX_PACKET_LENGTH = Ipv6.Size + MAX_PACKET_SIZE;

export type SkipReason =
  | 'link_type'
  | 'not_ip'
  | 'not_rohc'
  | 'control'
  | 'cut_short'
  | 'malformed'
  | 'too_long'
  | 'too_many_directions';

export interface LinkPayload {
  readonly etherType: number;
  readonly start: number;
}

/** Where a frame's payload begins, past any VLAN tags; undefined under an unknown link type. */
export function linkPayload({ linkType, bytes }: Frame): LinkPayload | undefined {
  if (RAW_LINK_TYPES.includes(linkType)) return { etherType: EtherType.None, start: 0 };
  if (linkType === LinkType.Null || linkType === LinkType.Loop) return loopbackPayload(bytes);
  const layout = LAYOUTS.get(linkType);
  if (!layout) return undefined;
  let typeAt = layout.typeAt;
  for (let start = layout.length; start <= bytes.length; start += VLAN_TAG_LENGTH) {
    const etherType = readU16(bytes, typeAt);
    if (!VLAN_TYPES.includes(etherType)) return { etherType, start };
    typeAt = start + 2;
  }
  return { etherType: EtherType.None, start: bytes.length };
}

/** An address family in four bytes, in the order of the machine that captured it. */
function loopbackPayload(bytes: Uint8Array): LinkPayload {
  const family = bytes[0] | bytes[3];
  if (family === IPV4_FAMILY) return { etherType: EtherType.Ipv4, start: 4 };
  return { etherType: IPV6_FAMILIES.includes(family) ? EtherType.Ipv6 : EtherType.None, start: 4 };
}

/** The same for all frames that go one way between two stations. */
export function directionOf({ linkType, bytes }: Frame): string {
  const [start, end] = LAYOUTS.get(linkType)?.addresses ?? [0, 0];
  return Buffer.from(bytes.subarray(start, end)).toString('latin1');
}

/** `sll_pkttype` and `sll_hatype`, as in linux/if_packet.h and linux/if_arp.h. */
const PACKET_OUTGOING = 4;
const ARPHRD_LOOPBACK = 772;

/**
 * Positive for the frames that go one way between two stations, negative for those that go back,
 * and 0 where the link header does not tell.
 */
export function headingOf({ linkType, bytes }: Frame): number {
  if (linkType === LinkType.Ethernet) return compareFields(bytes, 0, MAC_LENGTH, MAC_LENGTH);
  if (linkType !== LinkType.LinuxSll && linkType !== LinkType.LinuxSll2) return 0;
  const version1 = linkType === LinkType.LinuxSll;
  if (readU16(bytes, version1 ? 2 : 8) === ARPHRD_LOOPBACK) return 0;
  return bytes[version1 ? 1 : 10] === PACKET_OUTGOING ? 1 : -1;
}

/** Orders two fields of `size` bytes, as a sort does. */
export function compareFields(
  bytes: Uint8Array,
  first: number,
  second: number,
  size: number,
): number {
  for (let i = 0; i < size; i++) {
    if (bytes[first + i] !== bytes[second + i]) return bytes[first + i] - bytes[second + i];
  }
  return 0;
}

/** The whole IP packet in a frame, without link padding, or the reason that there is none. */
export function ipPacketOf(frame: Frame): Uint8Array | SkipReason {
  // Raw IP has no padding: the record is what a tunnel handed over, well-formed or not.
  if (RAW_LINK_TYPES.includes(frame.linkType)) return restOf(frame, 0);
  const payload = linkPayload(frame);
  if (!payload) return 'link_type';
  const { etherType, start } = payload;
  if (etherType !== EtherType.Ipv4 && etherType !== EtherType.Ipv6) return 'not_ip';
  const packet = frame.bytes.subarray(start);
  const length = etherType === EtherType.Ipv4 ? ipv4Length(packet) : ipv6Length(packet);
  if (length === UNSTATED) return restOf(frame, start);
  if (length <= packet.length) return packet.subarray(0, length);
  return isCutShort(frame) ? 'cut_short' : 'malformed';
}

/** Everything from `start` on, for a payload that does not state its own length. */
function restOf(frame: Frame, start: number): Uint8Array | SkipReason {
  if (isCutShort(frame)) return 'cut_short';
  const packet = frame.bytes.subarray(start);
  if (packet.length === 0) return 'malformed';
  return packet.length > MAX_PACKET_LENGTH ? 'too_long' : packet;
}

/** With segmentation offload, the host leaves the length for the network card to fill in. */
const UNSTATED = 0;
/** Longer than any frame, so that a header that makes no sense counts as not whole. */
const UNKNOWN = Infinity;

function ipv4Length(packet: Uint8Array): number {
  if (packet.length < Ipv4.Size || packet[0] >> 4 !== 4) return UNKNOWN;
  const length = readU16(packet, Ipv4.Length);
  return length === UNSTATED || length >= Ipv4.Size ? length : UNKNOWN;
}

const NO_NEXT_HEADER = 59;

function ipv6Length(packet: Uint8Array): number {
  if (packet.length < Ipv6.Size || packet[0] >> 4 !== 6) return UNKNOWN;
  const payloadLength = readU16(packet, Ipv6.Length);
  return payloadLength === 0 && packet[Ipv6.NextHeader] !== NO_NEXT_HEADER
    ? UNSTATED
    : Ipv6.Size + payloadLength;
}
