// Engines take turns at one workload.
import { formatNumber } from '../../dist/cli/format.js';
import type { Plan } from '../report.ts';
import { formatSamples, interleave, median, type Samples } from '../samples.ts';
import { Replay, type Timing } from './ours.ts';
import { chosenTraffic, steadyWorkload } from './workload.ts';

/** Untimed rounds, in which V8 compiles what this workload needs. */
const WARM_UP_ROUNDS = 2;

const roundsOf = ({ quick }: Plan): number => (quick ? 5 : 15);
export const packetsOf = ({ quick }: Plan): number => (quick ? 20_000 : 50_000);

export function totals(timings: readonly Timing[]): Samples {
  return timings.map(({ compressNs, decompressNs }) => compressNs + decompressNs);
}

export function describe(timings: readonly Timing[]): string[] {
  const compress = formatNumber(median(timings.map(({ compressNs }) => compressNs)));
  const decompress = formatNumber(median(timings.map(({ decompressNs }) => decompressNs)));
  return [`${compress} + ${decompress}`, formatSamples(totals(timings))];
}

interface Contender {
  time(repeats: number): Timing | Promise<Timing>;
}

export async function race(
  plan: Plan,
  contenders: readonly Contender[],
  { repeats = 1, rounds = roundsOf(plan) } = {},
): Promise<Timing[][]> {
  const runs = contenders.map((contender) => () => contender.time(repeats));
  const timings = await interleave(WARM_UP_ROUNDS + rounds, runs);
  return timings.map((each) => each.slice(WARM_UP_ROUNDS));
}

/** V8 makes quicker code for a process that has only ever seen one profile. A router sees them all. */
export function mixProfiles(plan: Plan): void {
  for (const traffic of chosenTraffic(plan)) new Replay(steadyWorkload(traffic, 100, 5000));
}
