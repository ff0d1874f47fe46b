// The headers that precede a datagram, in this order (RFC 4944 §5, §11.1; RFC 8025).
//
//   mesh        1 0 V F hops:4  [deep hops:8]  originator  final destination
//   broadcast   0x50  sequence:8
//   FRAG1       1 1 0 0 0 size:11  tag:16
//   FRAGN       1 1 1 0 0 size:11  tag:16  offset:8
//   page        1 1 1 1 page:4
import type { LinkAddress } from './address.ts';
import { copyOf, type Reader, type Writer } from './cursor.ts';

export const enum Dispatch {
  Ipv6 = 0x41,
  Hc1 = 0x42,
  Broadcast = 0x50,
  Iphc = 0x60,
  Mesh = 0x80,
  Frag1 = 0xc0,
  FragN = 0xe0,
  Page = 0xf0,
}

/** The most that a fragment header can say, and so the limit for every packet. */
export const MAX_DATAGRAM = 2047;
export const FRAG1_SIZE = 4;
export const FRAGN_SIZE = 5;

export interface Mesh {
  readonly hopsLeft: number;
  readonly originator: LinkAddress;
  readonly finalDestination: LinkAddress;
}

const SHORT_ORIGINATOR = 0x20;
const SHORT_DESTINATION = 0x10;
const DEEP_HOPS = 0xf;

export function readMesh(reader: Reader): Mesh | undefined {
  if ((reader.peek() & 0xc0) !== Dispatch.Mesh) return undefined;
  const first = reader.uint(1);
  return {
    hopsLeft: (first & 0xf) === DEEP_HOPS ? reader.uint(1) : first & 0xf,
    originator: copyOf(reader.take(first & SHORT_ORIGINATOR ? 2 : 8)),
    finalDestination: copyOf(reader.take(first & SHORT_DESTINATION ? 2 : 8)),
  };
}

export function writeMesh(writer: Writer, { hopsLeft, originator, finalDestination }: Mesh): void {
  const sizes =
    (originator.length === 2 ? SHORT_ORIGINATOR : 0) |
    (finalDestination.length === 2 ? SHORT_DESTINATION : 0);
  writer.uint(1, Dispatch.Mesh | sizes | Math.min(hopsLeft, DEEP_HOPS));
  if (hopsLeft >= DEEP_HOPS) writer.uint(1, hopsLeft);
  writer.put(originator);
  writer.put(finalDestination);
}

/** The sequence number of a broadcast header. */
export function readBroadcast(reader: Reader): number | undefined {
  return reader.peek() === Dispatch.Broadcast ? reader.uint(2) & 0xff : undefined;
}

export function writeBroadcast(writer: Writer, sequence: number): void {
  writer.put([Dispatch.Broadcast, sequence]);
}

/** Size and offset count bytes of the datagram before compression (RFC 6282 §2). */
export interface FragmentHeader {
  readonly size: number;
  readonly tag: number;
  readonly offset: number;
}

export function readFragment(reader: Reader): FragmentHeader | undefined {
  const dispatch = reader.peek() & 0xf8;
  if (dispatch !== Dispatch.Frag1 && dispatch !== Dispatch.FragN) return undefined;
  const size = reader.uint(2) & MAX_DATAGRAM;
  const tag = reader.uint(2);
  const offset = dispatch === Dispatch.FragN ? 8 * reader.uint(1) : 0;
  if (dispatch === Dispatch.FragN && offset === 0) reader.fail();
  return { size, tag, offset };
}

export function writeFragment(writer: Writer, { size, tag, offset }: FragmentHeader): void {
  writer.uint(2, ((offset > 0 ? Dispatch.FragN : Dispatch.Frag1) << 8) | size);
  writer.uint(2, tag);
  if (offset > 0) writer.uint(1, offset / 8);
}

/** Reads any page switches, and returns the page that is then active. */
export function readPage(reader: Reader): number {
  let page = 0;
  while (reader.peek() >= Dispatch.Page) page = reader.uint(1) & 0xf;
  return page;
}
