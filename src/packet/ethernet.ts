import { writeU16 } from './bytes.ts';

export const MAC_LENGTH = 6;
export const SOURCE_MAC_OFFSET = 6;
export const ETHER_TYPE_OFFSET = 12;
export const ETHERNET_HEADER_LENGTH = 14;

/** Shorter payloads are padded on the way. */
export const MIN_ETHERNET_PAYLOAD = 46;

export const ETHERNET_MTU = 1500;

export const BROADCAST_MAC = new Uint8Array(MAC_LENGTH).fill(0xff);

export const enum EtherType {
  Ipv4 = 0x0800,
  Ipv6 = 0x86dd,
  Vlan = 0x8100,
  ProviderVlan = 0x88a8,
}

export function etherTypeFor(addressSize: number): EtherType {
  return addressSize === 4 ? EtherType.Ipv4 : EtherType.Ipv6;
}

export function isGroupMac(bytes: Uint8Array, at: number): boolean {
  return (bytes[at] & 1) === 1;
}

export function isMacAt(mac: Uint8Array, bytes: Uint8Array, at: number): boolean {
  const first = (bytes[at] ^ mac[0]) | (bytes[at + 1] ^ mac[1]) | (bytes[at + 2] ^ mac[2]);
  const last = (bytes[at + 3] ^ mac[3]) | (bytes[at + 4] ^ mac[4]) | (bytes[at + 5] ^ mac[5]);
  return (first | last) === 0;
}

/** Spelt out, since a loop over six octets spends most of its time on looping. */
function copyMac(mac: Uint8Array, bytes: Uint8Array, at: number): void {
  bytes[at] = mac[0];
  bytes[at + 1] = mac[1];
  bytes[at + 2] = mac[2];
  bytes[at + 3] = mac[3];
  bytes[at + 4] = mac[4];
  bytes[at + 5] = mac[5];
}

export function writeEthernetHeader(
  bytes: Uint8Array,
  at: number,
  destination: Uint8Array,
  source: Uint8Array,
  etherType: number,
): void {
  copyMac(destination, bytes, at);
  copyMac(source, bytes, at + SOURCE_MAC_OFFSET);
  writeU16(bytes, at + ETHER_TYPE_OFFSET, etherType);
}
