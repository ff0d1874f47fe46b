// ts_lsb (RFC 6846 §8.2). The two short forms cannot repeat a value: their intervals begin above it.
//
//   0   lsb(7, −1)       110   lsb(21, 2^18)
//   10  lsb(14, −1)      111   lsb(29, 2^26)
import type { Reader, Writer } from '../../encoding/cursor.ts';
import { decodeLsb, type Spread } from '../../encoding/lsb.ts';
import { sdvlSizeAt } from '../../encoding/sdvl.ts';

const P_21 = 0x00040000;
const P_29 = 0x04000000;

export function fitsTsLsb(spread: Spread): boolean {
  return spread.fits(29, P_29);
}

/** The octets of the shortest form. */
export function tsLsbSize(spread: Spread): number {
  if (spread.min > 0 && spread.max <= 1 << 14) return spread.max <= 1 << 7 ? 1 : 2;
  return spread.fits(21, P_21) ? 3 : 4;
}

/** The form of this size, from the top of a word down. */
export function tsLsbCode(value: number, size: number): number {
  if (size === 1) return (value & 0x7f) << 24;
  if (size === 2) return (0x8000 | (value & 0x3fff)) << 16;
  return size === 3 ? (0xc00000 | (value & 0x1fffff)) << 8 : 0xe0000000 | value;
}

export function decodeTsLsb(code: number, size: number, reference: number): number {
  const p = size <= 2 ? -1 : size === 3 ? P_21 : P_29;
  return decodeLsb(code >> (32 - 8 * size), size === 4 ? 29 : 7 * size, reference, p);
}

export function writeTsLsb(out: Writer, value: number, spread: Spread): void {
  const size = tsLsbSize(spread);
  const code = tsLsbCode(value, size);
  for (let i = 0; i < size; i++) out.u8(code >> (24 - 8 * i));
}

export function readTsLsb(input: Reader, reference: number): number {
  const size = sdvlSizeAt(input.peek());
  let code = 0;
  for (let i = 0; i < size; i++) code |= input.u8() << (24 - 8 * i);
  return decodeTsLsb(code, size, reference);
}
