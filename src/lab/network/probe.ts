// Tells when a link has delivered all that it will, with no guess at how long that takes.
import { readU16 } from '../../packet/bytes.ts';
import { IPV4_PLAIN, Ipv4, Protocol, Udp } from '../../packet/headers.ts';
import type { UdpEnd } from './flows.ts';
import { waitUntil } from './wait.ts';

/** The discard port (RFC 863). */
export const PROBE_PORT = 9;

const INTERVAL_MS = 50;

/**
 * Sends probes until one crosses, and resolves to its payload. A clean link keeps order, so what
 * was sent before it has come out by then, or never will. `delayMs` is how long that may take.
 */
export async function probe(from: UdpEnd, to: UdpEnd, delayMs = 0): Promise<Buffer> {
  const first = from.sent.length;
  const crossed = (): Buffer | undefined =>
    to.received.findLast((payload) => from.sent.slice(first).some((sent) => payload.equals(sent)));
  let nextMs = 0;
  const hasCrossed = (): boolean => {
    if (crossed()) return true;
    if (performance.now() < nextMs) return false;
    nextMs = performance.now() + INTERVAL_MS + delayMs / 10;
    from.send(Buffer.from(`probe ${from.sent.length}`));
    return false;
  };
  await waitUntil('a packet to cross the link', hasCrossed, undefined, delayMs);
  return crossed()!;
}

export function isProbe(packet: Uint8Array): boolean {
  return udpPortOf(packet) === PROBE_PORT;
}

/** The destination port; -1 unless this is UDP over plain IPv4. */
export function udpPortOf(packet: Uint8Array): number {
  const isUdp = packet[0] === IPV4_PLAIN && packet[Ipv4.Protocol] === Protocol.Udp;
  return isUdp ? readU16(packet, Ipv4.Size + Udp.DestinationPort) : -1;
}
