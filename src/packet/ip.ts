// Fields of the IPv4 or IPv6 header at an offset.
import { readI32, readU16 } from './bytes.ts';
import { addWords, finishChecksum, pseudoHeaderSum } from './checksum.ts';
import { DONT_FRAGMENT, IPV4_PLAIN, Ipv4, Ipv6, Protocol, Udp } from './headers.ts';

export function isIpv4(bytes: Uint8Array, at: number): boolean {
  return bytes[at] >> 4 === 4;
}

/** The type of service, or the traffic class. */
export function tosOf(bytes: Uint8Array, at: number): number {
  return isIpv4(bytes, at) ? bytes[at + Ipv4.Tos] : (readU16(bytes, at) >> 4) & 0xff;
}

/** The time to live, or the hop limit. */
export function ttlOf(bytes: Uint8Array, at: number): number {
  return bytes[at + (isIpv4(bytes, at) ? Ipv4.Ttl : Ipv6.HopLimit)];
}

export function flowLabelOf(bytes: Uint8Array, at: number): number {
  return readI32(bytes, at) & 0xfffff;
}

/** The checksum that the IPv4 header should have, whatever its field holds. */
export function ipv4Checksum(bytes: Uint8Array, at: number): number {
  // Every packet comes here, so the loop of `addWords` is unrolled.
  const high = bytes[at] + bytes[at + 2] + bytes[at + 4] + bytes[at + 6] + bytes[at + 8];
  const low = bytes[at + 1] + bytes[at + 3] + bytes[at + 5] + bytes[at + 7] + bytes[at + 9];
  const addressHigh = bytes[at + 12] + bytes[at + 14] + bytes[at + 16] + bytes[at + 18];
  const addressLow = bytes[at + 13] + bytes[at + 15] + bytes[at + 17] + bytes[at + 19];
  return finishChecksum(((high + addressHigh) << 8) + low + addressLow);
}

/**
 * Whether `bytes[at..end)` is an IP packet whose header can be rebuilt from what ROHC keeps of it:
 * no options, no fragment, and the very length and checksum that a decompressor would compute.
 */
export function isRestorableIp(bytes: Uint8Array, at: number, end: number): boolean {
  const length = end - at;
  if (length < Ipv4.Size) return false;
  if (bytes[at] >> 4 === 6) return readU16(bytes, at + Ipv6.Length) === length - Ipv6.Size;
  return (
    bytes[at] === IPV4_PLAIN &&
    readU16(bytes, at + Ipv4.Length) === length &&
    (readU16(bytes, at + Ipv4.Flags) & ~(DONT_FRAGMENT << 8)) === 0 &&
    readU16(bytes, at + Ipv4.Checksum) === ipv4Checksum(bytes, at)
  );
}

/** Whether the UDP datagram `bytes[udpAt..end)`, under the IP header at `ipAt`, has a correct checksum. */
export function hasValidUdpChecksum(
  bytes: Uint8Array,
  ipAt: number,
  udpAt: number,
  end: number,
): boolean {
  if (readU16(bytes, udpAt + Udp.Checksum) === 0) return false;
  const pseudoHeader = pseudoHeaderSum(bytes, ipAt, Protocol.Udp, end - udpAt);
  return finishChecksum(addWords(pseudoHeader, bytes, udpAt, end)) === 0;
}
