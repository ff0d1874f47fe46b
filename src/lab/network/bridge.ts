// The segment that joins the hosts. It runs in a process of its own: see segment.ts for its effect.
import type { ChannelModel } from '../channel.ts';
import type { BridgeMethods } from './bridge-worker.ts';
import { type Host, LINK_INTERFACE } from './host.ts';
import type { Namespace } from './namespace.ts';
import type { FrameCount, RecordedFrame } from './segment.ts';
import { Worker } from './worker.ts';

export class Bridge {
  private readonly worker: Worker<BridgeMethods>;

  constructor(private readonly namespace: Namespace) {
    this.worker = new Worker(namespace, 'bridge-worker');
  }

  /**
   * Gives each host its `eth0`, which is a TAP device that the bridge holds open. A veth would hand
   * over frames with unfinished checksums and unsegmented TCP, unless ethtool were there to stop it.
   */
  async connect(hosts: readonly Host[], mtu: number): Promise<void> {
    const ports = hosts.map(({ index }) => `port${index}`);
    await this.worker.call('open', ports);
    const moves = hosts.map(
      ({ index, namespace }) => `link set ${ports[index]} netns ${namespace.pid}`,
    );
    await this.namespace.run(['ip', '-batch', '-'], `${moves.join('\n')}\n`);
    await Promise.all(hosts.map((host) => configureLink(host, ports[host.index], mtu)));
  }

  /** From now on, frames from one host to the other pass through `model`. */
  setChannel(from: Host, to: Host, model: ChannelModel, seed = 1): Promise<void> {
    return this.worker.call('setChannel', { from: from.index, to: to.index }, model, seed);
  }

  /** Totals since the start, for each direction and EtherType. */
  counters(): Promise<FrameCount[]> {
    return this.worker.call('counters');
  }

  startRecording(): Promise<void> {
    return this.worker.call('startRecording');
  }

  stopRecording(): Promise<RecordedFrame[]> {
    return this.worker.call('stopRecording');
  }

  /** Hands frames to a host, padded, as if from a station that is not in the lab. */
  inject(to: Host, frames: readonly Uint8Array[]): Promise<void> {
    return this.worker.call('inject', to.index, frames);
  }
}

/** Long enough that the bridge, when it is slow to be scheduled, loses nothing of its own. */
const QUEUE_LENGTH = 10_000;

/** Turns the host's interface `port` into its `eth0`. */
export async function configureLink(host: Host, port: string, mtu: number): Promise<void> {
  const commands = [
    `link set ${port} name ${LINK_INTERFACE} address ${host.mac} mtu ${mtu} txqueuelen ${QUEUE_LENGTH}`,
    `address add ${host.linkAddress}/24 dev ${LINK_INTERFACE}`,
    `link set ${LINK_INTERFACE} up`,
    'link set lo up',
  ];
  await host.run(['ip', '-batch', '-'], `${commands.join('\n')}\n`);
}
