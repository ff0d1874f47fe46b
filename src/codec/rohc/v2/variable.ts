// The self-describing lengths of RFC 5225 §6.8.2.4, whose longer forms are not those of RFC 5795:
// 0 + 7 bits, 10 + 14, 110 + 21, 1110 + 28, and 11111111 + the whole field.
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { lowBits } from '../encoding/lsb.ts';

const BITS_PER_OCTET = 7;
const MOST_BITS = 28;
const WHOLE_FIELD = 0xff;

/** The bits of each form but the last, which takes any value. */
export const VARIABLE_BITS: readonly number[] = [7, 14, 21, 28];

/** Writes k low bits, where k is one of VARIABLE_BITS or the width of the field. */
export function writeVariable(out: Writer, value: number, k: number): void {
  const isWhole = k % BITS_PER_OCTET !== 0;
  let shift = isWhole ? k : 8 * (k / BITS_PER_OCTET - 1);
  const lsbs = lowBits(value, k);
  out.u8(isWhole ? WHOLE_FIELD : (0xff00 >> (shift / 8)) | (lsbs >> shift));
  while ((shift -= 8) >= 0) out.u8(lsbs >> shift);
}

/** How many bits the next value has, of a field that has `width`. */
export function variableBits(input: Reader, width: number): number {
  const first = input.peek();
  if (first === WHOLE_FIELD) return width;
  const k = BITS_PER_OCTET * (Math.clz32(~first << 24) + 1);
  if (k > MOST_BITS) input.fail();
  return Math.min(k, MOST_BITS);
}

/** Reads a value whose k `variableBits` has given. */
export function readVariable(input: Reader, k: number): number {
  let value = input.u8();
  const octets = k % BITS_PER_OCTET === 0 ? k / BITS_PER_OCTET - 1 : k / 8;
  for (let i = 0; i < octets; i++) value = (value << 8) | input.u8();
  return lowBits(value, k);
}

/** A stride, which is sent as itself and not as low bits. */
export function writeStride(out: Writer, stride: number): void {
  const needed = 32 - Math.clz32(stride);
  const k = Math.ceil(Math.max(needed, 1) / BITS_PER_OCTET) * BITS_PER_OCTET;
  writeVariable(out, stride, Math.min(k, 32));
}

export function readStride(input: Reader): number {
  return readVariable(input, variableBits(input, 32));
}
