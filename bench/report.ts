// What a section is asked for, and how it prints its figures and verdicts.
import { formatNumber, formatTable } from '../dist/cli/format.js';
import { formatSamples, median, type Samples } from './samples.ts';

export interface Plan {
  /** Fewer and shorter rounds. */
  readonly quick: boolean;
  /** Of the kinds of traffic, those whose names contain this. */
  readonly only: string;
  readonly soakMinutes: number;
}

export type Section = (plan: Plan) => void | Promise<void>;

export function printTable(title: string, rows: readonly (readonly string[])[]): void {
  console.log(`\n${title}\n${formatTable(rows)}`);
}

/** Three cells of a row: the figure, the target and the verdict. */
export function atLeast(samples: Samples, target: number, decimals = 2): string[] {
  return judge(samples, decimals, `≥ ${formatNumber(target, decimals)}`, median(samples) >= target);
}

export function atMost(samples: Samples, target: number, decimals = 2): string[] {
  return judge(samples, decimals, `≤ ${formatNumber(target, decimals)}`, median(samples) <= target);
}

export function verdict(isMet: boolean): string {
  return isMet ? 'met' : 'MISSED';
}

function judge(samples: Samples, decimals: number, target: string, isMet: boolean): string[] {
  const figure =
    samples.length > 1 ? formatSamples(samples, decimals) : formatNumber(samples[0], decimals);
  return [figure, target, verdict(isMet)];
}

/** A figure counts only if the work was done right. */
export function check(holds: boolean, problem: string): asserts holds {
  if (!holds) throw new Error(problem);
}
