// The experiments of the router testbed in F. Iqbal, "Performance Evaluation of Robust Header
// Compression Protocol for Low Data Rate Networks" (MSc thesis, University of Agder, 2013), and one
// of our own with reordering.
import type { ChannelModel } from './channel.ts';

/** The figures are packets in a run, as a mean. They are missing where nobody measured them. */
export interface Experiment {
  readonly name: string;
  readonly forward: ChannelModel;
  readonly reverse: ChannelModel;
  readonly packets: number;
  /** Arrived but not delivered, over 10 runs of rohc-lib 1.4 with a constant IP-ID. */
  readonly thesisUndelivered?: number;
  /** rohc-lib 2.4 with its defaults in O-mode, over 100 seeds, with the IP-ID rising by one. */
  readonly rohcLib?: { readonly undelivered: number; readonly wrong: number };
}

type Row = [
  name: string,
  forward: ChannelModel,
  reverse: ChannelModel,
  packets: number,
  thesisUndelivered?: number,
  rohcLib?: [undelivered: number, wrong: number],
];

const ROWS: Row[] = [
  ['clean', {}, {}, 5000, 0],
  ['loss-40', { loss: 0.4 }, {}, 5000, 0, [0.2, 0.1]],
  ['loss-50', { loss: 0.5 }, {}, 5000, 3, [1.6, 0.1]],
  ['loss-60', { loss: 0.6 }, {}, 5000, 10, [12.7, 1.5]],
  ['loss-50-reverse-loss', { loss: 0.5 }, { loss: 0.5 }, 5000, 4, [3.8, 0.1]],
  ['loss-50-reverse-delay', { loss: 0.5 }, { delayMs: 250 }, 5000, 4, [1.6, 0.1]],
  ['burst-15', { burstLoss: 0.15 }, {}, 10_000, 0, [309, 87]],
  ['burst-20', { burstLoss: 0.2 }, {}, 10_000, 7, [408, 109]],
  ['burst-30', { burstLoss: 0.3 }, {}, 10_000, 13, [615, 164]],
  ['burst-40', { burstLoss: 0.4 }, {}, 10_000, 21, [841, 203]],
  ['burst-50', { burstLoss: 0.5 }, {}, 10_000, 34, [1045, 230]],
  ['burst-50-reverse-loss', { burstLoss: 0.5 }, { loss: 0.5 }, 10_000, 45, [2494, 124]],
  ['burst-50-reverse-delay', { burstLoss: 0.5 }, { delayMs: 300 }, 10_000, 37, [1203, 219]],
  ['reorder', { reorder: 0.1, reorderDepth: 3 }, {}, 5000, undefined, [1003, 414]],
];

export const EXPERIMENTS: readonly Experiment[] = ROWS.map(
  ([name, forward, reverse, packets, thesisUndelivered, rohcLib]) => ({
    name,
    forward,
    reverse,
    packets,
    thesisUndelivered,
    rohcLib: rohcLib && { undelivered: rohcLib[0], wrong: rohcLib[1] },
  }),
);

/** In a run on a channel that is no experiment's. */
export const DEFAULT_PACKETS = 5000;

/** Every one for "all". For no name, one that is undefined: the user's own channel. */
export function chosenExperiments(choice?: string): readonly (Experiment | undefined)[] {
  return choice === 'all' ? EXPERIMENTS : [EXPERIMENTS.find(({ name }) => name === choice)];
}
