// Self-describing variable-length values (RFC 5795 §5.3.2): 0 + 7 bits, 10 + 14, 110 + 21, 111 + 29.
import type { Reader, Writer } from '../../../packet/cursor.ts';

/** The bits that 0 to 4 octets carry. */
export const SDVL_BITS: readonly number[] = [0, 7, 14, 21, 29];
export const SDVL_MAX = 2 ** 29 - 1;

const PREFIXES: readonly number[] = [0, 0x00, 0x80, 0xc0, 0xe0];
const FIRST_OCTET_MASKS: readonly number[] = [0, 0x7f, 0x3f, 0x1f, 0x1f];

export function sdvlSize(value: number): number {
  return value < 1 << 7 ? 1 : value < 1 << 14 ? 2 : value < 1 << 21 ? 3 : 4;
}

/** The size of the value that begins with this octet. */
export function sdvlSizeAt(first: number): number {
  return first < 0x80 ? 1 : first < 0xc0 ? 2 : first < 0xe0 ? 3 : 4;
}

/** Writes as many low bits of `value` as `size` octets carry. */
export function writeSdvl(out: Writer, value: number, size = sdvlSize(value)): void {
  let shift = 8 * (size - 1);
  out.u8(PREFIXES[size] | ((value >> shift) & FIRST_OCTET_MASKS[size]));
  while ((shift -= 8) >= 0) out.u8(value >> shift);
}

export function readSdvl(input: Reader): number {
  const first = input.u8();
  const size = sdvlSizeAt(first);
  let value = first & FIRST_OCTET_MASKS[size];
  for (let i = 1; i < size; i++) value = (value << 8) | input.u8();
  return value;
}
