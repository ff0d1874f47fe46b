// UDP in NHC (RFC 6282 §4.3).
//
//   1 1 1 1 0  C  P:2    ports:4|3|3|1    [checksum:2]
import { readU16, writeU16 } from '../../packet/bytes.ts';
import { Protocol, Udp } from '../../packet/headers.ts';
import type { DropReason } from './drops.ts';
import type { CompressedHeader, Restoration } from './scheme.ts';
import { fillUdpLength, isShortPort, SHORT_PORTS, transportChecksum } from './transport.ts';

const UDP_ID = 0xf0;
const CHECKSUM_ELIDED = 0x04;

/** By P, the bits of the source port and of the destination port. The others are SHORT_PORTS's. */
const PORT_BITS = [
  [16, 16],
  [16, 8],
  [8, 16],
  [4, 4],
];

export function isUdpNhc(byte: number): boolean {
  return (byte & 0xf8) === UDP_ID;
}

/** The checksum always travels: only the application may allow otherwise (§4.3.2). */
export function compressUdp(packet: Uint8Array, at: number): CompressedHeader {
  const source = readU16(packet, at + Udp.SourcePort);
  const destination = readU16(packet, at + Udp.DestinationPort);
  let p = source >> 8 === SHORT_PORTS >> 8 ? 2 : destination >> 8 === SHORT_PORTS >> 8 ? 1 : 0;
  if (isShortPort(source) && isShortPort(destination)) p = 3;
  const [sourceBits, destinationBits] = PORT_BITS[p];
  return {
    size: Udp.Size,
    write(writer): void {
      const ports = (source << destinationBits) | (destination % (1 << destinationBits));
      writer.uint(1, UDP_ID | p);
      writer.uint((sourceBits + destinationBits) / 8, ports);
      writer.uint(2, readU16(packet, at + Udp.Checksum));
    },
  };
}

/** @param mayCompute whether a checksum that was elided may be made up for */
export function restoreUdp(restoration: Restoration, mayCompute: boolean): DropReason | void {
  const { reader, writer, finishes, ipAt } = restoration;
  const at = writer.length;
  const id = reader.uint(1);
  const [sourceBits, destinationBits] = PORT_BITS[id & 3];
  const ports = reader.uint((sourceBits + destinationBits) / 8);
  writer.uint(2, portOf(ports >>> destinationBits, sourceBits));
  writer.uint(2, portOf(ports, destinationBits));
  writer.uint(2, 0);
  writer.uint(2, id & CHECKSUM_ELIDED ? 0 : reader.uint(2));
  finishes.push(fillUdpLength(at));
  if (!(id & CHECKSUM_ELIDED)) return;
  if (!mayCompute) return 'checksum_elided';
  finishes.push((packet) => {
    const checksum = transportChecksum(packet, ipAt, at, Protocol.Udp);
    writeU16(packet, at + Udp.Checksum, checksum || 0xffff);
  });
}

function portOf(low: number, bits: number): number {
  const mask = (1 << bits) - 1;
  return (SHORT_PORTS & ~mask) | (low & mask);
}
