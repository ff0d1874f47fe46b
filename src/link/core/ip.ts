// The little that the link reads of an IP header.
import { Ipv4, Ipv6 } from '../../packet/headers.ts';

/** 4 for IPv4, 16 for IPv6, and 0 for what is neither or is too short to hold addresses. */
export function addressSize(bytes: Uint8Array, start: number, end: number): number {
  const version = bytes[start] >> 4;
  if (version === 4 && end - start >= Ipv4.Size) return 4;
  return version === 6 && end - start >= Ipv6.Size ? 16 : 0;
}

export function sourceOffset(size: number): number {
  return size === 4 ? Ipv4.Source : Ipv6.Source;
}

export function destinationOffset(size: number): number {
  return sourceOffset(size) + size;
}
