// Follows each packet past the four places where a run was recorded. It asks the daemons nothing,
// so they cannot flatter themselves.
import { LinkType } from '../../capture/frame.ts';
import { contentsOf } from '../../capture/link-frames.ts';
import { EtherType, ipPacketOf } from '../../capture/link-layer.ts';
import { DEFAULT_LINK_SETTINGS } from '../../link/settings.ts';
import { ETHER_TYPE_OFFSET, ETHERNET_HEADER_LENGTH } from '../../link/wire/ethernet.ts';
import { readU16 } from '../../packet/bytes.ts';
import { IPV4_PLAIN, Ipv4, Protocol, Rtp, Udp } from '../../packet/headers.ts';
import { TAIL_LENGTH } from '../network/delivery.ts';
import type { TappedPacket } from '../network/host-worker.ts';
import { MIN_FRAME_LENGTH } from '../network/segment.ts';
import type { Trace } from '../simulation/figures.ts';
import { Manifests } from '../simulation/manifest.ts';
import { type Figures, meanOf } from './figures.ts';
import type { Setup } from './setup.ts';

/** Flows use this port and the even ones after it. */
export const FIRST_PORT = 5002;

/** What passed one host's interfaces. Without daemons there is no tunnel. */
export interface HostRecord {
  readonly link: readonly TappedPacket[];
  readonly tunnel?: readonly TappedPacket[];
}

export interface Recordings {
  readonly near: HostRecord;
  readonly far: HostRecord;
}

export interface Count {
  readonly figures: Omit<Figures, 'stalledMs'>;
  readonly trace: Trace;
}

type Fate = 'withheld' | 'lost' | 'undelivered' | 'wrong' | 'delivered';

interface Journey {
  readonly atMs: number;
  readonly bytes: Buffer;
  readonly payloadLength: number;
  headerBytes: number;
  fate: Fate;
}

export function countRun({ near, far }: Recordings, { speed, traffic }: Setup): Count {
  const entered = ipPackets(near, true);
  const flows = entered.filter(({ bytes }) => isTraffic(bytes));
  const clock = (atMs: number): number => (atMs - (flows[0]?.atMs ?? 0)) * speed;
  const headerLength = Ipv4.Size + Udp.Size + (traffic.kind === 'testbed' ? 0 : Rtp.Size);
  const journeys = flows.map(({ atMs, bytes }): Journey => {
    const payloadLength = bytes.length - headerLength;
    return { atMs: clock(atMs), bytes, payloadLength, headerBytes: 0, fate: 'withheld' };
  });
  const [forward, reverse] = [frames(near, true), frames(far, true)];
  const cameOut = ipPackets(far, false);
  follow(journeys, forward, frames(far, false), cameOut);

  const having = (...fates: Fate[]): number =>
    journeys.filter(({ fate }) => fates.includes(fate)).length;
  const originals = new Set(entered.map(({ bytes }) => textOf(bytes)));
  const recoveries = recoveryTimes(journeys);
  const feedback = feedbackIn(reverse, frames(near, false), clock);
  const figures = {
    sent: journeys.length,
    withheld: having('withheld'),
    lost: having('lost'),
    arrived: having('undelivered', 'wrong', 'delivered'),
    delivered: having('delivered'),
    undelivered: having('undelivered'),
    wrong: cameOut.filter(({ bytes }) => !originals.has(textOf(bytes))).length,
    meanRecoveryMs: meanOf(recoveries),
    maxRecoveryMs: recoveries.reduce((most, ms) => Math.max(most, ms), 0),
    headerBytesIn: journeys.length * headerLength,
    headerBytesOut: total(journeys, ({ headerBytes }) => headerBytes),
    feedbackBytes: total(feedback, ({ bytes }) => bytes),
    plainWireBytes: total(journeys, ({ bytes }) => padded(ETHERNET_HEADER_LENGTH + bytes.length)),
    wireBytes: total(forward, ({ bytes }) => padded(bytes.length)),
    reverseWireBytes: total(reverse, ({ bytes }) => padded(bytes.length)),
    durationMs: journeys.at(-1)?.atMs ?? 0,
  };
  const packets = journeys.map(({ atMs, headerBytes, fate }) => ({ atMs, headerBytes, fate }));
  return { figures, trace: { packets, feedback } };
}

/** ROHC leaves payloads as they are, so a packet is known by its last bytes in every form. */
function follow(
  journeys: readonly Journey[],
  framesSent: readonly TappedPacket[],
  framesArrived: readonly TappedPacket[],
  cameOut: readonly TappedPacket[],
): void {
  const byTail = new Map(journeys.map((journey) => [tailOf(journey.bytes), journey]));
  for (const packet of framesSent.flatMap(packetsIn)) {
    const journey = byTail.get(tailOf(packet));
    if (!journey) continue;
    journey.fate = 'lost';
    journey.headerBytes = packet.length - journey.payloadLength;
  }
  for (const packet of framesArrived.flatMap(packetsIn)) {
    const journey = byTail.get(tailOf(packet));
    if (journey) journey.fate = 'undelivered';
  }
  for (const { bytes } of cameOut) {
    const journey = byTail.get(tailOf(bytes));
    if (!journey || journey.fate === 'delivered') continue;
    journey.fate = bytes.equals(journey.bytes) ? 'delivered' : 'wrong';
  }
}

/** A flow that never recovers counts until the run's last packet. */
function recoveryTimes(journeys: readonly Journey[]): number[] {
  const failingSinceMs = new Map<number, number>();
  const times = [];
  for (const { atMs, bytes, fate } of journeys) {
    const port = portOf(bytes);
    const sinceMs = failingSinceMs.get(port);
    if (sinceMs === undefined) {
      if (fate === 'undelivered' || fate === 'wrong') failingSinceMs.set(port, atMs);
    } else if (fate === 'delivered') {
      times.push(atMs - sinceMs);
      failingSinceMs.delete(port);
    }
  }
  const endMs = journeys.at(-1)?.atMs ?? 0;
  return [...times, ...Array.from(failingSinceMs.values(), (sinceMs) => endMs - sinceMs)];
}

function feedbackIn(
  sent: readonly TappedPacket[],
  arrived: readonly TappedPacket[],
  clock: (atMs: number) => number,
): Trace['feedback'] {
  const contents = (frame: TappedPacket): string => packetsIn(frame).map(textOf).join();
  // Equal frames cannot be told apart, so the earlier ones count as those that arrived.
  const copies = new Map<string, number>();
  for (const key of arrived.map(contents)) copies.set(key, (copies.get(key) ?? 0) + 1);
  const manifests = new Manifests();
  return sent.filter(isOurs).flatMap((frame) => {
    manifests.read(frame.bytes, 0, frame.bytes.length);
    if (manifests.feedbackBytes === 0) return [];
    const key = contents(frame);
    const left = copies.get(key) ?? 0;
    copies.set(key, left - 1);
    return { atMs: clock(frame.atMs), bytes: manifests.feedbackBytes, lost: left <= 0 };
  });
}

/** Without the kernels' own talk, which is ARP and IPv6. */
function frames({ link }: HostRecord, isOutgoing: boolean): TappedPacket[] {
  return link.filter(
    (frame) =>
      frame.isOutgoing === isOutgoing && (isOurs(frame) || etherTypeOf(frame) === EtherType.Ipv4),
  );
}

/** The IP packets that a host's applications sent, or those that were handed to them. */
function ipPackets(host: HostRecord, isOutgoing: boolean): TappedPacket[] {
  if (host.tunnel) return host.tunnel.filter((packet) => packet.isOutgoing === isOutgoing);
  return frames(host, isOutgoing).flatMap((frame) =>
    packetsIn(frame).map((bytes) => ({ ...frame, bytes })),
  );
}

/** ROHC packets, or an IP packet that travels as it is. */
function packetsIn({ bytes }: TappedPacket): Buffer[] {
  const time = { seconds: 0, nanoseconds: 0, fine: false };
  const frame = { ...time, linkType: LinkType.Ethernet, bytes, originalLength: bytes.length };
  const plain = ipPacketOf(frame);
  // These are all parts of `bytes`, and so Buffers too.
  if (typeof plain !== 'string') return [plain as Buffer];
  const contents = contentsOf(frame, DEFAULT_LINK_SETTINGS);
  if (typeof contents === 'string' || contents.kind === 'agreement') return [];
  return (contents.kind === 'ip' ? [contents.packet] : contents.packets) as Buffer[];
}

function isOurs(frame: TappedPacket): boolean {
  const { etherType, controlEtherType } = DEFAULT_LINK_SETTINGS;
  return etherTypeOf(frame) === etherType || etherTypeOf(frame) === controlEtherType;
}

function isTraffic(packet: Buffer): boolean {
  const isUdp = packet[0] === IPV4_PLAIN && packet[Ipv4.Protocol] === Protocol.Udp;
  return isUdp && portOf(packet) >= FIRST_PORT;
}

const etherTypeOf = ({ bytes }: TappedPacket): number => readU16(bytes, ETHER_TYPE_OFFSET);
const portOf = (packet: Buffer): number => readU16(packet, Ipv4.Size + Udp.DestinationPort);
const textOf = (bytes: Buffer): string => bytes.toString('latin1');
const tailOf = (bytes: Buffer): string => textOf(bytes.subarray(-TAIL_LENGTH));
const padded = (frameLength: number): number => Math.max(MIN_FRAME_LENGTH, frameLength);

function total<Item>(items: readonly Item[], amountOf: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + amountOf(item), 0);
}
