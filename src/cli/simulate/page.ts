// What `rohcd simulate --html` runs on top of what was asked, for its charts.
import { EXPERIMENTS } from '../../lab/experiments.ts';
import { isOnCurve, LOSS_KINDS } from '../../lab/report/delivery-chart.ts';
import type { Trace } from '../../lab/results.ts';
import { type Scenario, scenarioOf } from '../../lab/simulation/scenario.ts';
import { simulate, simulateRun } from '../../lab/simulation/simulate.ts';
import { formatCount } from '../format.ts';
import { chartedResult, type Runs, writeRunsPage } from '../runs-page.ts';
import { describeSetup, type Report } from './report.ts';

/** As many as the thesis ran. */
const MAX_CURVE_SEEDS = 10;
/** A longer run is drawn only this far, since a trace is held in memory. */
const MAX_DRAWN_PACKETS = 200_000;

export async function writePage(path: string, reports: readonly Report[]): Promise<void> {
  const charted = chartedResult(reports);
  const trace = traceOf(charted.scenario, charted.runs[0].seed);
  await writeRunsPage(path, {
    command: 'simulate',
    setup: describeSetup(reports[0]),
    results: reports.map((report) => (report === charted ? { ...report, trace } : report)),
    curves: reports.length === 1 ? curvesFor(reports[0]) : undefined,
  });
}

function traceOf(scenario: Scenario, seed: number): Trace {
  const whole = scenario.traffic;
  const traffic =
    'kind' in whole
      ? { ...whole, packets: Math.min(whole.packets, MAX_DRAWN_PACKETS) }
      : whole.slice(0, MAX_DRAWN_PACKETS);
  const trace: Trace = { packets: [], feedback: [] };
  simulateRun({ ...scenario, traffic }, seed, trace);
  return trace;
}

/** One channel makes no curve, so the same settings go through the thesis's channels as well. */
function curvesFor({ scenario: { rohc, link }, runs }: Report): Runs['curves'] {
  const repetition = { seeds: Math.min(runs.length, MAX_CURVE_SEEDS), firstSeed: runs[0].seed };
  const points = EXPERIMENTS.filter((experiment) =>
    LOSS_KINDS.some((kind) => isOnCurve(experiment, kind)),
  ).map((experiment) => ({
    ...experiment,
    ...simulate({ ...scenarioOf(experiment), rohc, link }, repetition),
  }));
  const seeds = formatCount(repetition.seeds, 'run');
  return {
    points,
    method: `This is not your channel: here rohcd has your settings, and the thesis's traffic and channels, ${seeds} of each.`,
  };
}
