// The engine's CPU time for each packet as flows multiply, and how much of that is the memory's.
import { formatNumber } from '../../dist/cli/format.js';
import { Random } from '../../dist/lab/random.js';
import { atMost, check, type Plan, printTable } from '../report.ts';
import { cpuNs, formatSamples, interleave, ratios, type Samples } from '../samples.ts';
import { Replay, type Timing } from './ours.ts';
import { mixProfiles, packetsOf, race, totals } from './race.ts';
import { buildDriver, RohcLibReplay } from './rohc-lib.ts';
import { chosenTraffic, steadyWorkload, type Workload } from './workload.ts';

const FEW = 1000;
const MANY = 16_000;

/** Each round opens all contexts anew, which takes seconds. */
const roundsOf = ({ quick }: Plan): { rounds: number } => ({ rounds: quick ? 3 : 7 });

const growth = (from: readonly Timing[], to: readonly Timing[]): Samples =>
  ratios(totals(to), totals(from));

async function growthOfRohcLib(plan: Plan, driver: string, workloads: Workload[]): Promise<string> {
  const replays = await Promise.all(workloads.map((each) => RohcLibReplay.record(driver, each)));
  const [few, many] = await race(plan, replays, roundsOf(plan));
  for (const replay of replays) replay.close();
  return formatSamples(growth(few, many), 2);
}

export async function manyFlows(plan: Plan): Promise<void> {
  const driver = buildDriver();
  mixProfiles(plan);
  const rows = [['', '1,000 flows', '16,000', 'ratio', 'target', '', '1,000 busy', 'rohc-lib']];
  for (const traffic of chosenTraffic(plan)) {
    const workloads = [FEW, MANY].map((flows) => steadyWorkload(traffic, flows, packetsOf(plan)));
    const mostlyIdle = steadyWorkload(traffic, MANY, packetsOf(plan), FEW);
    const replays = [...workloads, mostlyIdle].map((workload) => new Replay(workload));
    const [few, many, fewOfMany] = await race(plan, replays, roundsOf(plan));
    rows.push([
      traffic.name,
      formatSamples(totals(few)),
      formatSamples(totals(many)),
      ...atMost(growth(few, many), 1.5),
      formatSamples(growth(few, fewOfMany), 2),
      driver ? await growthOfRohcLib(plan, driver, workloads) : '',
    ]);
  }
  printTable('Many flows: ns of CPU for each packet, and how that grows from 1,000', rows);
  await memoryLatency();
}

/** About what one round of UDP flows touches for each: its record, and its packet with the array. */
const BYTES_PER_FLOW = 384;
const LINE_WORDS = 16;
const LOADS = 200_000;

/** Cache lines, each of which names the next, in one random circle (Sattolo's algorithm). */
function circleOf(bytes: number): Int32Array {
  const random = new Random(1);
  const next = Array.from({ length: bytes / 4 / LINE_WORDS }, (_, line) => line);
  for (let line = next.length - 1; line > 0; line--) {
    const other = random.between(0, line - 1);
    [next[line], next[other]] = [next[other], next[line]];
  }
  const words = new Int32Array(bytes / 4);
  next.forEach((to, line) => (words[line * LINE_WORDS] = to * LINE_WORDS));
  return words;
}

function walk(words: Int32Array): void {
  let at = 0;
  for (let load = 0; load < LOADS; load++) at = words[at];
  check(at % LINE_WORDS === 0, 'the walk left its circle');
}

async function memoryLatency(): Promise<void> {
  const circles = [FEW, MANY].map((flows) => circleOf(flows * BYTES_PER_FLOW));
  const runs = circles.map((words) => () => cpuNs(() => walk(words)) / LOADS);
  const times = await interleave(15, runs);
  printTable(
    'One load from a random place, in as much memory as a round of the UDP flows touches',
    [
      ['kB', 'ns'],
      ...circles.map((words, index) => [
        formatNumber(words.byteLength / 1000),
        formatSamples(times[index]),
      ]),
    ],
  );
}
