// The kernel's own bridge, with netem on the port by which each direction leaves it (tc-netem(8)).
import { setTimeout as sleep } from 'node:timers/promises';
import { type ChannelModel, MAX_IN_FLIGHT, withDefaults } from '../channel.ts';
import { ETHERNET_HEADER_LENGTH } from '../ethernet.ts';
import { configureLink } from '../network/bridge.ts';
import type { Host } from '../network/host.ts';
import { Namespace } from '../network/namespace.ts';
import { MissingProgram, Scope } from '../network/process.ts';

/** At any rate netem keeps jitter from reordering; this one delays nothing. */
const ORDER_KEEPING_RATE = '100gbit';

/** tbf's bucket must hold the longest frame. */
const BUCKET_BYTES = ETHERNET_HEADER_LENGTH + 1500;

const POLL_MS = 20;

export class NetemBridge {
  private readonly impaired = new Set<string>();

  /** `intervalMs` is the usual time between frames, by which netem's reordering is timed. */
  constructor(
    private readonly namespace: Namespace,
    private readonly intervalMs: number,
  ) {}

  async connect(hosts: readonly Host[], mtu: number): Promise<void> {
    await this.batch('ip', [
      'link add bridge0 up type bridge mcast_snooping 0',
      ...hosts.flatMap((host) => [
        `link add ${portOf(host)} type veth peer name uplink netns ${host.namespace.pid}`,
        `link set ${portOf(host)} mtu ${mtu} master bridge0 up`,
      ]),
    ]);
    await Promise.all(hosts.map((host) => configureLink(host, 'uplink', mtu)));
  }

  /** Waits for the frames that the last model still holds, since removing it would lose them. */
  async setChannel(_from: Host, to: Host, model: ChannelModel): Promise<void> {
    const port = portOf(to);
    if (this.impaired.delete(port)) {
      while (await this.holdsFrames(port)) await sleep(POLL_MS);
      await this.batch('tc', [`qdisc delete dev ${port} root`]);
    }
    const chain = qdiscsFor(model, this.intervalMs).map((qdisc, above) => {
      const parent = above === 0 ? 'root' : `parent ${above}:1`;
      return `qdisc add dev ${port} ${parent} handle ${above + 1}: ${qdisc}`;
    });
    if (chain.length === 0) return;
    await this.batch('tc', chain);
    this.impaired.add(port);
  }

  private async holdsFrames(port: string): Promise<boolean> {
    const shown = await this.namespace.run(['tc', '-statistics', 'qdisc', 'show', 'dev', port]);
    return /backlog \S+ [1-9]\d*p/.test(shown);
  }

  private async batch(program: 'ip' | 'tc', commands: string[]): Promise<void> {
    await this.namespace.run([program, '-batch', '-'], `${commands.join('\n')}\n`);
  }
}

function portOf({ index }: Host): string {
  return `port${index}`;
}

/** In the order in which a frame passes them; none for a clean channel. */
export function qdiscsFor(model: ChannelModel, intervalMs: number): string[] {
  const full = withDefaults(model);
  const netems = [[...lossOptions(full), ...delayOptions(full)], reorderOptions(full, intervalMs)]
    .filter((options) => options.length > 0)
    .map((options) => `netem limit ${MAX_IN_FLIGHT} ${options.join(' ')}`);
  return full.rateKbps === Infinity ? netems : [...netems, tokenBucket(full)];
}

/** The Gilbert-Elliott model, because netem's correlation does not give the loss asked for. */
function lossOptions({ loss, burstLoss, burstLength }: Required<ChannelModel>): string[] {
  if (loss === 0 && burstLoss === 0) return [];
  const toBad = burstLoss / (1 - burstLoss) / burstLength;
  const [toGood, lostWhenBad, lostWhenGood] = [1 / burstLength, 1, loss];
  return ['loss gemodel', ...[toBad, toGood, lostWhenBad, lostWhenGood].map(percent)];
}

/** netem's jitter goes both ways from the delay. */
function delayOptions({ delayMs, jitterMs, duplicate }: Required<ChannelModel>): string[] {
  const options = duplicate > 0 ? [`duplicate ${percent(duplicate)}`] : [];
  if (jitterMs > 0) {
    const delay = `delay ${time(delayMs + jitterMs / 2)} ${time(jitterMs / 2)}`;
    options.push(delay, `rate ${ORDER_KEEPING_RATE}`);
  } else if (delayMs > 0) {
    options.push(`delay ${time(delayMs)}`);
  }
  return options;
}

/** What netem calls reordered is what it lets go at once, past those that it delays. */
function reorderOptions(
  { reorder, reorderDepth }: Required<ChannelModel>,
  intervalMs: number,
): string[] {
  if (reorder === 0) return [];
  return [`delay ${time((reorderDepth + 0.5) * intervalMs)}`, `reorder ${percent(1 - reorder)}`];
}

/** netem's own rate has no least frame, and its queue cannot be bounded apart from the delay. */
function tokenBucket({ rateKbps, queueMs, minFrameBytes }: Required<ChannelModel>): string {
  const limit = Math.max(BUCKET_BYTES, Math.ceil((rateKbps * queueMs) / 8));
  const rate = Math.round(1000 * rateKbps);
  return `tbf rate ${rate}bit burst ${BUCKET_BYTES} limit ${limit} mpu ${minFrameBytes}`;
}

function percent(share: number): string {
  return `${Number((100 * share).toFixed(6))}%`;
}

function time(ms: number): string {
  return `${Math.ceil(1000 * ms)}us`;
}

/** Why netem cannot play these channels on this machine; undefined if it can. */
export async function netemObstacle(models: readonly ChannelModel[]): Promise<string | undefined> {
  if (models.some(({ outages }) => outages?.length)) return 'netem has no timed outages';
  // Reordering takes a second netem, and Linux refuses that beside one that duplicates.
  if (models.some(({ duplicate, reorder }) => duplicate && reorder)) {
    return 'netem cannot both duplicate and reorder';
  }
  const scope = new Scope();
  try {
    const namespace = await Namespace.createFirst(scope);
    const trials: [string, string[]][] = [
      ['netem', ['tc', 'qdisc', 'add', 'dev', 'lo', 'root', 'netem']],
      ['bridge', ['ip', 'link', 'add', 'type', 'bridge']],
      ['veth', ['ip', 'link', 'add', 'type', 'veth']],
    ];
    for (const [feature, command] of trials) {
      try {
        await namespace.run(command);
      } catch (error) {
        if (error instanceof MissingProgram) throw error;
        return `this kernel has no ${feature}`;
      }
    }
    return undefined;
  } finally {
    await scope.close();
  }
}
