import { copyBytes, writeU16 } from '../../packet/bytes.ts';

export const MAC_LENGTH = 6;
export const SOURCE_MAC_OFFSET = 6;
export const ETHER_TYPE_OFFSET = 12;
export const ETHERNET_HEADER_LENGTH = 14;

/** Shorter payloads are padded on the way. */
export const MIN_ETHERNET_PAYLOAD = 46;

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

export function writeEthernetHeader(
  bytes: Uint8Array,
  at: number,
  destination: Uint8Array,
  source: Uint8Array,
  etherType: number,
): void {
  copyBytes(destination, 0, MAC_LENGTH, bytes, at);
  copyBytes(source, 0, MAC_LENGTH, bytes, at + SOURCE_MAC_OFFSET);
  writeU16(bytes, at + ETHER_TYPE_OFFSET, etherType);
}
