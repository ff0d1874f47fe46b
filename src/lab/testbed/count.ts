// The figures of a run, from what was recorded at its two hosts.
import { EtherType } from '../../capture/link-layer.ts';
import { IPV4_PLAIN, Ipv4, Rtp, Udp } from '../../packet/headers.ts';
import { Fate, type PacketRecord } from '../delivery.ts';
import { pad, wireLength } from '../ethernet.ts';
import { FrameReader, ordinaryPacketIn } from '../network/frame-reader.ts';
import { deliveryOf, type HostRecord, type Observation, observe } from '../network/observation.ts';
import { udpPortOf } from '../network/probe.ts';
import { type Figures, maxOf, meanOf, sumOf, type Trace, traceOf } from '../results.ts';
import type { Setup } from './setup.ts';

/** Flows use this port and the even ones after it. */
export const FIRST_PORT = 5002;

/** Times are the experiment's unless they say not. */
export interface TestbedFigures extends Figures {
  /** Reached the far Ethernet interface. */
  arrived: number;
  /** From a packet that arrived in vain to the next of its flow that was delivered exactly. */
  meanRecoveryMs: number;
  maxRecoveryMs: number;
  /** Real time that the sender lost, and did not make up, because the machine was busy. */
  stalledMs: number;
}

/** Without daemons there is no tunnel. */
export interface Recording extends Partial<HostRecord> {
  /** The link's frames from before the daemons started until the run did. */
  readonly before: HostRecord['link'];
  readonly link: HostRecord['link'];
}

export type Recordings = Readonly<Record<'near' | 'far', Recording>>;

export function countRun(
  { near, far }: Recordings,
  { speed, traffic }: Setup,
): { figures: Omit<TestbedFigures, 'stalledMs'>; trace: Trace } {
  const [forward, reverse] = [observeRun(near, far), observeRun(far, near)];
  const records = forward.records.filter(({ bytes }) => udpPortOf(bytes) >= FIRST_PORT);
  const clock = (atMs: number): number => (atMs - (records[0]?.sentMs ?? 0)) * speed;
  const headerLength = Ipv4.Size + Udp.Size + (traffic.kind === 'testbed' ? 0 : Rtp.Size);
  for (const record of records) {
    const payloadLength = record.bytes.length - headerLength;
    record.headerBytesOut = Math.max(0, record.headerBytesOut - payloadLength);
  }

  const packets = records.map((record) => traceOf(record, clock(record.sentMs)));
  const feedback = reverse.frames
    .filter(({ feedbackBytes }) => feedbackBytes > 0)
    .map((frame) => ({
      atMs: clock(frame.atMs),
      bytes: frame.feedbackBytes,
      lost: !frame.arrived,
    }));
  const recoveries = recoveryTimes(records).map((ms) => ms * speed);
  const figures = {
    ...deliveryOf(records, forward.wrong),
    meanRecoveryMs: meanOf(recoveries),
    maxRecoveryMs: maxOf(recoveries),
    headerBytesIn: records.length * headerLength,
    headerBytesOut: sumOf(packets.map(({ headerBytes }) => headerBytes)),
    feedbackBytes: sumOf(feedback.map(({ bytes }) => bytes)),
    plainWireBytes: sumOf(records.map(({ bytes }) => wireLength(bytes.length))),
    wireBytes: wireBytesOf(forward),
    reverseWireBytes: wireBytesOf(reverse),
    durationMs: packets.at(-1)?.atMs ?? 0,
  };
  return { figures, trace: { packets, feedback } };
}

function observeRun(from: Recording, to: Recording): Observation {
  const reader = new FrameReader();
  reader.read(from.before);
  return observe(withTunnel(from), withTunnel(to), reader);
}

/** Ordinary IPv4 enters and leaves by the link itself. */
function withTunnel({ link, tunnel }: Recording): HostRecord {
  tunnel ??= link.flatMap((frame) => {
    const packet = ordinaryPacketIn(frame.bytes);
    return packet?.[0] === IPV4_PLAIN ? { ...frame, bytes: Buffer.from(packet) } : [];
  });
  return { link, tunnel };
}

/** Without the kernels' own talk, which is ARP and IPv6. */
function wireBytesOf({ frames }: Observation): number {
  const counted = frames.filter(({ isOurs, etherType }) => isOurs || etherType === EtherType.Ipv4);
  return sumOf(counted.map(({ bytes }) => pad(bytes).length));
}

/** In real time. A flow that never recovers counts until the run's last packet. */
function recoveryTimes(records: readonly PacketRecord[]): number[] {
  const failingSinceMs = new Map<number, number>();
  const times = [];
  for (const { sentMs, bytes, fate } of records) {
    const port = udpPortOf(bytes);
    const sinceMs = failingSinceMs.get(port);
    if (sinceMs === undefined) {
      if (fate === Fate.Undelivered || fate === Fate.Wrong) failingSinceMs.set(port, sentMs);
    } else if (fate === Fate.Delivered) {
      times.push(sentMs - sinceMs);
      failingSinceMs.delete(port);
    }
  }
  const endMs = records.at(-1)?.sentMs ?? 0;
  return [...times, ...Array.from(failingSinceMs.values(), (sinceMs) => endMs - sinceMs)];
}
