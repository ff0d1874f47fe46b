// The TCP header at an offset.
import { addWords, finishChecksum, pseudoHeaderSum } from './checksum.ts';
import { Protocol, Tcp } from './headers.ts';

export const enum TcpFlag {
  Fin = 0x01,
  Syn = 0x02,
  Rst = 0x04,
  Psh = 0x08,
  Ack = 0x10,
  Urg = 0x20,
}

export const MAX_TCP_HEADER_SIZE = 60;

/** With its options; 0 if `bytes[at..end)` holds no whole header. */
export function tcpHeaderSize(bytes: Uint8Array, at: number, end: number): number {
  if (at + Tcp.Size > end) return 0;
  const size = (bytes[at + Tcp.DataOffset] >> 4) * 4;
  return size >= Tcp.Size && at + size <= end ? size : 0;
}

/** Whether the segment `bytes[tcpAt..end)`, under the IP header at `ipAt`, has a correct checksum. */
export function hasValidTcpChecksum(
  bytes: Uint8Array,
  ipAt: number,
  tcpAt: number,
  end: number,
): boolean {
  const pseudoHeader = pseudoHeaderSum(bytes, ipAt, Protocol.Tcp, end - tcpAt);
  return finishChecksum(addWords(pseudoHeader, bytes, tcpAt, end)) === 0;
}
