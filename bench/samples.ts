// Repeated measurements, and what is said of them.
import { formatNumber } from '../dist/cli/format.js';

export type Samples = readonly number[];

export function quantile(samples: Samples, share: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (sorted[Math.ceil(position)] - below) * (position % 1);
}

export function median(samples: Samples): number {
  return quantile(samples, 0.5);
}

/** "412 ±3%": the median, and half the range between the quartiles. */
export function formatSamples(samples: Samples, decimals = 0): string {
  const middle = median(samples);
  const spread = (quantile(samples, 0.75) - quantile(samples, 0.25)) / 2;
  const percent = middle === 0 ? 0 : (100 * spread) / Math.abs(middle);
  return `${formatNumber(middle, decimals)} ±${formatNumber(percent)}%`;
}

/** Round by round, so that a change in the machine's speed bears on both sides alike. */
export function ratios(numerators: Samples, denominators: Samples): Samples {
  return numerators.map((numerator, round) => numerator / denominators[round]);
}

/** Lets the contenders take turns, and returns the results of each. */
export async function interleave<Result>(
  rounds: number,
  contenders: readonly (() => Result | Promise<Result>)[],
): Promise<Result[][]> {
  const results = contenders.map((): Result[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, run] of contenders.entries()) results[index].push(await run());
  }
  return results;
}

/** The CPU time that `work` takes, on all threads: the garbage collector's helpers count. */
export function cpuNs(work: () => void): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return 1000 * (user + system);
}
