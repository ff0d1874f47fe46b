// The link's two CRCs. Both take the most significant bit first and have no final XOR.
import { readU16, writeU16 } from '../../../packet/bytes.ts';
import { CHECK_LENGTH, GUARD_LENGTH, GuardOffset } from './format.ts';

/** Octets taken at a step. Their look-ups do not wait for each other, as one octet's do for the last. */
const SLICES = 4;

/** Entry `256 * n + octet` is the CRC of that octet and `n` zero octets. */
function crcTable(polynomial: number): Uint16Array {
  return Uint16Array.from({ length: 256 * SLICES }, (_, index) => {
    let crc = (index & 0xff) << 8;
    for (let bit = 0; bit < 8 * (1 + (index >> 8)); bit++) {
      crc = ((crc << 1) ^ (crc & 0x8000 ? polynomial : 0)) & 0xffff;
    }
    return crc;
  });
}

const CRC16 = crcTable(0x1021);
/**
 * Not ROHC's polynomial, so that an error which ROHC's CRC-8 misses is not missed twice. It runs in
 * the upper half of the register.
 */
const CRC8 = crcTable(0x2f << 8);

/** Where the CRC-16 starts when no channel gives it another seed. */
export const PLAIN_SEED = 0xffff;
export const EMPTY_HEADER_CHECK = 0xff;

/** The header check covers this much of a packet: the MAX_HEADER that RFC 3241 suggests. */
const MAX_HEADER = 168;

function carryOn(
  table: Uint16Array,
  crc: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  let at = start;
  for (; at + SLICES <= end; at += SLICES) {
    crc =
      table[0x300 | ((crc >> 8) ^ bytes[at])] ^
      table[0x200 | ((crc & 0xff) ^ bytes[at + 1])] ^
      (table[0x100 | bytes[at + 2]] ^ table[bytes[at + 3]]);
  }
  for (; at < end; at++) crc = ((crc & 0xff) << 8) ^ table[(crc >> 8) ^ bytes[at]];
  return crc;
}

export function crc16(crc: number, bytes: Uint8Array, start: number, end: number): number {
  return carryOn(CRC16, crc, bytes, start, end);
}

/** Carries `check` on over the headers of one more original packet. */
export function checkHeaders(check: number, bytes: Uint8Array, start: number, end: number): number {
  return carryOn(CRC8, check << 8, bytes, start, Math.min(end, start + MAX_HEADER)) >> 8;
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
