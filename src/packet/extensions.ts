// The headers that can stand between an IP header and what it carries.
import { readU16 } from './bytes.ts';
import { Ah, Esp, EspTrailer, etherTypeOf, GreFlag, Protocol, Udp } from './headers.ts';
import { isRestorableIp } from './ip.ts';

export function isIpv6Option(type: number): boolean {
  return (
    type === Protocol.HopByHop || type === Protocol.Routing || type === Protocol.DestinationOptions
  );
}

/** The size of an extension header of this type, given its flags (GRE) or its second octet. */
export function extensionSize(type: number, octet: number): number {
  switch (type) {
    case Protocol.Ah:
      return (octet + 2) * 4;
    case Protocol.Esp:
    case Protocol.Fragment:
      return 8;
    case Protocol.Mine:
      return octet & 0x80 ? 12 : 8;
    case Protocol.Gre:
      return (
        4 +
        (octet & GreFlag.Checksum ? 4 : 0) +
        (octet & GreFlag.Key ? 4 : 0) +
        (octet & GreFlag.Sn ? 4 : 0)
      );
    default:
      return (octet + 1) * 8;
  }
}

/** Where the padding of the null-encrypted ESP packet that ends at `end` begins. */
export function espPaddingAt(bytes: Uint8Array, end: number): number {
  return end - EspTrailer.PadLength - bytes[end - EspTrailer.PadLength];
}

/** Whether `bytes[start..end)` ends in an ESP trailer with the usual padding: 1, 2, 3, … */
export function hasStandardEspTrailer(bytes: Uint8Array, start: number, end: number): boolean {
  if (end - start < EspTrailer.PadLength) return false;
  const paddingAt = espPaddingAt(bytes, end);
  if (paddingAt < start) return false;
  for (let at = paddingAt; at < end - EspTrailer.PadLength; at++) {
    if (bytes[at] !== at - paddingAt + 1) return false;
  }
  return true;
}

export const NOT_AN_EXTENSION = -1;

/**
 * The type of what follows the extension header `bytes[at..at+size)` of a packet that ends at
 * `end`, or NOT_AN_EXTENSION if it has a form that ROHC cannot restore.
 */
export function typeAfter(
  type: number,
  bytes: Uint8Array,
  at: number,
  size: number,
  end: number,
): number {
  if (type === Protocol.Gre) return typeAfterGre(bytes, at, size, end);
  if (type === Protocol.Esp) return typeAfterNullEsp(bytes, at + Esp.Size, end);
  return type === Protocol.Ah && size < Ah.Icv ? NOT_AN_EXTENSION : bytes[at];
}

/** RFC 3095 §5.8.4.4: version 0, reserved fields 0, and IP inside. */
function typeAfterGre(bytes: Uint8Array, at: number, size: number, end: number): number {
  const reserved = bytes[at] & ~(GreFlag.Checksum | GreFlag.Key | GreFlag.Sn);
  const reserved1 = bytes[at] & GreFlag.Checksum ? readU16(bytes, at + 6) : 0;
  if (reserved !== 0 || bytes[at + 1] !== 0 || reserved1 !== 0) return NOT_AN_EXTENSION;
  const inner = ipProtocolAt(bytes, at + size, end);
  return readU16(bytes, at + 2) === etherTypeOf(inner) ? inner : NOT_AN_EXTENSION;
}

/** Nothing marks ESP as unencrypted, so the trailer must name a header whose length agrees. */
function typeAfterNullEsp(bytes: Uint8Array, at: number, end: number): number {
  if (!hasStandardEspTrailer(bytes, at, end)) return NOT_AN_EXTENSION;
  const innerEnd = espPaddingAt(bytes, end);
  const type = bytes[end - EspTrailer.NextHeader];
  const agrees =
    type === Protocol.Udp
      ? isWholeUdp(bytes, at, innerEnd)
      : type === ipProtocolAt(bytes, at, innerEnd);
  return agrees ? type : NOT_AN_EXTENSION;
}

/** Protocol.Ipv4 or Protocol.Ipv6 if `bytes[at..end)` is a restorable packet of that version. */
export function ipProtocolAt(bytes: Uint8Array, at: number, end: number): number {
  if (!isRestorableIp(bytes, at, end)) return NOT_AN_EXTENSION;
  return bytes[at] >> 4 === 4 ? Protocol.Ipv4 : Protocol.Ipv6;
}

export function isWholeUdp(bytes: Uint8Array, at: number, end: number): boolean {
  return end - at >= Udp.Size && readU16(bytes, at + Udp.Length) === end - at;
}
