// What lets the decompressor check a UDP packet that it has restored.
import { readU16 } from '../../packet/bytes.ts';
import { addWords, finishChecksum, pseudoHeaderSum } from '../../packet/checksum.ts';
import { Protocol, Rtp, Udp } from '../../packet/headers.ts';
import { hasValidUdpChecksum } from '../../packet/ip.ts';
import { rtpHeaderSize } from '../../packet/rtp.ts';
import type { Chain } from './chain.ts';

/** What a context's packets carry in the place of UDP's checksum. */
export const enum Checksum {
  /** Nothing: it is zero, or the packets are not UDP. */
  Absent,
  /** One that did not hold for the full header, and so proves nothing. */
  Wrong,
  Valid,
  /** HDRCKSUM, in place of a zero (RFC 3545 §2.2). */
  Headers,
}

export function checksumOf(chain: Chain, bytes: Uint8Array, start: number, end: number): Checksum {
  const udpAt = start + chain.transportAt;
  if (chain.transport !== Protocol.Udp || readU16(bytes, udpAt + Udp.Checksum) === 0) {
    return Checksum.Absent;
  }
  const isValid = hasValidUdpChecksum(bytes, start + chain.ipAt, udpAt, end);
  return isValid ? Checksum.Valid : Checksum.Wrong;
}

/** HDRCKSUM: UDP's checksum, but over no more data than an RTP header with its CSRCs would take. */
export function headersChecksum(
  chain: Chain,
  bytes: Uint8Array,
  start: number,
  end: number,
): number {
  const udpAt = start + chain.transportAt;
  const dataAt = udpAt + Udp.Size;
  const covered = end - dataAt < Rtp.Size ? end : dataAt + rtpHeaderSize(bytes, dataAt);
  let sum = pseudoHeaderSum(bytes, start + chain.ipAt, Protocol.Udp, end - udpAt);
  sum = addWords(sum, bytes, udpAt, udpAt + Udp.Checksum);
  return finishChecksum(addWords(sum, bytes, dataAt, Math.min(covered, end))) || 0xffff;
}
