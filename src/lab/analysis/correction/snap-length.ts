// Makes up what a snap length cut off. It is random, so that nothing can be saved on it.
import type { CapturedIp } from '../../../capture/link-layer.ts';
import { Protocol, Tcp, Udp } from '../../../packet/headers.ts';
import type { Random } from '../../random.ts';
import { outlineOf, tcpPayloadAt } from './outline.ts';

const HEADER_SIZES: Partial<Record<number, number>> = {
  [Protocol.Tcp]: Tcp.Size,
  [Protocol.Udp]: Udp.Size,
  [Protocol.UdpLite]: Udp.Size,
};

const END_OF_OPTIONS = 0;
const NO_OPERATION = 1;
/** RFC 4727. */
const EXPERIMENTAL_OPTION = 253;

/** Undefined if too little is left of the headers to judge them. */
export function refilled({ bytes, length }: CapturedIp, random: Random): Uint8Array | undefined {
  const outline = outlineOf(bytes);
  if (!outline) return undefined;
  const { protocol, transportAt } = outline;
  if (transportAt + (HEADER_SIZES[protocol] ?? 0) > bytes.length) return undefined;
  const packet = new Uint8Array(length);
  packet.set(bytes);
  random.fill(packet.subarray(bytes.length));
  if (protocol === Protocol.Tcp) closeOptions(packet, transportAt, bytes.length);
  return packet;
}

/** Random options would be malformed. The unknown rest becomes one option, which costs its size. */
function closeOptions(packet: Uint8Array, tcpAt: number, knownEnd: number): void {
  const end = Math.min(tcpPayloadAt(packet, tcpAt), packet.length);
  if (end <= knownEnd) return;
  let at = tcpAt + Tcp.Size;
  while (at < knownEnd) {
    if (packet[at] === END_OF_OPTIONS) return void packet.fill(0, at, end);
    const size = packet[at] === NO_OPERATION ? 1 : Math.max(2, packet[at + 1]);
    if (at + size > knownEnd) break;
    at += size;
  }
  packet.set(end - at === 1 ? [NO_OPERATION] : [EXPERIMENTAL_OPTION, end - at], at);
}
