// Plays what was recorded of one direction between real hosts into the counter of delivery. It
// asks the daemons nothing, so they cannot flatter themselves.
import { readU16 } from '../../packet/bytes.ts';
import { IPV4_PLAIN, Ipv4, Protocol, Tcp, Udp } from '../../packet/headers.ts';
import { addTo, DeliveryCounter, Fate, keyOf, type PacketRecord } from '../delivery.ts';
import { pad } from '../ethernet.ts';
import type { Figures } from '../results.ts';
import type { FramedPacket, FrameReader, SentFrame } from './frame-reader.ts';
import type { TappedPacket } from './host-worker.ts';

/** What passed one host's interfaces. */
export interface HostRecord {
  readonly link: readonly TappedPacket[];
  readonly tunnel: readonly TappedPacket[];
}

export interface Observation {
  /** The IP packets that entered the near tunnel, and that left the far one. */
  readonly sent: Buffer[];
  readonly delivered: Buffer[];
  readonly frames: (SentFrame & { readonly arrived: boolean })[];
  /** What became of each of `sent`. The sizes in them are those of whole packets. */
  readonly records: PacketRecord[];
  /** Packets that left the far tunnel and were not sent so, of whatever flow. */
  readonly wrong: number;
}

export interface Delivery extends Pick<
  Figures,
  'sent' | 'withheld' | 'lost' | 'delivered' | 'undelivered' | 'wrong'
> {
  /** Reached the far Ethernet interface. */
  arrived: number;
}

/** A frame and its packet are timed when they are read, which can be in either order. */
const TAP_SKEW_MS = 100;

/** For the guard's longest wait, on a machine that stalls as well. */
const HOLD_MS = 60_000;

/** `reader` has been given the frames that `from` sent before these. */
export function observe(from: HostRecord, to: HostRecord, reader: FrameReader): Observation {
  const counter = new DeliveryCounter(HOLD_MS);
  const sent = from.tunnel.filter(({ isOutgoing }) => isOutgoing);
  const records = sent.map(({ bytes, atMs }) => counter.sent(bytes, atMs));
  const byContent = new Map(records.toReversed().map((record) => [keyOf(record.bytes), record]));
  const originalOf = ({ bytes }: { bytes: Uint8Array }): PacketRecord | undefined =>
    byContent.get(keyOf(bytes));
  const delivered = to.tunnel.filter(({ isOutgoing }) => !isOutgoing);
  const originals = delivered.map(originalOf);

  const frames = reader.read(from.link);
  const cameOut = new Set(originals);
  const arrivals = arrivalsOf(frames, to.link, (packet) => cameOut.has(originalOf(packet)));
  const arrived = new Set(arrivals.map(({ frame }) => frame));

  const recordOf = new Map<FramedPacket, PacketRecord | undefined>();
  for (const packet of new Set(frames.flatMap(({ packets }) => packets))) {
    recordOf.set(packet, counter.take(packet.bytes, packet.bytes.length, packet.compressedLength));
  }
  const recordsIn = ({ packets }: SentFrame): PacketRecord[] =>
    packets.flatMap((packet) => recordOf.get(packet) ?? []);
  for (const frame of frames) if (!arrived.has(frame)) counter.lost(recordsIn(frame));

  let next = 0;
  function arriveUntil(untilMs: number): void {
    for (; next < arrivals.length && arrivals[next].atMs <= untilMs; next++) {
      counter.arrived(recordsIn(arrivals[next].frame), false, arrivals[next].atMs);
    }
  }
  for (const [index, { atMs, bytes }] of delivered.entries()) {
    arriveUntil(atMs + TAP_SKEW_MS);
    // What came out exactly has arrived, even if its frame was not seen or could not be read.
    const original = originals[index];
    if (original?.fate === Fate.Withheld || original?.fate === Fate.Lost) {
      counter.arrived([original], false, atMs);
    }
    counter.delivered(bytes, atMs);
  }
  arriveUntil(Infinity);

  return {
    sent: sent.map(({ bytes }) => bytes),
    delivered: delivered.map(({ bytes }) => bytes),
    frames: frames.map((frame) => ({ ...frame, arrived: arrived.has(frame) })),
    records,
    wrong: counter.wrong,
  };
}

/**
 * Which of `frames` each frame that came in on `link` is. Equal frames can hold different packets,
 * so those whose packets came out are the first to count as arrived.
 */
function arrivalsOf(
  frames: readonly SentFrame[],
  link: readonly TappedPacket[],
  cameOut: (packet: FramedPacket) => boolean,
): { frame: SentFrame; atMs: number }[] {
  const equalFrames = new Map<string, SentFrame[]>();
  const certain = frames.filter(({ packets }) => packets.some(cameOut));
  for (const frame of new Set([...certain, ...frames])) {
    addTo(equalFrames, keyOf(pad(frame.bytes)), frame);
  }
  return link.flatMap(({ isOutgoing, atMs, bytes }) => {
    const equal = isOutgoing ? undefined : equalFrames.get(keyOf(pad(bytes)));
    // The last one stays, for the link's duplicates.
    return equal ? { frame: equal.length > 1 ? equal.shift()! : equal[0], atMs } : [];
  });
}

export function deliveryOf(records: readonly PacketRecord[], wrong: number): Delivery {
  const count = (fate: Fate): number => records.filter((record) => record.fate === fate).length;
  const [sent, withheld, lost] = [records.length, count(Fate.Withheld), count(Fate.Lost)];
  const [delivered, undelivered] = [count(Fate.Delivered), count(Fate.Undelivered)];
  return { sent, withheld, lost, arrived: sent - withheld - lost, delivered, undelivered, wrong };
}

/** Of the UDP and TCP packets over IPv4 that go to or from `port` and have a payload. */
export function countDelivery(
  { records, wrong }: Pick<Observation, 'records' | 'wrong'>,
  port: number,
): Delivery {
  return deliveryOf(
    records.filter(({ bytes }) => payloadLength(bytes, port) > 0),
    wrong,
  );
}

/** -1 unless this is a UDP or TCP packet over plain IPv4, to or from `port`. */
export function payloadLength(packet: Uint8Array, port: number): number {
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
