// `rohcd testbed --calls`: the same link without rohcd, with it, and with bundling.
import { UsageError } from '../../errors.ts';
import {
  callTraffic,
  type Capacity,
  findCapacity,
  lossOf,
  MAX_CALL_LOSS,
  mostCalls,
  PLAIN_CALL_KBPS,
} from '../../lab/testbed/calls.ts';
import type { TestbedResult } from '../../lab/testbed/testbed.ts';
import { channelModel, describeChannel } from '../channel-flags.ts';
import { formatNumber, formatPercent, formatTable } from '../format.ts';
import type { TestbedFlags } from './flags.ts';
import { describeDaemons, describeMachine, describeRuns } from './report.ts';
import { daemonSettings, Session } from './session.ts';

const DEFAULT_SECONDS = 30;

/** A packet of each call then shares a frame. */
const DEFAULT_BUNDLE_MS = 20;

type Way = 'plain' | 'rohcd' | 'bundled';

export async function runCalls(flags: TestbedFlags): Promise<void> {
  const { 'call-seconds': seconds = DEFAULT_SECONDS } = flags;
  const { 'bundle-ms': bundleMs = DEFAULT_BUNDLE_MS } = flags;
  const forward = channelModel(flags, '');
  const { rateKbps, queueMs, minFrameBytes } = forward;
  if (rateKbps === undefined) throw new UsageError('--calls needs --rate-kbps');
  if ((flags.speed ?? 1) !== 1) {
    throw new UsageError("--calls takes no --speed, which would not speed up the bundles' timer");
  }
  const reverse = channelModel(flags, 'reverse-', { rateKbps, queueMs, minFrameBytes });
  const ways = {
    plain: undefined,
    rohcd: await daemonSettings({ ...flags, 'bundle-ms': undefined }),
    bundled: await daemonSettings({ ...flags, 'bundle-ms': bundleMs }),
  };
  const session = await Session.open(flags, [forward, reverse]);
  console.error(`The bridge is ${session.describeBridge()}. Each run takes ${seconds} s.`);

  const results: TestbedResult[] = [];
  let guess = Math.floor(rateKbps / PLAIN_CALL_KBPS);
  async function capacityOf(way: Way): Promise<Capacity> {
    const capacity = await findCapacity(guess, mostCalls(seconds), async (calls) => {
      const setup = { traffic: callTraffic(calls, seconds), forward, reverse, daemons: ways[way] };
      const result = await session.measure(`${way}-${calls}-calls`, setup);
      results.push(result);
      const { undelivered, wrong } = result.mean;
      return { calls, loss: lossOf(result), undelivered, wrong };
    });
    guess = capacity.calls;
    return capacity;
  }
  const plain = await capacityOf('plain');
  const rohcd = await capacityOf('rohcd');
  const bundled = await capacityOf('bundled');

  const { bridge, runs } = session;
  if (flags.json) {
    const settings = { bridge, runs, seconds, forward, reverse, daemons: ways.rohcd, bundleMs };
    return console.log(JSON.stringify({ ...settings, plain, rohcd, bundled }, null, 2));
  }
  const head = [
    ['Bridge', session.describeBridge()],
    ['Daemons', describeDaemons(ways.rohcd)],
    ['Traffic', `two-way G.729 calls of ${seconds} s, not in step`],
    ['Runs', describeRuns(runs, 1)],
    ['Forward', describeChannel(forward)],
    ['Reverse', describeChannel(reverse)],
    ...describeMachine(results),
  ];
  const rows = [
    [`Under ${formatNumber(100 * MAX_CALL_LOSS)}% loss`, 'Calls', 'Loss', 'With one more'],
    ['Without rohcd', ...capacityCells(plain)],
    ['With rohcd', ...capacityCells(rohcd)],
    [`With bundles of ${bundleMs} ms`, ...capacityCells(bundled)],
  ];
  console.log(`${formatTable(head, 2)}\n\n${formatTable(rows)}`);
}

function capacityCells({ calls, isLowerBound, trials }: Capacity): string[] {
  const lossWith = (count: number): string => {
    const trial = trials.find((tried) => tried.calls === count);
    return trial ? formatPercent(trial.loss, 1) : '-';
  };
  return [`${calls}${isLowerBound ? ' or more' : ''}`, lossWith(calls), lossWith(calls + 1)];
}
