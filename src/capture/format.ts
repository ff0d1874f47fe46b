// What the readers of pcap and pcapng have in common.
import type { Frame } from './frame.ts';

/**
 * A reader yields the number of bytes that it needs next and is resumed with exactly those, so it
 * reads like the format's description whatever the size of the chunks that arrive.
 */
export type Reading<Result = never> = Generator<number, Result, Uint8Array>;

export interface RecordSink {
  /** A record begins here, so the file may also end here. */
  boundary(): void;
  frame(frame: Frame): void;
}

/** Thrown by a reader; the parser adds the place. */
export class BadRecord extends Error {}

/** No length field can make a reader hold more than this. libpcap has the same limit. */
export const MAX_RECORD_LENGTH = 16 * 1024 * 1024;

/** Both formats are in the byte order of the machine that wrote them. */
export class ByteOrder {
  constructor(readonly little: boolean) {}

  u16(bytes: Uint8Array, at: number): number {
    return this.little ? bytes[at] | (bytes[at + 1] << 8) : (bytes[at] << 8) | bytes[at + 1];
  }

  u32(bytes: Uint8Array, at: number): number {
    const first = this.u16(bytes, at);
    const second = this.u16(bytes, at + 2);
    return this.little ? first + second * 0x10000 : first * 0x10000 + second;
  }

  i64(bytes: Uint8Array, at: number): bigint {
    return new DataView(bytes.buffer, bytes.byteOffset + at, 8).getBigInt64(0, this.little);
  }
}

const BYTE_ORDERS = [new ByteOrder(true), new ByteOrder(false)];

/** The order in which the four bytes at `at` read as one of `magics`, if there is one. */
export function byteOrderOf(
  bytes: Uint8Array,
  at: number,
  ...magics: number[]
): ByteOrder | undefined {
  return BYTE_ORDERS.find((order) => magics.includes(order.u32(bytes, at)));
}
