// In TAP mode the Ethernet header of an IP packet is left out wherever the receiver can rebuild it.
import { copyBytes, readU16, sameBytes } from '../../../packet/bytes.ts';
import { addressSize, destinationOffset } from '../../core/ip.ts';
import {
  BROADCAST_MAC,
  ETHER_TYPE_OFFSET,
  ETHERNET_HEADER_LENGTH,
  EtherType,
  etherTypeFor,
  writeEthernetHeader,
} from '../../../packet/ethernet.ts';

const VLAN_TAG_LENGTH = 4;

// RFC 1112 §6.4 and RFC 2464 §7.
const ipv4GroupMac = Uint8Array.of(0x01, 0x00, 0x5e, 0, 0, 0);
const ipv6GroupMac = Uint8Array.of(0x33, 0x33, 0, 0, 0, 0);
const rebuilt = new Uint8Array(ETHERNET_HEADER_LENGTH);

/** The address that the IP destination implies, if any. It is valid until the next call. */
function groupMacOf(bytes: Uint8Array, start: number, size: number): Uint8Array | undefined {
  const at = start + destinationOffset(size);
  if (size === 16) {
    if (bytes[at] !== 0xff) return undefined;
    copyBytes(bytes, at + 12, at + 16, ipv6GroupMac, 2);
    return ipv6GroupMac;
  }
  if (bytes[at] >> 4 !== 0xe)
    return sameBytes(bytes, at, BROADCAST_MAC, 0, 4) ? BROADCAST_MAC : undefined;
  copyBytes(bytes, at + 1, at + 4, ipv4GroupMac, 3);
  ipv4GroupMac[3] &= 0x7f;
  return ipv4GroupMac;
}

/**
 * Writes at `out[at]` the header for the packet `bytes[start..end)`, on a channel from `source` to
 * `destination`. False if the packet is not IP.
 */
export function rebuildHeader(
  out: Uint8Array,
  at: number,
  destination: Uint8Array,
  source: Uint8Array,
  bytes: Uint8Array,
  start: number,
  end: number,
): boolean {
  const size = addressSize(bytes, start, end);
  if (size === 0) return false;
  const to = groupMacOf(bytes, start, size) ?? destination;
  writeEthernetHeader(out, at, to, source, etherTypeFor(size));
  return true;
}

/** Whether `rebuildHeader` gives back exactly the header of the frame `bytes[start..end)`. */
export function isHeaderImplied(
  destination: Uint8Array,
  source: Uint8Array,
  bytes: Uint8Array,
  start: number,
  end: number,
): boolean {
  return (
    rebuildHeader(rebuilt, 0, destination, source, bytes, start + ETHERNET_HEADER_LENGTH, end) &&
    sameBytes(rebuilt, 0, bytes, start, ETHERNET_HEADER_LENGTH)
  );
}

/** Where the IP packet of a frame starts, past any VLAN tags; or `end`, if it has none. */
export function ipStartOf(bytes: Uint8Array, start: number, end: number): number {
  for (let at = start + ETHER_TYPE_OFFSET; at + 2 <= end; at += VLAN_TAG_LENGTH) {
    const type = readU16(bytes, at);
    if (type === EtherType.Ipv4 || type === EtherType.Ipv6) return at + 2;
    if (type !== EtherType.Vlan && type !== EtherType.ProviderVlan) break;
  }
  return end;
}
