// The engine's CPU time for each packet: beside rohc-lib, between modes, and as flows multiply.
import { formatCount, formatNumber } from '../../dist/cli/format.js';
import type { Options } from '../../dist/index.js';
import { atLeast, atMost, type Plan, printTable } from '../report.ts';
import { formatSamples, interleave, median, ratios, type Samples } from '../samples.ts';
import { Replay, type Timing } from './ours.ts';
import { buildDriver, RohcLibReplay } from './rohc-lib.ts';
import {
  chosenTraffic,
  openingWorkload,
  steadyWorkload,
  type Traffic,
  type Workload,
} from './workload.ts';

const FLOW_COUNTS = [1, 1000];
const OPENED_FLOWS = 1000;
/** So few packets are soon done, so a round has many new engines. */
const OPENING_REPEATS = 10;

/** Untimed rounds, in which V8 compiles what this workload needs. */
const WARM_UP_ROUNDS = 2;

const roundsOf = ({ quick }: Plan): number => (quick ? 5 : 15);
const packetsOf = ({ quick }: Plan): number => (quick ? 20_000 : 50_000);

function totals(timings: readonly Timing[]): Samples {
  return timings.map(({ compressNs, decompressNs }) => compressNs + decompressNs);
}

function describe(timings: readonly Timing[]): string[] {
  const compress = formatNumber(median(timings.map(({ compressNs }) => compressNs)));
  const decompress = formatNumber(median(timings.map(({ decompressNs }) => decompressNs)));
  return [`${compress} + ${decompress}`, formatSamples(totals(timings))];
}

async function race(
  plan: Plan,
  contenders: readonly (Replay | RohcLibReplay)[],
  repeats = 1,
): Promise<Timing[][]> {
  const runs = contenders.map((contender) => () => contender.time(repeats));
  const timings = await interleave(WARM_UP_ROUNDS + roundsOf(plan), runs);
  return timings.map((rounds) => rounds.slice(WARM_UP_ROUNDS));
}

/** V8 makes quicker code for a process that has only ever seen one profile. A router sees them all. */
function mixProfiles(plan: Plan): void {
  for (const traffic of chosenTraffic(plan)) new Replay(steadyWorkload(traffic, 100, 5000));
}

const PEER_HEADINGS = ['ours', 'sum', 'rohc-lib', 'sum', 'bytes saved', 'speed-up', 'target'];

async function besideRohcLib(
  plan: Plan,
  driver: string | undefined,
  workload: Workload,
  { target, repeats, options }: { target: number; repeats?: number; options?: Options },
): Promise<string[]> {
  const ours = new Replay(workload, options);
  if (!driver) return describe((await race(plan, [ours], repeats))[0]);
  const theirs = await RohcLibReplay.record(driver, workload);
  const [ourTimes, theirTimes] = await race(plan, [ours, theirs], repeats);
  theirs.close();
  return [
    ...describe(ourTimes),
    ...describe(theirTimes),
    `${formatNumber(ours.savedBytes, 1)} / ${formatNumber(theirs.savedBytes, 1)}`,
    ...atLeast(ratios(totals(theirTimes), totals(ourTimes)), target),
  ];
}

export async function steadyState(plan: Plan): Promise<void> {
  const driver = buildDriver();
  mixProfiles(plan);
  const rows = [['', ...PEER_HEADINGS]];
  for (const traffic of chosenTraffic(plan)) {
    for (const flows of FLOW_COUNTS) {
      const workload = steadyWorkload(traffic, flows, packetsOf(plan));
      const target = traffic.protocol === 'tcp' ? 2 : 3;
      const cells = await besideRohcLib(plan, driver, workload, { target });
      rows.push([`${traffic.name}, ${formatCount(flows, 'flow')}`, ...cells]);
    }
  }
  printTable('Compress + decompress, ns of CPU for each packet', rows);
}

/** rohc-lib is told which packets are RTP, so ours is too: both then open the same context. */
function knownPorts({ protocol }: Traffic): Options {
  const rtpPorts = Array.from({ length: 2 * OPENED_FLOWS }, (_, index) => 5001 + index);
  return protocol === 'rtp' ? { rtpPorts } : {};
}

export async function opening(plan: Plan): Promise<void> {
  const driver = buildDriver();
  mixProfiles(plan);
  const rows = [['', ...PEER_HEADINGS]];
  for (const traffic of chosenTraffic(plan)) {
    const workload = openingWorkload(traffic, OPENED_FLOWS);
    const terms = { target: 1, repeats: OPENING_REPEATS, options: knownPorts(traffic) };
    rows.push([traffic.name, ...(await besideRohcLib(plan, driver, workload, terms))]);
  }
  printTable("Opening a context: a flow's first packet, ns of CPU", rows);
}

async function growth(plan: Plan, base: Replay, other: Replay, limit: number): Promise<string[]> {
  const [baseTimes, otherTimes] = await race(plan, [base, other]);
  const grown = ratios(totals(otherTimes), totals(baseTimes));
  return [...describe(baseTimes), ...describe(otherTimes), ...atMost(grown, limit)];
}

export async function modes(plan: Plan): Promise<void> {
  mixProfiles(plan);
  const rows = [['', 'mode o', 'sum', 'mode r', 'sum', 'ratio', 'target']];
  for (const traffic of chosenTraffic(plan)) {
    for (const flows of FLOW_COUNTS) {
      const workload = steadyWorkload(traffic, flows, packetsOf(plan));
      const reliable = new Replay(workload, { mode: 'r' });
      const cells = await growth(plan, new Replay(workload), reliable, 1.25);
      rows.push([`${traffic.name}, ${formatCount(flows, 'flow')}`, ...cells]);
    }
  }
  printTable('Mode r against mode o, ns of CPU for each packet', rows);
}

export async function manyFlows(plan: Plan): Promise<void> {
  mixProfiles(plan);
  const rows = [['', '1,000 flows', 'sum', '16,000 flows', 'sum', 'ratio', 'target']];
  for (const traffic of chosenTraffic(plan)) {
    const [few, many] = [1000, 16_000].map(
      (flows) => new Replay(steadyWorkload(traffic, flows, packetsOf(plan))),
    );
    rows.push([traffic.name, ...(await growth(plan, few, many, 1.5))]);
  }
  printTable('Many flows, ns of CPU for each packet', rows);
}
