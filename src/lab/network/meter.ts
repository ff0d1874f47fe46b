// Watches traffic between two hosts at three points: into the tunnel, on the bridge, and out of the
// far tunnel. It asks the daemons nothing, so they cannot flatter themselves.
import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:dgram';
import type { ChannelModel } from '../channel.ts';
import type { Bridge } from './bridge.ts';
import type { Host } from './host.ts';
import type { RecordedFrame } from './segment.ts';
import { waitUntil } from './wait.ts';

/** One direction, with the meter's own probes. Packets are whole IP packets. */
export interface Observation {
  readonly sent: Buffer[];
  readonly frames: RecordedFrame[];
  readonly delivered: Buffer[];
}

export interface Conditions {
  readonly forward?: ChannelModel;
  readonly reverse?: ChannelModel;
  readonly seed?: number;
}

export interface Measurement<Result = unknown> {
  /** What the traffic resolved to. */
  readonly result: Result;
  readonly forward: Observation;
  readonly reverse: Observation;
}

/** The discard port (RFC 863). */
const PROBE_PORT = 9;
const PROBE_INTERVAL_MS = 20;

/** Begins every probe, so that probes can be left out of sums. */
const PROBE_MARK = Buffer.from('rohcd lab probe');

interface End {
  readonly host: Host;
  readonly socket: Socket;
  /** What its tap has seen since the last cut. */
  readonly outgoing: Buffer[];
  readonly incoming: Buffer[];
}

type Cut = Omit<Observation, 'frames'>;

export class Meter {
  private constructor(
    private readonly bridge: Bridge,
    private readonly near: End,
    private readonly far: End,
  ) {}

  /** Needs both daemons running, and resolves once the tunnel carries packets both ways. */
  static async attach(bridge: Bridge, near: Host, far: Host): Promise<Meter> {
    const [nearEnd, farEnd] = await Promise.all([openEnd(near), openEnd(far)]);
    const meter = new Meter(bridge, nearEnd, farEnd);
    await meter.measure({}, async () => {});
    return meter;
  }

  /** Runs `traffic` under `conditions`, waits for all that is under way, and leaves the link clean. */
  async measure<Result>(
    conditions: Conditions,
    traffic: () => Promise<Result>,
  ): Promise<Measurement<Result>> {
    await Promise.all([startTap(this.near), startTap(this.far)]);
    await this.cutBothWays();
    await this.bridge.startRecording();
    await this.setConditions(conditions);
    const result = await traffic();
    await this.setConditions({});
    const [forward, reverse] = await this.cutBothWays();
    const frames = await this.bridge.stopRecording();
    await Promise.all([this.near.host.stopTap(), this.far.host.stopTap()]);
    return {
      result,
      forward: { ...forward, frames: framesBetween(this.near, this.far, frames) },
      reverse: { ...reverse, frames: framesBetween(this.far, this.near, frames) },
    };
  }

  private async setConditions({ forward = {}, reverse = {}, seed }: Conditions): Promise<void> {
    await this.bridge.setChannel(this.near.host, this.far.host, forward, seed);
    await this.bridge.setChannel(this.far.host, this.near.host, reverse, seed);
  }

  private cutBothWays(): Promise<[Cut, Cut]> {
    return Promise.all([cut(this.near, this.far), cut(this.far, this.near)]);
  }
}

async function openEnd(host: Host): Promise<End> {
  const socket = await host.udpSocket(host.tunnelAddress, PROBE_PORT);
  return { host, socket, outgoing: [], incoming: [] };
}

function startTap({ host, outgoing, incoming }: End): Promise<void> {
  outgoing.length = incoming.length = 0;
  return host.tapTunnel();
}

async function readTap({ host, outgoing, incoming }: End): Promise<void> {
  for (const packet of await host.takeTapped()) {
    (packet.isOutgoing ? outgoing : incoming).push(packet.bytes);
  }
}

/**
 * Sends probes until one crosses, and takes what both taps saw before it. A clean link keeps order,
 * so the two lists then cover the same packets, with no guess at how long they take.
 */
async function cut(from: End, to: End): Promise<Cut> {
  const round = Buffer.concat([PROBE_MARK, randomBytes(8)]);
  const crossedAt = (): number => to.incoming.findLastIndex((packet) => packet.includes(round));
  await waitUntil(
    `a packet to cross the tunnel to ${to.host.tunnelAddress}`,
    async () => {
      await readTap(to);
      if (crossedAt() >= 0) return true;
      from.socket.send([round, randomBytes(8)], PROBE_PORT, to.host.tunnelAddress);
      return false;
    },
    PROBE_INTERVAL_MS,
  );
  const delivered = to.incoming.splice(0, crossedAt() + 1);
  const probe = delivered[delivered.length - 1];
  const payload = probe.subarray(probe.indexOf(round));
  await readTap(from);
  const sentAt = from.outgoing.findIndex((packet) => packet.includes(payload));
  return { sent: from.outgoing.splice(0, sentAt + 1), delivered };
}

function framesBetween(from: End, to: End, frames: RecordedFrame[]): RecordedFrame[] {
  return frames.filter((frame) => frame.from === from.host.index && frame.to === to.host.index);
}

/** Whether this is one of the meter's own packets, or a frame with one in it. */
export function holdsProbe(bytes: Buffer): boolean {
  return bytes.includes(PROBE_MARK);
}
