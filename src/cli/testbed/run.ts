// From flags to the experiments, or to the user's own channel, and from their results to the output.
import { UsageError } from '../../errors.ts';
import { chosenExperiments, DEFAULT_PACKETS } from '../../lab/experiments.ts';
import { scheduleOf } from '../../lab/testbed/schedule.ts';
import type { Traffic } from '../../lab/testbed/setup.ts';
import { channelModel } from '../channel-flags.ts';
import { formatNumber } from '../format.ts';
import type { TestbedFlags } from './flags.ts';
import {
  describeMachine,
  describeSetup,
  formatComparison,
  formatReport,
  type Report,
  reportFields,
} from './report.ts';
import { daemonSettings, Session } from './session.ts';

/** The thesis's flow is still far from filling a queue at this speed. */
const SUGGESTED_SPEED = 100;

export async function runExperiments(flags: TestbedFlags): Promise<void> {
  if (flags['call-seconds'] !== undefined) throw new UsageError('--call-seconds needs --calls');
  const daemons = flags.plain ? undefined : await daemonSettings(flags);
  const experiments = chosenExperiments(flags.experiment);
  const setups = experiments.map((experiment) => ({
    traffic: {
      kind: flags.traffic ?? 'testbed',
      packets: flags.packets ?? experiment?.packets ?? DEFAULT_PACKETS,
      flows: flags.flows ?? 1,
      intervalMs: flags['interval-ms'],
    },
    forward: channelModel(flags, '', experiment?.forward),
    reverse: channelModel(flags, 'reverse-', experiment?.reverse),
    daemons,
  }));
  const channels = setups.flatMap(({ forward, reverse }) => [forward, reverse]);
  const session = await Session.open(flags, channels);
  const bridge = session.describeBridge();
  console.error(`The bridge is ${bridge}. ${forecast(setups, session)}`);

  const reports: Report[] = [];
  for (const [index, experiment] of experiments.entries()) {
    const result = await session.measure(experiment?.name ?? 'testbed', setups[index]);
    reports.push({ experiment, ...result });
  }

  const all = flags.experiment === 'all';
  if (flags.json) {
    const fields = reports.map(reportFields);
    console.log(JSON.stringify(all ? fields : fields[0], null, 2));
  } else {
    console.log(all ? formatComparison(reports, bridge) : formatReport(reports[0], bridge));
  }
  if (flags.html) {
    const { writeRunsPage } = await import('../runs-page.ts');
    const setup = [...describeSetup(reports[0], bridge), ...describeMachine(reports)];
    await writeRunsPage(flags.html, { command: 'testbed', setup, results: reports });
  }
}

function forecast(setups: readonly { traffic: Traffic }[], { runs, speed }: Session): string {
  const roundMs = setups.reduce(
    (sum, { traffic }) => sum + (scheduleOf(traffic, 1).at(-1)?.atMs ?? 0),
    0,
  );
  const seconds = Math.ceil((runs * roundMs) / speed / 1000);
  if (seconds < 120) return `The traffic takes ${seconds} s.`;
  const hint = speed === 1 ? `; --speed ${SUGGESTED_SPEED} would shorten that` : '';
  return `The traffic takes ${formatNumber(seconds / 60)} minutes${hint}.`;
}
