// Twice the load that can be carried, whether the CPU or the link is the limit.
import { setTimeout as sleep } from 'node:timers/promises';
import { formatNumber } from '../../dist/cli/format.js';
import type { Status } from '../../dist/daemon/status/status.js';
import { LINK_INTERFACE } from '../../dist/lab/network/host.js';
import { type Plan, printTable, verdict } from '../report.ts';
import { watchMemory } from './footprint.ts';
import { carry, offer } from './load.ts';
import { daemon, type Pair, TRAFFIC_CORE, TUNNEL_CORE, withPairs } from './pair.ts';

const FLOWS = 100;
const WARM_UP_SECONDS = 8;
const STATUS_INTERVAL_MS = 250;
/** What is taken as bounded, and as getting through. */
const MAX_GROWTH_MB = 2;
const MAX_STATUS_MS = 250;

/** The drops that come before compression. */
const EARLY = ['tunnel_overrun', 'queue_full'];

const SLOW_LINK = ['tbf', 'rate', '10mbit', 'burst', '16kb', 'limit', '1mb'];

interface Poll {
  readonly tookMs: number;
  readonly feedbackBytes: number;
}

function countDrops(statuses: readonly Status[], isEarly: boolean): number {
  return statuses
    .flatMap(({ totals }) => Object.entries(totals.drops))
    .filter(([reason]) => EARLY.includes(reason) === isEarly)
    .reduce((sum, [, count]) => sum + count, 0);
}

function statusOf(pair: Pair): Promise<Status[]> {
  return Promise.all(pair.map((end) => end.status()));
}

async function pollStatus(pair: Pair, seconds: number): Promise<Poll[]> {
  const polls: Poll[] = [];
  const untilMs = performance.now() + 1000 * seconds;
  while (performance.now() < untilMs) {
    const askedMs = performance.now();
    const [{ totals }] = await statusOf(pair);
    polls.push({
      tookMs: performance.now() - askedMs,
      feedbackBytes: totals.received.feedbackBytes,
    });
    await sleep(STATUS_INTERVAL_MS);
  }
  return polls;
}

async function flood(pair: Pair, seconds: number): Promise<string[]> {
  await carry(pair, { seconds: WARM_UP_SECONDS, flows: FLOWS });
  const { rate: peak } = await carry(pair, { seconds: 2, flows: FLOWS });
  const before = await statusOf(pair);
  const beforeMb = pair.map((end) => end.residentMb);
  const traffic = offer(pair, { seconds, flows: FLOWS, rate: 2 * peak });
  const [polls, series] = await Promise.all([
    pollStatus(pair, seconds),
    watchMemory(pair, traffic),
  ]);
  const { sent, received, rate } = await traffic;
  const after = await statusOf(pair);

  const [early, late] = [true, false].map((is) => countDrops(after, is) - countDrops(before, is));
  const uncounted = sent - received - early - late;
  const grownMb = Math.max(...series.map((samples, end) => Math.max(...samples) - beforeMb[end]));
  const slowestMs = Math.max(...polls.map(({ tookMs }) => tookMs));
  const feedback = polls[polls.length - 1].feedbackBytes - polls[1].feedbackBytes;
  const isBounded = grownMb <= MAX_GROWTH_MB && slowestMs <= MAX_STATUS_MS;
  return [
    ...[peak, sent / seconds, rate, early, late, uncounted].map((count) => formatNumber(count)),
    formatNumber(grownMb, 1),
    formatNumber(slowestMs),
    formatNumber(feedback),
    verdict(isBounded && early > 0 && late === 0 && uncounted === 0 && feedback > 0),
  ];
}

const LABELS = [
  'peak, packets/s',
  'offered, packets/s',
  'delivered, packets/s',
  'dropped before compression',
  'dropped after it',
  'lost and not counted',
  'growth of memory, MB',
  'slowest status, ms',
  'bytes of feedback meanwhile',
  '',
];

export async function overload({ quick }: Plan): Promise<void> {
  const seconds = quick ? 3 : 10;
  const columns = await withPairs([daemon()], async ([pair]) => {
    const shared = await flood(pair, seconds);
    // With a core to itself the receiver keeps up, and so the sender is the one overloaded.
    pair[0].pinTo(TRAFFIC_CORE);
    const senderBound = await flood(pair, seconds);
    pair[0].pinTo(TUNNEL_CORE);
    await pair[0].host.run(['tc', 'qdisc', 'add', 'dev', LINK_INTERFACE, 'root', ...SLOW_LINK]);
    return [shared, senderBound, await flood(pair, seconds)];
  });
  printTable(`Twice the peak load, for ${seconds} s`, [
    ['the limit is', 'a core for both ends', "the sender's core", 'a 10 Mbit/s link'],
    ...LABELS.map((label, row) => [label, ...columns.map((column) => column[row])]),
  ]);
}
