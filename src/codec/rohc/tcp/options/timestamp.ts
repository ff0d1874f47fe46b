// ts_lsb (RFC 6846 §8.2). The two short forms cannot repeat a value: their intervals begin above it.
//
//   0   lsb(7, −1)       110   lsb(21, 2^18)
//   10  lsb(14, −1)      111   lsb(29, 2^26)
import type { Reader, Writer } from '../../../../packet/cursor.ts';
import { decodeLsb, type Spread } from '../../encoding/lsb.ts';
import { sdvlSizeAt } from '../../encoding/sdvl.ts';

const P_21 = 0x00040000;
const P_29 = 0x04000000;

export function fitsTsLsb(spread: Spread): boolean {
  return spread.fits(29, P_29);
}

/** The shortest form, from the top of a word down. Its first octet tells its size, as in SDVL. */
export function encodeTsLsb(value: number, { min, max }: Spread): number {
  if (min > 0 && max <= 1 << 7) return (value & 0x7f) << 24;
  if (min > 0 && max <= 1 << 14) return (0x8000 | (value & 0x3fff)) << 16;
  if (min >= -P_21 && max < (1 << 21) - P_21) return (0xc00000 | (value & 0x1fffff)) << 8;
  return (7 << 29) | value;
}

export function writeTsLsb(out: Writer, value: number, spread: Spread): void {
  const code = encodeTsLsb(value, spread);
  for (let i = 0; i < sdvlSizeAt(code >>> 24); i++) out.u8(code >> (24 - 8 * i));
}

/** The form at `at`, all of which must be there. */
export function decodeTsLsb(bytes: Uint8Array, at: number, reference: number): number {
  const first = bytes[at];
  if (first < 0x80) return decodeLsb(first, 7, reference, -1);
  const two = (first << 8) | bytes[at + 1];
  if (first < 0xc0) return decodeLsb(two, 14, reference, -1);
  const three = (two << 8) | bytes[at + 2];
  if (first < 0xe0) return decodeLsb(three, 21, reference, P_21);
  return decodeLsb((three << 8) | bytes[at + 3], 29, reference, P_29);
}

export function readTsLsb(input: Reader, reference: number): number {
  const { at } = input;
  input.skip(sdvlSizeAt(input.peek()));
  return input.failed ? reference : decodeTsLsb(input.bytes, at, reference);
}
