// What a simulation reports.
import type { LinkDropReason } from '../../link/drops.ts';
import type { FATE_NAMES } from './ledger.ts';

/** Totals of one run. Without duplication, `delivered` to `withheld` add up to `sent`. */
export interface Figures {
  sent: number;
  /** Came out of the far tunnel bit for bit. */
  delivered: number;
  /** Lost by the channel. */
  lost: number;
  /** Arrived intact, and did not come out: our own loss. */
  undelivered: number;
  /** Came out with a header that was not the one sent. */
  wrong: number;
  /** Hit by bit errors, and did not come out. */
  discarded: number;
  /** Came out with the right headers, and bit errors in the payload. */
  damagedPayload: number;
  /** Never put into a frame. */
  withheld: number;
  /** Came out once more. */
  duplicates: number;

  /** The headers that were compressed, and the ROHC headers that they became. */
  headerBytesIn: number;
  headerBytesOut: number;
  /** ROHC feedback that the receiver sent, whether or not it arrived. */
  feedbackBytes: number;
  /** What the packets would take as ordinary Ethernet frames. */
  plainWireBytes: number;
  /** All frames, control messages too, with Ethernet header and padding. */
  wireBytes: number;
  reverseWireBytes: number;
  controlFrames: number;

  /** From the first packet to the last. */
  durationMs: number;
  /** From tunnel to tunnel, of the packets that were delivered. */
  meanDelayMs: number;
  maxDelayMs: number;
}

export type Drops = Partial<Record<LinkDropReason, number>>;

export interface RunResult extends Figures {
  readonly seed: number;
  /** As the two ends counted them. */
  readonly drops: Drops;
}

/** The course of one run, in order of time. */
export interface Trace {
  readonly packets: {
    readonly atMs: number;
    readonly headerBytes: number;
    readonly fate: (typeof FATE_NAMES)[number];
  }[];
  readonly feedback: { readonly atMs: number; readonly bytes: number; readonly lost: boolean }[];
}

export interface Summary {
  readonly seeds: number;
  /** Of each figure over the runs. */
  readonly mean: Figures;
  readonly max: Figures;
  /** The byte counts for each packet that was sent. */
  readonly perPacket: Pick<Figures, (typeof BYTE_COUNTS)[number]>;
  /** The mean of a run. */
  readonly drops: Drops;
}

export const BYTE_COUNTS = [
  'headerBytesIn',
  'headerBytesOut',
  'feedbackBytes',
  'plainWireBytes',
  'wireBytes',
  'reverseWireBytes',
] as const;

/** Takes one run or more. */
export function summarise(runs: readonly RunResult[]): Summary {
  const figures = Object.keys(runs[0]).filter((key) => key !== 'seed' && key !== 'drops');
  const names = figures as (keyof Figures)[];
  const reasons = new Set(runs.flatMap(({ drops }) => Object.keys(drops) as LinkDropReason[]));
  const meanOf = (value: (run: RunResult) => number): number =>
    runs.reduce((sum, run) => sum + value(run), 0) / runs.length;
  const mean = tabulate(names, (name) => meanOf((run) => run[name]));
  return {
    seeds: runs.length,
    mean,
    max: tabulate(names, (name) => runs.reduce((most, run) => Math.max(most, run[name]), 0)),
    perPacket: tabulate(BYTE_COUNTS, (name) => mean[name] / Math.max(1, mean.sent)),
    drops: tabulate([...reasons], (reason) => meanOf(({ drops }) => drops[reason] ?? 0)),
  };
}

export function tabulate<Key extends string>(
  keys: readonly Key[],
  valueOf: (key: Key) => number,
): Record<Key, number> {
  return Object.fromEntries(keys.map((key) => [key, valueOf(key)])) as Record<Key, number>;
}
