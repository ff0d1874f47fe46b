// What is done to UDP, TCP and ICMPv6 headers in more than one form.
import { writeU16 } from '../../packet/bytes.ts';
import { addWords, finishChecksum, pseudoHeaderSum } from '../../packet/checksum.ts';
import { Udp } from '../../packet/headers.ts';
import type { Finish } from './scheme.ts';

/** The first of the 16 ports that take four bits. */
export const SHORT_PORTS = 0xf0b0;

export function isShortPort(port: number): boolean {
  return (port & 0xfff0) === SHORT_PORTS;
}

/** Of `packet[at..)` under the IPv6 header at `ipAt`: 0 if the checksum that it holds is right. */
export function transportChecksum(
  packet: Uint8Array,
  ipAt: number,
  at: number,
  protocol: number,
): number {
  const pseudoHeader = pseudoHeaderSum(packet, ipAt, protocol, packet.length - at);
  return finishChecksum(addWords(pseudoHeader, packet, at, packet.length));
}

export function fillUdpLength(at: number): Finish {
  return (packet) => writeU16(packet, at + Udp.Length, packet.length - at);
}
