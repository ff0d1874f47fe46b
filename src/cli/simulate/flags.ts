import type { Argv, InferredOptionTypes } from 'yargs';
import { EXPERIMENTS } from '../../lab/experiments.ts';
import { IP_ID_BEHAVIOURS, MAX_FLOWS, TRAFFIC_KINDS } from '../../lab/traffic/spec.ts';
import { MIN_LINK_MTU } from '../../link/core/medium.ts';
import { CARRIER_FLAG } from '../carrier-flag.ts';
import { channelFlags } from '../channel-flags.ts';
import { ENGINE_FLAGS } from '../engine-flags.ts';
import { decimal, fileName, flag, integer, oneOf } from '../flag-values.ts';
import { HTML_FLAG } from '../html-flag.ts';

const experiment = oneOf([...EXPERIMENTS.map(({ name }) => name), 'all']);

export const EXPERIMENT_FLAG = flag(
  'experiment',
  experiment,
  `A channel of the testbed: ${experiment.expected}`,
);

const RUN_FLAGS = {
  ...EXPERIMENT_FLAG,
  ...flag('seeds', integer(1, 100_000), 'How many runs to average (1)'),
  ...flag('seed', integer(0, 2 ** 31), 'The seed of the first run (1)'),
  ...flag('trace', fileName, "Write the first run's packets and feedback to this file, as CSV"),
  ...HTML_FLAG,
  json: { type: 'boolean', describe: 'Print the results as JSON' },
} as const;

const TRAFFIC_FLAGS = {
  ...flag('capture', fileName, 'Send the IP packets of this capture'),
  ...flag('traffic', oneOf(TRAFFIC_KINDS), `${oneOf(TRAFFIC_KINDS).expected} (testbed)`),
  ...flag('packets', integer(1, 100_000_000), "In each run (5,000, or all of a capture's)"),
  ...flag('flows', integer(1, MAX_FLOWS), 'How many flows share the packets (1)'),
  ...flag('ip-version', oneOf(['4', '6']), '4 or 6 (4)'),
  ...flag('ip-id', oneOf(IP_ID_BEHAVIOURS), `${oneOf(IP_ID_BEHAVIOURS).expected} (rising)`),
  ...flag('interval-ms', decimal(0.01, 600_000), "The time between a flow's packets"),
};

export const FRAMING_FLAGS = {
  guard: { type: 'boolean', describe: 'A sequence number and a check on each frame' },
  ...flag('resequence-ms', integer(0, 10_000), 'The longest wait for a missing guarded frame'),
  ...flag('bundle-ms', integer(0, 1000), 'The longest wait for packets to share a frame'),
} as const;

const LINK_FLAGS = {
  ...CARRIER_FLAG,
  ...FRAMING_FLAGS,
  ...flag('mtu', integer(MIN_LINK_MTU, 0xffff), "The link's MTU; longer packets are segmented"),
  negotiate: { type: 'boolean', describe: 'Negotiate and send keepalives (in modes o and r)' },
  keyed: { type: 'boolean', describe: 'Authenticate each frame, as with a key file' },
} as const;

const FLAGS = { ...RUN_FLAGS, ...TRAFFIC_FLAGS, ...ENGINE_FLAGS, ...LINK_FLAGS };

export type SimulateFlags = InferredOptionTypes<typeof FLAGS> & Record<string, unknown>;

export function simulateFlags(parser: Argv): Argv<InferredOptionTypes<typeof FLAGS>> {
  const [forward, reverse] = [channelFlags(''), channelFlags('reverse-')];
  // Typed apart, since their names are made at run time.
  parser.options({ ...forward, ...reverse });
  return parser
    .options(FLAGS)
    .conflicts('capture', ['traffic', 'flows', 'ip-version', 'ip-id', 'interval-ms'])
    .group(Object.keys(RUN_FLAGS), 'Runs:')
    .group(Object.keys(TRAFFIC_FLAGS), 'Traffic:')
    .group(Object.keys(forward), 'Forward channel:')
    .group(Object.keys(reverse), 'Reverse channel, which carries the feedback:')
    .group(Object.keys(ENGINE_FLAGS), 'Compression (--mode r --cid large, like the daemon):')
    .group(Object.keys(LINK_FLAGS), 'Link:')
    .example('$0 simulate --burst-loss 50% --seeds 100', "The testbed's flow under burst loss")
    .example('$0 simulate --experiment all --mode o', 'Beside the published figures')
    .example('$0 simulate --capture call.pcap --bundle-ms 5', 'What bundling would save');
}
