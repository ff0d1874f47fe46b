// From flags to scenarios, and from their results to the output.
import { resolve } from 'node:path';
import { FrameCounts } from '../../capture/conversion.ts';
import { CaptureInput } from '../../capture/input.ts';
import { checkOutput, isStandardOutput, writeOutput } from '../../capture/output.ts';
import { UsageError } from '../../errors.ts';
import { chosenExperiments, DEFAULT_PACKETS, type Experiment } from '../../lab/experiments.ts';
import type { Trace } from '../../lab/results.ts';
import type { Scenario } from '../../lab/simulation/scenario.ts';
import { simulate, simulateRun } from '../../lab/simulation/simulate.ts';
import { recordedTraffic } from '../../lab/traffic/recorded.ts';
import type { TimedPacket, TrafficSpec } from '../../lab/traffic/spec.ts';
import { DAEMON_OPTIONS } from '../../codec/rohc/options.ts';
import { checkMtu } from '../carrier-flag.ts';
import { channelModel } from '../channel-flags.ts';
import { describeSkipped, truncationWarning } from '../convert.ts';
import { checkEngineOptions, engineOptions, withoutUndefined } from '../engine-flags.ts';
import { formatNumber } from '../format.ts';
import { Progress } from '../progress.ts';
import type { SimulateFlags } from './flags.ts';
import { formatComparison, formatReport, type Report, reportFields, traceLines } from './report.ts';

const MAX_TRACED_PACKETS = 1_000_000;

/** Which key it is changes no figure. */
const ANY_KEY = new Uint8Array(32);

export async function runSimulation(flags: SimulateFlags): Promise<void> {
  const { seeds = 1, seed: firstSeed = 1, trace: traceFile } = flags;
  const all = flags.experiment === 'all';
  if (traceFile) checkTrace(traceFile, flags);
  checkMtu(flags);
  await checkEngineOptions({ ...DAEMON_OPTIONS, ...engineOptions(flags) });
  const recorded = flags.capture === undefined ? undefined : await load(flags.capture, flags);
  const chosen = chosenExperiments(flags.experiment);
  const scenarios = chosen.map((experiment) => scenarioFrom(flags, experiment, recorded));
  if (traceFile) await writeTrace(traceFile, scenarios[0], firstSeed);

  const progress = new Progress();
  let done = 0;
  const onRun = (): void => {
    done++;
    progress.update(() => `${formatNumber(done)} of ${formatNumber(seeds * chosen.length)} runs`);
  };
  const reports = scenarios.map((scenario, index): Report => ({
    experiment: chosen[index],
    capture: flags.capture,
    scenario,
    forward: scenario.forward,
    reverse: scenario.reverse,
    ...simulate(scenario, { seeds, firstSeed, onRun }),
  }));
  progress.clear();

  if (flags.json) {
    console.log(
      JSON.stringify(all ? reports.map(reportFields) : reportFields(reports[0]), null, 2),
    );
  } else {
    console.log(all ? formatComparison(reports) : formatReport(reports[0]));
  }
  if (flags.html) {
    const { writePage } = await import('./page.ts');
    await writePage(flags.html, reports);
  }
}

function scenarioFrom(
  flags: SimulateFlags,
  experiment: Experiment | undefined,
  recorded: TimedPacket[] | undefined,
): Scenario {
  const builtIn: TrafficSpec = {
    kind: flags.traffic ?? 'testbed',
    packets: flags.packets ?? experiment?.packets ?? DEFAULT_PACKETS,
    flows: flags.flows ?? 1,
    ipVersion: flags['ip-version'] === '6' ? 6 : 4,
    ipId: flags['ip-id'] ?? 'rising',
    intervalMs: flags['interval-ms'],
  };
  return {
    traffic: recorded ?? builtIn,
    forward: channelModel(flags, '', experiment?.forward),
    reverse: channelModel(flags, 'reverse-', experiment?.reverse),
    rohc: engineOptions(flags),
    link: withoutUndefined({
      carrier: flags.carrier,
      guard: flags.guard,
      resequenceMs: flags['resequence-ms'],
      bundleMs: flags['bundle-ms'],
      mtu: flags.mtu,
      negotiate: flags.negotiate,
      key: flags.keyed ? ANY_KEY : undefined,
    }),
  };
}

async function load(path: string, { packets, trace, html }: SimulateFlags): Promise<TimedPacket[]> {
  const input = new CaptureInput(path);
  for (const output of [trace, html]) if (output) checkOutput(output, input.stats);
  const counts = new FrameCounts();
  const traffic = await recordedTraffic(input, counts, packets);
  for (const line of describeSkipped(counts.skipped)) console.error(line);
  for (const line of truncationWarning(input, counts)) console.error(`rohcd: warning: ${line}`);
  return traffic;
}

function checkTrace(path: string, { experiment, html, packets = 0 }: SimulateFlags): void {
  if (html && resolve(html) === resolve(path))
    throw new UsageError('--trace and --html name the same file');
  if (experiment === 'all') throw new UsageError('--trace takes one experiment, not all');
  if (isStandardOutput(path))
    throw new UsageError('--trace takes a file: the results go to standard output');
  if (packets > MAX_TRACED_PACKETS) {
    throw new UsageError(`--trace takes at most ${formatNumber(MAX_TRACED_PACKETS)} packets`);
  }
}

async function writeTrace(path: string, scenario: Scenario, seed: number): Promise<void> {
  const trace: Trace = { packets: [], feedback: [] };
  simulateRun(scenario, seed, trace);
  await writeOutput(path, [`${traceLines(trace).join('\n')}\n`]);
}
