// How much the daemon carries, beside the forwarder.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { formatCount, formatNumber, formatPercent } from '../../dist/cli/format.js';
import { compiledPath } from '../../dist/lab/network/worker.js';
import { atLeast, check, type Plan, printTable } from '../report.ts';
import { formatSamples, interleave, median, ratios } from '../samples.ts';
import { carry } from './load.ts';
import {
  type Contender,
  daemon,
  forwarder,
  ON_TRAFFIC_CORE,
  type Pair,
  withPairs,
} from './pair.ts';

const ROUND_SECONDS = 1;
/** In which V8 compiles the packet path of both ends, on the same core. */
const WARM_UP_ROUNDS = 6;
/** TCP has a third of the packets in a second, and takes many more branches. */
const TCP_WARM_UP_ROUNDS = 18;

async function takeTurns<Result>(
  { quick }: Plan,
  pairs: readonly Pair[],
  warmUpRounds: number,
  run: (pair: Pair) => Promise<Result>,
): Promise<Result[][]> {
  const runs = pairs.map((pair) => () => run(pair));
  await interleave(warmUpRounds, runs);
  return interleave(quick ? 3 : 15, runs);
}

/** Also returns the CPU time of each end. */
async function metered<Result>(pair: Pair, run: Promise<Result>): Promise<[Result, number[]]> {
  const before = pair.map((end) => end.cpuNs);
  const result = await run;
  return [result, pair.map((end, index) => end.cpuNs - before[index])];
}

/** A daemon that let the packets through as they are would have an easier job. */
async function checkCompressed([sender]: Pair): Promise<void> {
  const { headerBytesIn, headerBytesOut, sent } = (await sender.status()).totals;
  const isCompressed = sent.uncompressedPackets < 100 && headerBytesOut < headerBytesIn / 2;
  check(isCompressed, 'the daemon did not compress the traffic');
}

interface Entry {
  readonly name: string;
  readonly start: Contender;
  /** The least ratio to the forwarder's rate. */
  readonly target?: number;
}

const FORWARDER: Entry = { name: 'forwarder', start: forwarder };

/** The first entry is the forwarder. */
async function rateRows(
  plan: Plan,
  entries: readonly Entry[],
  pairs: readonly Pair[],
  flows: number,
): Promise<string[][]> {
  const results = await takeTurns(plan, pairs, WARM_UP_ROUNDS, (pair) =>
    metered(pair, carry(pair, { seconds: ROUND_SECONDS, flows })),
  );
  const rates = results.map((rounds) => rounds.map(([{ rate }]) => rate));
  return entries.map(({ name, target }, index) => {
    const rounds = results[index];
    const costOf = (end: number): string =>
      formatNumber(median(rounds.map(([{ sent }, cpuNs]) => cpuNs[end] / sent)));
    const ratio = ratios(rates[index], rates[0]);
    return [
      `${name}, ${formatCount(flows, 'flow')}`,
      formatSamples(rates[index]),
      `${costOf(0)} + ${costOf(1)}`,
      formatPercent(median(rounds.map(([{ busyShare }]) => busyShare)), 1),
      ...(target ? atLeast(ratio, target) : [formatSamples(ratio, 2)]),
    ];
  });
}

async function compareRates(
  plan: Plan,
  daemons: readonly Entry[],
  flowCounts: readonly number[],
): Promise<string[][]> {
  const rows = [['', 'packets/s', 'ns out + in', 'generator busy', 'ratio', 'target']];
  const entries = [FORWARDER, ...daemons];
  const contenders = entries.map(({ start }) => start);
  await withPairs(contenders, async (pairs) => {
    for (const flows of flowCounts) rows.push(...(await rateRows(plan, entries, pairs, flows)));
    for (const pair of pairs.slice(1)) await checkCompressed(pair);
  });
  return rows;
}

export async function peakRate(plan: Plan): Promise<void> {
  const daemons = [
    { name: 'rohcd', start: daemon(), target: 0.8 },
    { name: 'rohcd with bundling', start: daemon({ link: { bundle_ms: 1 } }), target: 1 },
  ];
  const rows = await compareRates(plan, daemons, [1, 1000]);
  printTable('Peak rate without loss, for 92-byte packets', rows);
}

export async function otherSettings(plan: Plan): Promise<void> {
  const keyFile = join(mkdtempSync(join(tmpdir(), 'rohcd-bench-')), 'key');
  try {
    execFileSync(process.execPath, [compiledPath('cli/main.js'), 'genkey', keyFile]);
    const daemons = [
      { name: 'mode o', start: daemon({ rohc: { mode: 'o' } }) },
      { name: 'guard', start: daemon({ link: { guard: true } }) },
      { name: 'key', start: daemon({ link: { key_file: keyFile } }) },
    ];
    printTable('Peak rate with other settings', await compareRates(plan, daemons, [1]));
  } finally {
    rmSync(dirname(keyFile), { recursive: true });
  }
}

async function megabitsPerSecond([sender, receiver]: Pair): Promise<number> {
  const iperf3 = [...ON_TRAFFIC_CORE, 'iperf3'];
  const server = receiver.host.spawn([...iperf3, '--server', '--one-off', '--forceflush']);
  await server.waitForOutput(/listening/);
  const client = ['--client', receiver.host.tunnelAddress, '--time', String(ROUND_SECONDS)];
  const output = await sender.host.run([...iperf3, ...client, '--json']);
  await server.succeeded();
  const { end } = JSON.parse(output) as { end: { sum_received: { bits_per_second: number } } };
  return end.sum_received.bits_per_second / 1e6;
}

export async function iperf(plan: Plan): Promise<void> {
  const results = await withPairs([forwarder, daemon()], async (pairs) => {
    const rounds = await takeTurns(plan, pairs, TCP_WARM_UP_ROUNDS, (pair) =>
      metered(pair, megabitsPerSecond(pair)),
    );
    await checkCompressed(pairs[1]);
    return rounds;
  });
  const [theirs, ours] = results.map((rounds) => rounds.map(([megabits]) => megabits));
  const [theirShare, ourShare] = results.map((rounds) =>
    formatPercent(median(rounds.map(([, [out, back]]) => out + back)), ROUND_SECONDS * 1e9),
  );
  printTable('iperf3, one TCP connection', [
    ['', 'Mbit/s', 'both ends busy', 'ratio', 'target'],
    ['forwarder', formatSamples(theirs), theirShare],
    ['rohcd', formatSamples(ours), ourShare, ...atLeast(ratios(ours, theirs), 0.8)],
  ]);
}
