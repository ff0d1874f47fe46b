// One run: a new lab and new daemons, so that runs are independent of each other.
import { requestStatus } from '../../daemon/control-client.ts';
import type { Status } from '../../daemon/status.ts';
import { reasonOf } from '../../errors.ts';
import { type ChannelModel, spedUp } from '../channel.ts';
import { Bridge } from '../network/bridge.ts';
import { type AddressKind, openUdpPair, type UdpEnd } from '../network/flows.ts';
import { type Host, LINK_INTERFACE, TUNNEL_INTERFACE } from '../network/host.ts';
import { Lab } from '../network/lab.ts';
import type { Namespace } from '../network/namespace.ts';
import { type StartDaemons, supervise } from '../network/supervise.ts';
import { PATIENCE_MS, waitUntil } from '../network/wait.ts';
import type { Trace } from '../simulation/figures.ts';
import { countRun, FIRST_PORT, type HostRecord, type Recordings } from './count.ts';
import type { RunResult } from './figures.ts';
import { NetemBridge } from './netem.ts';
import { periodOf, play, type Playing, scheduleOf } from './player.ts';
import type { Setup } from './setup.ts';

export interface Run {
  readonly result: RunResult;
  readonly trace: Trace;
  /** From before the daemons started, so that the link's frames can be decoded. */
  readonly recordings: Recordings;
  /**
   * Which of the kernel's queues overflowed because its reader was not scheduled in time. Such a
   * run tells of the machine, and not of rohcd.
   */
  readonly overrun?: 'daemon' | 'recorder';
}

export type Watching = Omit<Playing, 'speed'>;

type Testbed = Lab<Bridge | NetemBridge>;

/** The discard port (RFC 863). */
const PROBE_PORT = 9;
const POLL_MS = 50;

/** Linux's 500 packets are too few for a busy machine at speed. */
const TUNNEL_QUEUE_LENGTH = 10_000;

/** Keeps the seeds of traffic that goes back apart from those of later runs. */
const REVERSE_SEED = 0x4000_0000;

export function runOnce(setup: Setup, seed: number, watching: Watching): Promise<Run> {
  const intervalMs = periodOf(setup.traffic) / setup.traffic.flows / setup.speed;
  const makeBridge = (namespace: Namespace): Testbed['bridge'] =>
    setup.bridge === 'netem' ? new NetemBridge(namespace, intervalMs) : new Bridge(namespace);
  return supervise(
    watching.signal,
    (signal) => Lab.createAround(makeBridge, { signal }),
    (lab, startDaemons, signal) => measure(lab, startDaemons, setup, seed, { ...watching, signal }),
  );
}

async function measure(
  lab: Testbed,
  startDaemons: StartDaemons,
  setup: Setup,
  seed: number,
  watching: Watching,
): Promise<Run> {
  const { hosts } = lab;
  const { daemons, speed } = setup;
  await Promise.all(hosts.map((host) => host.startTap(LINK_INTERFACE)));
  if (daemons) await startDaemons(daemons);
  await Promise.all(
    hosts.map((host) => (daemons ? awaitChannel(host) : knowNeighbours(host, lab))),
  );
  const addresses = daemons ? 'tunnelAddress' : 'linkAddress';
  const probe = await openUdpPair(hosts[0], hosts[1], PROBE_PORT, addresses);
  // With daemons a probe would take the first CID, which is the cheapest.
  if (!daemons) await cross(probe);
  const flows = await openFlows(lab, setup.traffic.flows, addresses);
  const prelude = await Promise.all(hosts.map((host) => host.readTap(LINK_INTERFACE)));

  const { traffic } = setup;
  const cues = scheduleOf(traffic, seed);
  const cuesBack = traffic.twoWay ? scheduleOf(traffic, seed ^ REVERSE_SEED) : [];
  await setChannels(lab, spedUp(setup.forward, speed), spedUp(setup.reverse, speed), seed);
  const [stalledMs] = await Promise.all([
    play(cues, flows.near, { ...watching, speed }),
    play(cuesBack, flows.far, { signal: watching.signal, speed }),
  ]);
  await setChannels(lab, {}, {}, seed);
  await cross(probe, longestStayMs(setup));

  const [near, far] = await Promise.all(hosts.map((host) => readTaps(host, Boolean(daemons))));
  const drops = dropsOf(daemons ? await Promise.all(hosts.map(statusOf)) : []);
  const { figures, trace } = countRun({ near, far }, setup);
  const daemonOverrun = drops.tunnel_overrun || drops.link_overrun ? 'daemon' : undefined;
  return {
    result: { seed, ...figures, stalledMs, drops },
    trace,
    recordings: {
      near: { tunnel: near.tunnel, link: prelude[0].packets.concat(near.link) },
      far: { tunnel: far.tunnel, link: prelude[1].packets.concat(far.link) },
    },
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

async function setChannels(
  { bridge, hosts: [near, far] }: Testbed,
  forward: ChannelModel,
  reverse: ChannelModel,
  seed: number,
): Promise<void> {
  await bridge.setChannel(far, near, reverse, seed);
  await bridge.setChannel(near, far, forward, seed);
}

/** In real time. */
function longestStayMs({ forward, speed }: Setup): number {
  const { delayMs = 0, jitterMs = 0, queueMs = 0 } = forward;
  return (delayMs + jitterMs + queueMs) / speed;
}

/** A clean link keeps order, so once a probe has come out, so has all that will. */
async function cross([near, far]: [UdpEnd, UdpEnd], delayMs = 0): Promise<void> {
  const mark = Buffer.from(`probe ${near.sent.length}`);
  const hasCrossed = (): boolean => {
    if (far.received.some((payload) => payload.equals(mark))) return true;
    near.send(mark);
    return false;
  };
  await waitUntil('a packet to cross the link', hasCrossed, POLL_MS + delayMs / 10, delayMs);
}

async function readTaps(
  host: Host,
  hasTunnel: boolean,
): Promise<HostRecord & { readonly hasOverrun: boolean }> {
  const link = await host.readTap(LINK_INTERFACE);
  const tunnel = hasTunnel ? await host.readTap(TUNNEL_INTERFACE) : undefined;
  const hasOverrun = link.hasOverrun || tunnel?.hasOverrun === true;
  return { link: link.packets, tunnel: tunnel?.packets, hasOverrun };
}

/** On a very busy machine a daemon can be slower to answer than its clients are prepared for. */
async function statusOf({ namespace, controlSocket }: Host): Promise<Status> {
  const deadlineMs = performance.now() + PATIENCE_MS;
  for (;;) {
    try {
      return await requestStatus(namespace.outsidePath(controlSocket));
    } catch (error) {
      if (!reasonOf(error).includes('timed out') || performance.now() > deadlineMs) throw error;
    }
  }
}

function dropsOf(statuses: readonly Status[]): Record<string, number> {
  const drops: Record<string, number> = {};
  for (const [reason, count] of statuses.flatMap(({ totals }) => Object.entries(totals.drops))) {
    if (count > 0) drops[reason] = (drops[reason] ?? 0) + count;
  }
  return drops;
}
