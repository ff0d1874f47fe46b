// The link's two CRCs. Both take the most significant bit first and have no final XOR.
import { readU16, writeU16 } from '../../packet/bytes.ts';
import { CHECK_LENGTH, GUARD_LENGTH, GuardOffset } from './format.ts';

function crcTable(width: number, polynomial: number): Uint16Array {
  return Uint16Array.from({ length: 256 }, (_, byte) => {
    let crc = byte << (width - 8);
    for (let bit = 0; bit < 8; bit++)
      crc = (crc << 1) ^ ((crc >> (width - 1)) & 1 ? polynomial : 0);
    return crc & ((1 << width) - 1);
  });
}

const CRC16 = crcTable(16, 0x1021);
/** Not ROHC's polynomial, so that an error which ROHC's CRC-8 misses is not missed twice. */
const CRC8 = crcTable(8, 0x2f);

/** Where the CRC-16 starts when no channel gives it another seed. */
export const PLAIN_SEED = 0xffff;
export const EMPTY_HEADER_CHECK = 0xff;

/** The header check covers this much of a packet: the MAX_HEADER that RFC 3241 suggests. */
export const MAX_HEADER = 168;

export function crc16(crc: number, bytes: Uint8Array, start: number, end: number): number {
  for (let at = start; at < end; at++) crc = ((crc & 0xff) << 8) ^ CRC16[(crc >> 8) ^ bytes[at]];
  return crc;
}

/** Carries `check` on over the headers of one more original packet. */
export function checkHeaders(check: number, bytes: Uint8Array, start: number, end: number): number {
  const headersEnd = Math.min(end, start + MAX_HEADER);
  for (let at = start; at < headersEnd; at++) check = CRC8[check ^ bytes[at]];
  return check;
}

/** The frame check of the guard at `at`, whose body runs to `end`. */
export function checkGuarded(seed: number, bytes: Uint8Array, at: number, end: number): number {
  return crc16(crc16(seed, bytes, at, at + GuardOffset.FrameCheck), bytes, at + GUARD_LENGTH, end);
}

/** Puts the check of `bytes[start..end)` after it, and returns the new end. */
export function appendCheck(bytes: Uint8Array, start: number, end: number): number {
  writeU16(bytes, end, crc16(PLAIN_SEED, bytes, start, end));
  return end + CHECK_LENGTH;
}

export function endsInCheck(bytes: Uint8Array, start: number, end: number): boolean {
  const checkAt = end - CHECK_LENGTH;
  return readU16(bytes, checkAt) === crc16(PLAIN_SEED, bytes, start, checkAt);
}
