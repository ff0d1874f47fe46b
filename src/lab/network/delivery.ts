// Tells the link's loss from our own, by following each packet from tunnel to tunnel.
import { readI32, readU16 } from '../../packet/bytes.ts';
import { IPV4_PLAIN, Ipv4, Protocol, Tcp, Udp } from '../../packet/headers.ts';
import type { Observation } from './meter.ts';

export interface Delivery {
  /** Packets that entered the tunnel. */
  readonly sent: number;
  /** Those that the sending daemon never put into a frame. */
  readonly withheld: number;
  /** Those whose frame reached the far Ethernet interface. */
  readonly arrived: number;
  /** Those that left the far tunnel bit for bit as they were sent. */
  readonly delivered: number;
  /** Those that arrived and did not leave the far tunnel in any form. */
  readonly undelivered: number;
  /** Packets that left the far tunnel and equal none that was sent, of whatever flow. */
  readonly wrong: number;
}

/** ROHC leaves payloads as they are, so a packet's last bytes show in the frame that carries it. */
export const TAIL_LENGTH = 8;

/**
 * Counts the UDP and TCP packets over IPv4 that go to or from `port` and have a payload of 8 bytes
 * or more. Payloads must end in random bytes, and segmentation must not split those.
 */
export function countDelivery({ sent, frames, delivered }: Observation, port: number): Delivery {
  const followed = sent.filter((packet) => payloadLength(packet, port) >= TAIL_LENGTH);
  const tails = new Tails(followed);
  const inFrames = tails.countIn(frames.map(({ bytes }) => bytes));
  const inArrivals = tails.countIn(
    frames.filter(({ arrived }) => arrived).map(({ bytes }) => bytes),
  );
  const inDeliveries = tails.countIn(delivered);

  let [withheld, arrived, undelivered] = [0, 0, 0];
  // TCP sends a payload again, and a link may duplicate a frame.
  for (const [tail, timesSent] of tails.timesSent) {
    const timesArrived = Math.min(timesSent, inArrivals.get(tail) ?? 0);
    withheld += Math.max(0, timesSent - (inFrames.get(tail) ?? 0));
    arrived += timesArrived;
    undelivered += Math.max(0, timesArrived - (inDeliveries.get(tail) ?? 0));
  }
  return {
    sent: followed.length,
    withheld,
    arrived,
    delivered: countAmong(followed, delivered),
    undelivered,
    wrong: delivered.length - countAmong(delivered, sent),
  };
}

/** -1 unless this is a UDP or TCP packet over plain IPv4, to or from `port`. */
export function payloadLength(packet: Buffer, port: number): number {
  const ports = [
    readU16(packet, Ipv4.Size + Udp.SourcePort),
    readU16(packet, Ipv4.Size + Udp.DestinationPort),
  ];
  if (packet[0] !== IPV4_PLAIN || !ports.includes(port)) return -1;
  const length = packet.length - Ipv4.Size;
  if (packet[Ipv4.Protocol] === Protocol.Udp) return length - Udp.Size;
  if (packet[Ipv4.Protocol] !== Protocol.Tcp) return -1;
  return length - (packet[Ipv4.Size + Tcp.DataOffset] >> 4) * 4;
}

/** How many of `packets` equal one of `others`. */
function countAmong(packets: Buffer[], others: Buffer[]): number {
  const contents = new Set(others.map((packet) => packet.toString('latin1')));
  return packets.filter((packet) => contents.has(packet.toString('latin1'))).length;
}

/** The last bytes of some packets, by which to find them again. */
class Tails {
  readonly timesSent = new Map<string, number>();
  /** Spares making a string at nearly every offset. */
  private readonly firstWords = new Set<number>();

  constructor(packets: Buffer[]) {
    for (const packet of packets) {
      const at = packet.length - TAIL_LENGTH;
      tally(this.timesSent, packet, at);
      this.firstWords.add(readI32(packet, at));
    }
  }

  /** Looks at every offset, because a frame may be a bundle, or end in a check. */
  countIn(units: Buffer[]): Map<string, number> {
    const counts = new Map<string, number>();
    for (const bytes of units) {
      for (let at = 0; at + TAIL_LENGTH <= bytes.length; at++) {
        if (this.firstWords.has(readI32(bytes, at))) tally(counts, bytes, at);
      }
    }
    return counts;
  }
}

function tally(counts: Map<string, number>, bytes: Buffer, at: number): void {
  const tail = bytes.toString('latin1', at, at + TAIL_LENGTH);
  counts.set(tail, (counts.get(tail) ?? 0) + 1);
}
