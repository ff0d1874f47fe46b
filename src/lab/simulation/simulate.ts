// The real link code over a seeded channel model, on virtual time. A result depends on nothing but
// its scenario and its seed.
import { type RunResult, summarise, type Summary, type Trace } from '../results.ts';
import { builtInTraffic } from '../traffic/index.ts';
import { Run, type SimulationFigures } from './run.ts';
import type { Scenario } from './scenario.ts';

/** `trace`, if given, is filled in. */
export function simulateRun(
  scenario: Scenario,
  seed: number,
  trace?: Trace,
): RunResult<SimulationFigures> {
  const { traffic } = scenario;
  const run = new Run(scenario, seed, trace);
  for (const packet of 'kind' in traffic ? builtInTraffic(traffic, seed) : traffic)
    run.send(packet);
  return run.finish();
}

export interface Repetition {
  /** How many runs, each with the seed after the last. */
  readonly seeds?: number;
  readonly firstSeed?: number;
  readonly onRun?: (result: RunResult) => void;
}

export function simulate(
  scenario: Scenario,
  { seeds = 1, firstSeed = 1, onRun }: Repetition = {},
): Summary<SimulationFigures> & { readonly seeds: number } {
  const runs = Array.from({ length: seeds }, (_, index) => {
    const result = simulateRun(scenario, firstSeed + index);
    onRun?.(result);
    return result;
  });
  return { seeds, ...summarise(runs) };
}
