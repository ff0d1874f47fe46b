// The delay that both ends together add to a packet, when they have nothing else to do.
import { formatNumber } from '../../dist/cli/format.js';
import { atMost, type Plan, printTable } from '../report.ts';
import { formatSamples, interleave, median, quantile, ratios, type Samples } from '../samples.ts';
import { carry } from './load.ts';
import { daemon, forwarder, type Pair, withPairs } from './pair.ts';

const RATE = 1000;
const ROUND_SECONDS = 2;
/** At the same gentle rate: V8 has had no flood to learn from. */
const WARM_UP_SECONDS = 20;

/** "12, the longest 1.4 ms", of both ends since the last call. */
export function describePauses(pair: Pair): string {
  const pausesMs = pair.flatMap((end) => end.takePausesMs());
  if (pausesMs.length === 0) return 'none';
  return `${pausesMs.length}, the longest ${formatNumber(Math.max(...pausesMs), 1)} ms`;
}

async function delaysUs(pair: Pair, skipsTunnel = false): Promise<Samples> {
  const load = { seconds: ROUND_SECONDS, rate: RATE, isTimed: true, skipsTunnel };
  return (await carry(pair, load)).delaysUs;
}

function describe(rounds: readonly Samples[]): string[] {
  const tail = [0.99, 1].map((share) => formatNumber(quantile(rounds.flat(), share)));
  return [formatSamples(rounds.map(median), 1), ...tail];
}

export async function delay({ quick }: Plan): Promise<void> {
  await withPairs([forwarder, daemon()], async ([theirPair, ourPair]) => {
    const linkUs = median(await delaysUs(theirPair, true));
    await carry(ourPair, { seconds: WARM_UP_SECONDS, rate: RATE });
    describePauses(ourPair);
    const [theirs, ours] = await interleave(
      quick ? 3 : 9,
      [theirPair, ourPair].map(
        (pair) => async () => (await delaysUs(pair)).map((us) => us - linkUs),
      ),
    );
    const ratio = atMost(ratios(ours.map(median), theirs.map(median)), 2.5);
    printTable(
      `Delay at ${RATE} packets/s, in µs above the link's own ${formatNumber(linkUs, 1)}`,
      [
        ['', 'median', '99th percentile', 'longest', 'collections', 'ratio', 'target'],
        ['forwarder', ...describe(theirs)],
        ['rohcd', ...describe(ours), describePauses(ourPair), ...ratio],
      ],
    );
  });
}
