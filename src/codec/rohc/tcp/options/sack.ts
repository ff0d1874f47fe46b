// tcp_opt_sack (RFC 6846 §8.2, with erratum 4490): the number of blocks, then each edge as its
// distance from the edge before it. The first is measured from the acknowledgment number.
//
//   0 + 15 bits      10 + 22 bits      110 + 29 bits      11111111 + 32 bits
import { readI32 } from '../../../../packet/bytes.ts';
import type { Reader, Writer } from '../../../../packet/cursor.ts';
import { lowBits } from '../../encoding/lsb.ts';
import { Kind, Option, SACK_BLOCK_SIZE } from './list.ts';

/** In place of the number of blocks, in the irregular chain. */
export const SACK_UNCHANGED = 0;

const MAX_BLOCKS = 4;
const FULL_OFFSET = 0xff;

/** Compresses the option `bytes[start..end)`. */
export function writeSack(
  out: Writer,
  bytes: Uint8Array,
  start: number,
  end: number,
  ackNumber: number,
): void {
  out.u8((end - start - Option.Contents) / SACK_BLOCK_SIZE);
  let base = ackNumber;
  for (let at = start + Option.Contents; at < end; at += 4) {
    const edge = readI32(bytes, at);
    writeOffset(out, (edge - base) | 0);
    base = edge;
  }
}

/** Restores the option to `out`. */
export function readSack(input: Reader, out: Writer, ackNumber: number): void {
  const blocks = input.u8();
  if (blocks === 0 || blocks > MAX_BLOCKS) return input.fail();
  out.u8(Kind.Sack);
  out.u8(Option.Contents + blocks * SACK_BLOCK_SIZE);
  let edge = ackNumber;
  for (let left = 2 * blocks; left > 0; left--) {
    edge = (edge + readOffset(input)) | 0;
    out.i32(edge);
  }
}

function writeOffset(out: Writer, offset: number): void {
  if (offset >> 15 === 0) {
    out.u16(offset);
  } else if (offset >> 22 === 0) {
    out.u8(0x80 | (offset >> 16));
    out.u16(offset);
  } else if (offset >> 29 === 0) {
    out.i32(0xc0000000 | offset);
  } else {
    out.u8(FULL_OFFSET);
    out.i32(offset);
  }
}

function readOffset(input: Reader): number {
  const first = input.peek();
  if (first < 0x80) return input.u16();
  if (first < 0xc0) return lowBits((input.u8() << 16) | input.u16(), 22);
  if (first < 0xe0) return lowBits(input.i32(), 29);
  if (input.u8() !== FULL_OFFSET) input.fail();
  return input.i32();
}
