// Watches traffic between two running daemons, on both tunnels and both Ethernet interfaces.
import type { ChannelModel } from '../channel.ts';
import type { Bridge } from './bridge.ts';
import { openUdpFlow, type UdpEnd } from './flows.ts';
import { FrameReader } from './frame-reader.ts';
import type { TappedPacket } from './host-worker.ts';
import { type Host, LINK_INTERFACE } from './host.ts';
import { type Observation, observe } from './observation.ts';
import { probe, PROBE_PORT } from './probe.ts';

export interface Conditions {
  readonly forward?: ChannelModel;
  readonly reverse?: ChannelModel;
  readonly seed?: number;
}

/** Its observations include the meter's own probes. */
export interface Measurement<Result = unknown> {
  /** What the traffic resolved to. */
  readonly result: Result;
  readonly forward: Observation;
  readonly reverse: Observation;
}

interface End {
  readonly host: Host;
  readonly socket: UdpEnd;
  readonly reader: FrameReader;
  /** What has passed its tunnel since the last flush. */
  outgoing: TappedPacket[];
  incoming: TappedPacket[];
}

export class Meter {
  private constructor(
    private readonly bridge: Bridge,
    private readonly ends: readonly End[],
  ) {}

  /**
   * Resolves once the tunnel carries packets both ways. It has `startDaemons` called, since it must
   * see the link's frames from the first.
   */
  static async attach(
    bridge: Bridge,
    near: Host,
    far: Host,
    startDaemons: () => Promise<unknown>,
  ): Promise<Meter> {
    await Promise.all([near, far].map((host) => host.startTap(LINK_INTERFACE)));
    await startDaemons();
    const sockets = await openUdpFlow(near, far, PROBE_PORT);
    const ends = [near, far].map((host, side) => {
      return { host, socket: sockets[side], reader: new FrameReader(), outgoing: [], incoming: [] };
    });
    const meter = new Meter(bridge, ends);
    await meter.measure({}, async () => {});
    return meter;
  }

  /** Runs `traffic` under `conditions`, waits for all that is under way, and leaves the link clean. */
  async measure<Result>(
    conditions: Conditions,
    traffic: () => Promise<Result>,
  ): Promise<Measurement<Result>> {
    const { bridge, ends } = this;
    const hosts = ends.map(({ host }) => host);
    await Promise.all(ends.map(startOver));
    await this.flushBothWays();
    await setConditions(bridge, hosts, conditions);
    const result = await traffic();
    await setConditions(bridge, hosts, {});
    const tunnels = await this.flushBothWays();
    const links = await Promise.all(hosts.map((host) => host.takeTapped(LINK_INTERFACE)));
    await Promise.all(hosts.map((host) => host.stopTap()));
    const [forward, reverse] = tunnels.map((tunnel, from) =>
      observe({ tunnel, link: links[from] }, { tunnel, link: links[1 - from] }, ends[from].reader),
    );
    return { result, forward, reverse };
  }

  /** For each direction, what entered one tunnel and left the other, up to the same probe. */
  private async flushBothWays(): Promise<TappedPacket[][]> {
    const { ends } = this;
    const payloads = await Promise.all(
      ends.map(({ socket }, from) => probe(socket, ends[1 - from].socket)),
    );
    for (const { host, outgoing, incoming } of ends) {
      for (const packet of await host.takeTapped()) {
        (packet.isOutgoing ? outgoing : incoming).push(packet);
      }
    }
    return payloads.map((payload, from) => {
      const isLast = ({ bytes }: TappedPacket): boolean =>
        bytes.subarray(-payload.length).equals(payload);
      return [ends[from].outgoing, ends[1 - from].incoming].flatMap((packets) =>
        packets.splice(0, packets.findIndex(isLast) + 1),
      );
    });
  }
}

async function startOver(end: End): Promise<void> {
  end.reader.read((await end.host.readTap(LINK_INTERFACE)).packets);
  [end.outgoing, end.incoming] = [[], []];
  await end.host.tapTunnel();
}

export async function setConditions(
  bridge: Pick<Bridge, 'setChannel'>,
  [near, far]: readonly Host[],
  { forward = {}, reverse = {}, seed }: Conditions,
): Promise<void> {
  await bridge.setChannel(far, near, reverse, seed);
  await bridge.setChannel(near, far, forward, seed);
}
