// One run: a new lab and new daemons, so that runs are independent of each other.
import { requestStatus } from '../../daemon/control/client.ts';
import type { Status } from '../../daemon/status/status.ts';
import { reasonOf } from '../../errors.ts';
import { spedUp } from '../channel.ts';
import { Bridge } from '../network/bridge.ts';
import { type AddressKind, openUdpPair, type UdpEnd } from '../network/flows.ts';
import type { TapReading } from '../network/host-worker.ts';
import { type Host, LINK_INTERFACE, TUNNEL_INTERFACE } from '../network/host.ts';
import { Lab } from '../network/lab.ts';
import { setConditions } from '../network/meter.ts';
import type { Namespace } from '../network/namespace.ts';
import { play, type PlayOptions } from '../network/player.ts';
import { probe, PROBE_PORT } from '../network/probe.ts';
import { type StartDaemons, supervise } from '../network/supervise.ts';
import { TIMEOUT_MS, waitUntil } from '../network/wait.ts';
import { dropsOf, type RunResult, type Trace } from '../results.ts';
import {
  countRun,
  FIRST_PORT,
  type Recording,
  type Recordings,
  type TestbedFigures,
} from './count.ts';
import { NetemBridge } from './netem.ts';
import { periodOf, scheduleOf } from './schedule.ts';
import type { Setup } from './setup.ts';

export interface Run {
  readonly result: RunResult<TestbedFigures>;
  readonly trace: Trace;
  readonly recordings: Recordings;
  /**
   * Which of the kernel's queues overflowed because its reader was not scheduled in time. Such a
   * run tells of the machine, and not of rohcd.
   */
  readonly overrun?: 'daemon' | 'recorder';
}

type RunOptions = Pick<PlayOptions, 'onProgress'> & { readonly signal: AbortSignal };

type Testbed = Lab<Bridge | NetemBridge>;

const POLL_MS = 50;

/** Linux's 500 packets are too few for a busy machine at speed. */
const TUNNEL_QUEUE_LENGTH = 10_000;

/** Keeps the seeds of traffic that goes back apart from those of later runs. */
const REVERSE_SEED = 0x4000_0000;

export function runOnce(setup: Setup, seed: number, options: RunOptions): Promise<Run> {
  const intervalMs = periodOf(setup.traffic) / setup.traffic.flows / setup.speed;
  const makeBridge = (namespace: Namespace): Testbed['bridge'] =>
    setup.bridge === 'netem' ? new NetemBridge(namespace, intervalMs) : new Bridge(namespace);
  return supervise(
    options.signal,
    (signal) => Lab.createAround(makeBridge, { signal }),
    (lab, startDaemons, signal) => measure(lab, startDaemons, setup, seed, { ...options, signal }),
  );
}

async function measure(
  lab: Testbed,
  startDaemons: StartDaemons,
  setup: Setup,
  seed: number,
  options: RunOptions,
): Promise<Run> {
  const { hosts } = lab;
  const { daemons, speed } = setup;
  await Promise.all(hosts.map((host) => host.startTap(LINK_INTERFACE)));
  if (daemons) await startDaemons(daemons);
  await Promise.all(
    hosts.map((host) => (daemons ? awaitChannel(host) : knowNeighbours(host, lab))),
  );
  const addresses = daemons ? 'tunnelAddress' : 'linkAddress';
  const probes = await openUdpPair(hosts[0], hosts[1], PROBE_PORT, addresses);
  // With daemons a probe would take the first CID, which is the cheapest.
  if (!daemons) await probe(...probes);
  const flows = await openFlows(lab, setup.traffic.flows, addresses);
  const before = await Promise.all(hosts.map((host) => host.readTap(LINK_INTERFACE)));

  const { traffic } = setup;
  const schedule = scheduleOf(traffic, seed);
  const scheduleBack = traffic.twoWay ? scheduleOf(traffic, seed ^ REVERSE_SEED) : [];
  const [forward, reverse] = [setup.forward, setup.reverse].map((model) => spedUp(model, speed));
  await setConditions(lab.bridge, hosts, { forward, reverse, seed });
  const [stalledMs] = await Promise.all([
    play(schedule, flows.near, { ...options, speed }),
    play(scheduleBack, flows.far, { signal: options.signal, speed }),
  ]);
  await setConditions(lab.bridge, hosts, { seed });
  await probe(...probes, longestStayMs(setup));

  const [near, far] = await Promise.all(
    hosts.map((host, side) => readTaps(host, before[side], Boolean(daemons))),
  );
  const statuses = daemons ? await Promise.all(hosts.map(statusOf)) : [];
  const drops = dropsOf(statuses.map(({ totals }) => totals));
  const { figures, trace } = countRun({ near, far }, setup);
  const daemonOverrun = drops.tunnel_overrun || drops.link_overrun ? 'daemon' : undefined;
  return {
    result: { seed, ...figures, stalledMs, drops },
    trace,
    recordings: { near, far },
    overrun: near.hasOverrun || far.hasOverrun ? 'recorder' : daemonOverrun,
  };
}

async function awaitChannel(host: Host): Promise<void> {
  await host.run(['ip', 'link', 'set', TUNNEL_INTERFACE, 'txqueuelen', `${TUNNEL_QUEUE_LENGTH}`]);
  const isUp = async (): Promise<boolean> => {
    const [{ sending, receiving }] = (await statusOf(host)).peers;
    return sending !== undefined && receiving !== undefined;
  };
  await waitUntil('the daemons to negotiate', isUp, POLL_MS);
  await host.startTap(TUNNEL_INTERFACE);
}

/** The daemons know each other's MAC, so ordinary IP should not lose packets to ARP either. */
async function knowNeighbours(host: Host, { hosts }: Testbed): Promise<void> {
  for (const { linkAddress, mac } of hosts.filter((other) => other !== host)) {
    await host.run([
      'ip',
      'neighbour',
      'replace',
      linkAddress,
      'lladdr',
      mac,
      'dev',
      LINK_INTERFACE,
    ]);
  }
}

async function openFlows(
  { hosts: [a, b] }: Testbed,
  count: number,
  addresses: AddressKind,
): Promise<Record<'near' | 'far', UdpEnd[]>> {
  const pairs = [];
  for (let flow = 0; flow < count; flow++) {
    pairs.push(await openUdpPair(a, b, FIRST_PORT + 2 * flow, addresses));
  }
  return { near: pairs.map(([near]) => near), far: pairs.map(([, far]) => far) };
}

/** In real time. */
function longestStayMs({ forward, speed }: Setup): number {
  const { delayMs = 0, jitterMs = 0, queueMs = 0 } = forward;
  return (delayMs + jitterMs + queueMs) / speed;
}

async function readTaps(
  host: Host,
  before: TapReading,
  hasTunnel: boolean,
): Promise<Recording & { readonly hasOverrun: boolean }> {
  const link = await host.readTap(LINK_INTERFACE);
  const tunnel = hasTunnel ? await host.readTap(TUNNEL_INTERFACE) : undefined;
  const hasOverrun = before.hasOverrun || link.hasOverrun || tunnel?.hasOverrun === true;
  return { before: before.packets, link: link.packets, tunnel: tunnel?.packets, hasOverrun };
}

/** On a very busy machine a daemon can be slower to answer than its clients are prepared for. */
async function statusOf({ namespace, controlSocket }: Host): Promise<Status> {
  const deadlineMs = performance.now() + TIMEOUT_MS;
  for (;;) {
    try {
      return await requestStatus(namespace.outsidePath(controlSocket));
    } catch (error) {
      if (!reasonOf(error).includes('timed out') || performance.now() > deadlineMs) throw error;
    }
  }
}
