// What both ends of RFC 1144 agree on.
//
//   UNCOMPRESSED_TCP   the packet, with the slot number in place of the IP protocol
//   COMPRESSED_TCP     0 C I P S A W U, slot number (C), TCP checksum, differences, data
import { readU16 } from '../../packet/bytes.ts';
import { addWords, finishChecksum } from '../../packet/checksum.ts';
import { DONT_FRAGMENT, Ipv4 } from '../../packet/headers.ts';
import { isIpv4 } from '../../packet/ip.ts';
import { checkedOption } from './codec.ts';

/** PPP's numbers (RFC 1332 §4). */
export const enum VjProtocol {
  Compressed = 0x002d,
  Uncompressed = 0x002f,
}

/** The C bit of the change mask. */
export const HAS_SLOT = 0x40;

/** Those of the receiving end, as it declares them (RFC 1332 §4.1). */
export interface VjOptions {
  /** The number of slots less one, from 0 to 255. Default 15. */
  readonly maxSlotId?: number;
  /** Leaves out a slot number that repeats. Only for a link that reports its losses. Default false. */
  readonly compressSlotId?: boolean;
}

export function maxSlotIdOf({ maxSlotId = 15 }: VjOptions): number {
  return checkedOption('maxSlotId', maxSlotId, 0, 255);
}

/** The checksum that an IPv4 header with any options should have, whatever its field holds. */
export function ipChecksumOf(bytes: Uint8Array, at: number, size: number): number {
  const before = addWords(0, bytes, at, at + Ipv4.Checksum);
  return finishChecksum(addWords(before, bytes, at + Ipv4.Source, at + size));
}

/** The size of the IPv4 header, or 0 for a fragment, or if its length or checksum is wrong. */
export function soundIpHeaderSize(bytes: Uint8Array, at: number, end: number): number {
  if (end - at < Ipv4.Size || !isIpv4(bytes, at)) return 0;
  const size = (bytes[at] & 0x0f) * 4;
  const isSound =
    size >= Ipv4.Size &&
    size <= end - at &&
    readU16(bytes, at + Ipv4.Length) === end - at &&
    (readU16(bytes, at + Ipv4.Flags) & ((DONT_FRAGMENT << 8) - 1)) === 0 &&
    readU16(bytes, at + Ipv4.Checksum) === ipChecksumOf(bytes, at, size);
  return isSound ? size : 0;
}
