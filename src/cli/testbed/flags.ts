import type { Argv, InferredOptionTypes } from 'yargs';
import { BRIDGE_KINDS, MAX_FLOWS, MAX_PACKETS, TESTBED_TRAFFIC } from '../../lab/testbed/setup.ts';
import { channelFlags } from '../channel-flags.ts';
import { ENGINE_FLAGS } from '../engine-flags.ts';
import { decimal, fileName, flag, integer, oneOf } from '../flag-values.ts';
import { HTML_FLAG } from '../html-flag.ts';
import { EXPERIMENT_FLAG, FRAMING_FLAGS } from '../simulate/flags.ts';

const RUN_FLAGS = {
  ...EXPERIMENT_FLAG,
  ...flag('runs', integer(1, 1000), 'How many runs; two or more give confidence intervals (1)'),
  ...flag('speed', decimal(1, 1000), 'Run this many times as fast as real time (1)'),
  ...flag('seed', integer(0, 2 ** 30), 'The seed of the first run; netem takes none (1)'),
  ...flag('bridge', oneOf(BRIDGE_KINDS), 'netem or built-in (netem, where it can be had)'),
  ...flag('captures', fileName, "Save each run's packets in this folder"),
  ...HTML_FLAG,
  json: { type: 'boolean', describe: 'Print the results as JSON' },
} as const;

const traffic = oneOf(TESTBED_TRAFFIC);

const TRAFFIC_FLAGS = {
  ...flag('traffic', traffic, `${traffic.expected} (testbed)`),
  ...flag('packets', integer(1, MAX_PACKETS), 'In each run (5,000)'),
  ...flag('flows', integer(1, MAX_FLOWS), 'How many flows share the packets (1)'),
  ...flag('interval-ms', decimal(0.1, 600_000), "The time between a flow's packets"),
  plain: { type: 'boolean', describe: 'Send ordinary IP, without rohcd' },
} as const;

const CALL_FLAGS = {
  calls: { type: 'boolean', describe: 'Find how many G.729 calls fit in --rate-kbps' },
  download: { type: 'boolean', describe: 'Time a call beside a download, at --rate-kbps' },
  ...flag('call-seconds', integer(1, 600), 'How long each of their runs takes (30)'),
} as const;

const DAEMON_FLAGS = { ...ENGINE_FLAGS, ...FRAMING_FLAGS };

const FLAGS = { ...RUN_FLAGS, ...TRAFFIC_FLAGS, ...CALL_FLAGS, ...DAEMON_FLAGS };

export type TestbedFlags = InferredOptionTypes<typeof FLAGS> & Record<string, unknown>;

export function testbedFlags(parser: Argv): Argv<InferredOptionTypes<typeof FLAGS>> {
  // A frame that arrives is known by its bytes, which bit errors would change.
  const forward = channelFlags('', 'bitErrorRate');
  const reverse = channelFlags('reverse-', 'bitErrorRate');
  parser.options({ ...forward, ...reverse });
  return parser
    .options(FLAGS)
    .conflicts('plain', Object.keys(DAEMON_FLAGS))
    .conflicts('calls', ['experiment', 'html', ...Object.keys(TRAFFIC_FLAGS)])
    .conflicts('download', [
      'calls',
      'experiment',
      'html',
      'runs',
      'speed',
      'captures',
      ...Object.keys(TRAFFIC_FLAGS),
    ])
    .group(Object.keys(RUN_FLAGS), 'Runs:')
    .group(Object.keys(TRAFFIC_FLAGS), 'Traffic:')
    .group(Object.keys(CALL_FLAGS), 'Calls:')
    .group(Object.keys(forward), 'Forward channel:')
    .group(Object.keys(reverse), 'Reverse channel, which carries the feedback:')
    .group(Object.keys(DAEMON_FLAGS), 'Both daemons (on their defaults):')
    .example('$0 testbed --experiment burst-50 --runs 5 --speed 100', 'One of the experiments')
    .example('$0 testbed --traffic voice --loss 5% --delay-ms 300', 'A link of your own')
    .example('$0 testbed --calls --rate-kbps 64', 'Calls without rohcd, with it, and bundled')
    .example('$0 testbed --download --rate-kbps 64', 'What a download does to a call');
}
