// A captured packet on its way to the links, with what its headers say of its place in an exchange.
import { readI32, readU16 } from '../../packet/bytes.ts';
import { Protocol, Rtp, RtpFlag, Tcp, Udp } from '../../packet/headers.ts';
import type { Packet } from '../../packet/packet.ts';
import { TcpFlag, tcpPayloadAt } from './correction/outline.ts';
import type { Flow } from './flow-list.ts';

/** Each has one sign for one way, and is 0 if it does not tell. */
export interface Headings {
  readonly link: number;
  readonly ip: number;
}

export interface RtpFields {
  readonly ssrc: number;
  readonly sn: number;
  readonly ts: number;
}

export interface Arrival {
  readonly flow: Flow;
  readonly headings: Headings;
  /** Several where offloading had made one of them. */
  readonly packets: readonly Uint8Array[];
  readonly size: number;
  /** Present if it has RTP's form. Only the next packet can show that it is RTP. */
  readonly rtp?: RtpFields;
  /** `end` is the sequence number that acknowledges it; absent if it is a bare ACK. */
  readonly tcp?: { readonly ack: number; readonly end?: number };
}

/** `last` is the last of `packets`, parsed. */
export function arrivalOf(
  flow: Flow,
  headings: Headings,
  packets: readonly Uint8Array[],
  last: Packet,
): Arrival {
  const size = packets.reduce((sum, { length }) => sum + length, 0);
  return { flow, headings, packets, size, rtp: rtpOf(last), tcp: tcpOf(last) };
}

function rtpOf({ bytes, levels, protocol, transportAt, transportEnd }: Packet): Arrival['rtp'] {
  const at = transportAt + Udp.Size;
  const fits = levels > 0 && protocol === Protocol.Udp && at + Rtp.Size <= transportEnd;
  if (!fits || (bytes[at] & 0xc0) !== RtpFlag.Version2) return undefined;
  const ssrc = readI32(bytes, at + Rtp.Ssrc);
  return { ssrc, sn: readU16(bytes, at + Rtp.Sn), ts: readI32(bytes, at + Rtp.Ts) };
}

function tcpOf({ bytes, levels, protocol, transportAt: at, transportEnd }: Packet): Arrival['tcp'] {
  if (levels === 0 || protocol !== Protocol.Tcp || at + Tcp.Size > transportEnd) return undefined;
  const counted = bytes[at + Tcp.Flags] & (TcpFlag.Syn | TcpFlag.Fin) ? 1 : 0;
  const length = transportEnd - tcpPayloadAt(bytes, at) + counted;
  const end = length > 0 ? readI32(bytes, at + Tcp.Sequence) + length : undefined;
  return { ack: readI32(bytes, at + Tcp.Acknowledgment), end };
}

export function isNextInStream(before?: RtpFields, after?: RtpFields): boolean {
  if (!before || !after) return false;
  return before.ssrc === after.ssrc && ((after.sn - before.sn) & 0xffff) === 1;
}
