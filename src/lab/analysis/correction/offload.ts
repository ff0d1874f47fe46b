// Does what the capturing host left to its network card. A UDP or TCP checksum stays as it is: ROHC
// sends it whole, right or wrong.
import { readI32, readU16, writeI32, writeU16 } from '../../../packet/bytes.ts';
import { addWords, finishChecksum, pseudoHeaderSum } from '../../../packet/checksum.ts';
import { Ipv4, Ipv6, MAX_PACKET_SIZE, Protocol, Tcp } from '../../../packet/headers.ts';
import { type Outline, TcpFlag, tcpPayloadAt } from './outline.ts';

/** Fills in a length of 0, and a wrong checksum, which no router would pass. Returns if it did. */
export function completeIpHeader(packet: Uint8Array, outline: Outline): boolean {
  const { v4, transportAt } = outline;
  const length = packet.length - (v4 ? 0 : Ipv6.Size);
  const stated = readU16(packet, v4 ? Ipv4.Length : Ipv6.Length);
  const lacksLength = stated === 0 && length > 0 && length <= MAX_PACKET_SIZE;
  if (lacksLength) writeLength(packet, v4);
  if (!v4) return lacksLength;
  const checksum = readU16(packet, Ipv4.Checksum);
  writeChecksum(packet, Ipv4.Checksum, 0, 0, transportAt);
  return lacksLength || checksum !== readU16(packet, Ipv4.Checksum);
}

/** The segments of at most `mtu` bytes that a longer TCP packet stands for. */
export function segmentsOf(packet: Uint8Array, outline: Outline, mtu: number): Uint8Array[] {
  const { v4, protocol, transportAt: tcpAt } = outline;
  if (protocol !== Protocol.Tcp || packet.length <= mtu) return [packet];
  const payloadAt = tcpPayloadAt(packet, tcpAt);
  if (payloadAt < tcpAt + Tcp.Size || payloadAt > mtu / 2) return [packet];

  const segments: Uint8Array[] = [];
  const size = mtu - payloadAt;
  for (let at = payloadAt; at < packet.length; at += size) {
    const segment = Buffer.concat([packet.subarray(0, payloadAt), packet.subarray(at, at + size)]);
    writeLength(segment, v4);
    if (v4) writeU16(segment, Ipv4.Id, readU16(packet, Ipv4.Id) + segments.length);
    if (v4) writeChecksum(segment, Ipv4.Checksum, 0, 0, tcpAt);
    writeI32(segment, tcpAt + Tcp.Sequence, readI32(packet, tcpAt + Tcp.Sequence) + at - payloadAt);
    if (at > payloadAt) segment[tcpAt + Tcp.Flags] &= ~TcpFlag.WindowReduced;
    if (at + size < packet.length) segment[tcpAt + Tcp.Flags] &= ~(TcpFlag.Fin | TcpFlag.Push);
    const sum = pseudoHeaderSum(segment, 0, Protocol.Tcp, segment.length - tcpAt);
    writeChecksum(segment, tcpAt + Tcp.Checksum, sum, tcpAt, segment.length);
    segments.push(segment);
  }
  return segments;
}

function writeLength(packet: Uint8Array, v4: boolean): void {
  if (v4) writeU16(packet, Ipv4.Length, packet.length);
  else writeU16(packet, Ipv6.Length, packet.length - Ipv6.Size);
}

function writeChecksum(
  bytes: Uint8Array,
  at: number,
  sum: number,
  start: number,
  end: number,
): void {
  writeU16(bytes, at, 0);
  writeU16(bytes, at, finishChecksum(addWords(sum, bytes, start, end)));
}
