// Repeats a setup, and sums up its runs.
import { Failure } from '../../errors.ts';
import {
  confidence95,
  overRuns,
  type RunResult,
  summarise,
  type Summary,
  type Trace,
} from '../results.ts';
import type { TestbedFigures } from './count.ts';
import { type Run, runOnce } from './run.ts';
import type { Setup } from './setup.ts';

export interface TestbedResult extends Setup, Summary<TestbedFigures> {
  /** Runs that the machine spoilt, and that were made again. */
  readonly voidRuns: number;
  /** Of the first run. */
  readonly trace: Trace;
}

/** `run` counts from 0. */
export interface Repetition {
  readonly runs: number;
  readonly firstSeed: number;
  readonly signal: AbortSignal;
  readonly onProgress?: (run: number, sent: number) => void;
  readonly onRun?: (run: number, outcome: Run) => Promise<void> | void;
}

const MAX_ATTEMPTS = 3;

export async function runTestbed(
  setup: Setup,
  { runs, firstSeed, signal, onProgress, onRun }: Repetition,
  attempt = runOnce,
): Promise<TestbedResult> {
  let voidRuns = 0;
  async function validRun(index: number): Promise<Run> {
    const options = { signal, onProgress: (sent: number) => onProgress?.(index, sent) };
    for (let attempts = 0; attempts < MAX_ATTEMPTS; attempts++, voidRuns++) {
      const run = await attempt(setup, firstSeed + index, options);
      if (!isVoid(run)) return run;
    }
    throw new Failure(`this machine's queues overflowed in ${MAX_ATTEMPTS} runs in a row`, {
      fix: 'lower --speed, or send less',
    });
  }

  const results: RunResult<TestbedFigures>[] = [];
  let trace: Trace = { packets: [], feedback: [] };
  for (let index = 0; index < runs; index++) {
    const run = await validRun(index);
    results.push(run.result);
    if (index === 0) trace = run.trace;
    await onRun?.(index, run);
  }
  const interval = runs > 1 ? overRuns(results, confidence95) : undefined;
  return { ...setup, ...summarise(results), confidence95: interval, voidRuns, trace };
}

/** A slow daemon excuses a missing packet, but never a wrong one. */
function isVoid({ overrun, result }: Run): boolean {
  return overrun === 'recorder' || (overrun === 'daemon' && result.wrong === 0);
}
