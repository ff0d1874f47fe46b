// ts_lsb (RFC 6846 §8.2). The two short forms cannot repeat a value: their intervals begin above it.
//
//   0   lsb(7, −1)       110   lsb(21, 2^18)
//   10  lsb(14, −1)      111   lsb(29, 2^26)
import type { Reader, Writer } from '../../encoding/cursor.ts';
import { decodeLsb, lowBits, type Spread } from '../../encoding/lsb.ts';

const P_21 = 0x00040000;
const P_29 = 0x04000000;

export function fitsTsLsb(spread: Spread): boolean {
  return spread.fits(29, P_29);
}

export function writeTsLsb(out: Writer, value: number, spread: Spread): void {
  if (spread.fits(7, -1)) {
    out.u8(lowBits(value, 7));
  } else if (spread.fits(14, -1)) {
    out.u16(0x8000 | lowBits(value, 14));
  } else if (spread.fits(21, P_21)) {
    out.u8(0xc0 | lowBits(value >> 16, 5));
    out.u16(value);
  } else {
    out.i32(0xe0000000 | value);
  }
}

export function readTsLsb(input: Reader, reference: number): number {
  const first = input.peek();
  if (first < 0x80) return decodeLsb(input.u8(), 7, reference, -1);
  if (first < 0xc0) return decodeLsb(input.u16(), 14, reference, -1);
  if (first < 0xe0) return decodeLsb((input.u8() << 16) | input.u16(), 21, reference, P_21);
  return decodeLsb(input.i32(), 29, reference, P_29);
}
