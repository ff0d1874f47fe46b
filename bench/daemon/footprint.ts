// What the daemon takes of a router: memory with many flows and over time, and CPU when idle.
import { setTimeout as sleep } from 'node:timers/promises';
import { formatNumber } from '../../dist/cli/format.js';
import { atMost, check, type Plan, printTable } from '../report.ts';
import { describePauses } from './delay.ts';
import { carry, offer } from './load.ts';
import { daemon, type Pair, withPairs } from './pair.ts';

const ROLES = ['compressing end', 'decompressing end'];
const FLOWS = 1000;
const MANY_FLOWS = 16_000;

/** Runs `traffic`, and returns for each end its resident memory at each interval and at the end. */
export async function watchMemory(
  pair: Pair,
  traffic: Promise<unknown>,
  intervalMs = 500,
): Promise<number[][]> {
  const series = pair.map((): number[] => []);
  const sample = (): void => pair.forEach((end, index) => series[index].push(end.residentMb));
  const timer = setInterval(sample, intervalMs);
  await traffic.finally(() => clearInterval(timer));
  sample();
  return series;
}

/** However slow the machine, so that the contexts are full-grown. */
const LEAST_PACKETS_PER_FLOW = 50;

/** RTP has the largest contexts. */
async function fill(pair: Pair, flows: number, seconds: number): Promise<void> {
  for (let sent = 0; sent < LEAST_PACKETS_PER_FLOW * flows;) {
    sent += (await carry(pair, { seconds, flows, isRtp: true })).sent;
  }
}

export async function memory({ quick }: Plan): Promise<void> {
  const [few, many] = await withPairs([daemon()], async ([pair]) => {
    const highestMb: number[][] = [];
    for (const flows of [FLOWS, MANY_FLOWS]) {
      const series = await watchMemory(pair, fill(pair, flows, quick ? 4 : 10));
      highestMb.push(series.map((samples) => Math.max(...samples)));
    }
    check((await pair[0].countContexts()) >= MANY_FLOWS, 'some flows had no context');
    return highestMb;
  });
  printTable('Resident memory at its highest, with RTP flows at the peak rate', [
    ['', 'MB, 1,000 flows', 'target', '', 'MB, 16,000 flows', 'kB for each further', 'target'],
    ...ROLES.map((role, end) => [
      role,
      ...atMost([few[end]], 80, 1),
      formatNumber(many[end], 1),
      ...atMost([(1000 * (many[end] - few[end])) / (MANY_FLOWS - FLOWS)], 4),
    ]),
  ]);
}

/** Each flow lasts 10 s, so that 100 begin and end each second. Their contexts stay for 60 s more. */
const CHURN = { rate: 5000, flows: FLOWS, lifetime: 50, isRtp: true };
const SOAK_PARTS = 10;
/** What is taken as flat: the last fifth of the soak against its third, after the table has filled. */
const MAX_GROWTH = 1.02;

function highestOfParts(samples: readonly number[], parts: number): number[] {
  const edge = (part: number): number => Math.floor((part * samples.length) / parts);
  return Array.from({ length: parts }, (_, part) =>
    Math.max(...samples.slice(edge(part), edge(part + 1))),
  );
}

export async function soak({ soakMinutes }: Plan): Promise<void> {
  await withPairs([daemon()], async ([pair]) => {
    describePauses(pair);
    const traffic = offer(pair, { ...CHURN, seconds: 60 * soakMinutes });
    const series = await watchMemory(pair, traffic);
    const { sent, received } = await traffic;
    const tenths = Array.from({ length: SOAK_PARTS }, (_, part) => String(part + 1));
    printTable(`A soak of ${soakMinutes} min: MB resident at the highest, in each tenth`, [
      ['', ...tenths, 'growth', 'target'],
      ...series.map((samples, end) => {
        const [, , middle, , last] = highestOfParts(samples, 5);
        const cells = highestOfParts(samples, SOAK_PARTS).map((mb) => formatNumber(mb, 1));
        return [ROLES[end], ...cells, ...atMost([last / middle], MAX_GROWTH)];
      }),
    ]);
    const { tunnel_overrun: overruns } = (await pair[0].status()).totals.drops;
    console.log(
      `${formatNumber(received)} of ${formatNumber(sent)} packets arrived,`,
      `and ${formatNumber(overruns)} overflowed the tunnel's queue.`,
      `Collections: ${describePauses(pair)}.`,
      `Contexts at the end: ${formatNumber(await pair[0].countContexts())}.`,
    );
  });
}

/** V8 tidies its heap once or twice after the start. */
const SETTLING_SECONDS = 20;
/** What is taken as not measurable: `top` would show 0.0. */
const MAX_IDLE_PERCENT = 0.05;

export async function idle({ quick }: Plan): Promise<void> {
  const seconds = quick ? 10 : 40;
  const percent = await withPairs([daemon()], async ([[end]]) => {
    await sleep(1000 * SETTLING_SECONDS);
    const before = end.cpuNs;
    await sleep(1000 * seconds);
    return (100 * (end.cpuNs - before)) / (1e9 * seconds);
  });
  printTable(`An idle daemon whose peer is up, over ${seconds} s`, [
    ['', '% of a core', 'target'],
    ['rohcd', ...atMost([percent], MAX_IDLE_PERCENT, 3)],
  ]);
}
