// The engine's CPU time for each packet: beside rohc-lib, and between modes.
import { formatCount, formatNumber } from '../../dist/cli/format.js';
import type { Options } from '../../dist/index.js';
import { atLeast, atMost, type Plan, printTable } from '../report.ts';
import { median, ratios } from '../samples.ts';
import { Replay } from './ours.ts';
import { describe, mixProfiles, packetsOf, race, totals } from './race.ts';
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

const PEER_HEADINGS = [
  'ours',
  'sum',
  'rohc-lib',
  'sum',
  'copying',
  'bytes saved',
  'speed-up',
  'target',
];

async function besideRohcLib(
  plan: Plan,
  driver: string | undefined,
  workload: Workload,
  { target, repeats, options }: { target: number; repeats?: number; options?: Options },
): Promise<string[]> {
  const ours = new Replay(workload, options);
  if (!driver) return describe((await race(plan, [ours], { repeats }))[0]);
  const theirs = await RohcLibReplay.record(driver, workload);
  const copier = { time: () => ours.timeCopying() };
  const [ourTimes, theirTimes, copyTimes] = await race(plan, [ours, theirs, copier], { repeats });
  theirs.close();
  return [
    ...describe(ourTimes),
    ...describe(theirTimes),
    formatNumber(median(totals(copyTimes))),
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

export async function modes(plan: Plan): Promise<void> {
  mixProfiles(plan);
  const rows = [['', 'mode o', 'sum', 'mode r', 'sum', 'ratio', 'target']];
  for (const traffic of chosenTraffic(plan)) {
    for (const flows of FLOW_COUNTS) {
      const workload = steadyWorkload(traffic, flows, packetsOf(plan));
      const reliable = new Replay(workload, { mode: 'r' });
      const [o, r] = await race(plan, [new Replay(workload), reliable]);
      const cells = [...describe(o), ...describe(r), ...atMost(ratios(totals(r), totals(o)), 1.25)];
      rows.push([`${traffic.name}, ${formatCount(flows, 'flow')}`, ...cells]);
    }
  }
  printTable('Mode r against mode o, ns of CPU for each packet', rows);
}
