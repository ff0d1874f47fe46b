// What the simulator and the testbed both report, and its summary over several runs.
import { FATE_NAMES, type PacketRecord } from './delivery.ts';

/** Totals of one run, in the forward direction. */
export interface Figures {
  /** Entered the near tunnel. */
  sent: number;
  /** Never put into a frame. */
  withheld: number;
  /** Lost by the channel. */
  lost: number;
  /** Came out of the far tunnel bit for bit. */
  delivered: number;
  /** Arrived intact, and did not come out in any form: our own loss. */
  undelivered: number;
  /** Came out with a header that was not the one sent. */
  wrong: number;

  /** The headers that were compressed, and what they became. */
  headerBytesIn: number;
  headerBytesOut: number;
  /** Feedback that the receiver sent, whether or not it arrived. */
  feedbackBytes: number;
  /** What the packets would take as ordinary Ethernet frames. */
  plainWireBytes: number;
  /** All frames, control messages too, with Ethernet header and padding. */
  wireBytes: number;
  reverseWireBytes: number;

  /** From the first packet to the last. */
  durationMs: number;
}

const BYTE_COUNTS = [
  'headerBytesIn',
  'headerBytesOut',
  'feedbackBytes',
  'plainWireBytes',
  'wireBytes',
  'reverseWireBytes',
] as const;

/** By reason. */
export type Drops = Readonly<Record<string, number>>;

/** `drops` are as the two ends counted them. */
export type RunResult<Of = Figures> = Of & { readonly seed: number; readonly drops: Drops };

export interface Summary<Of = Figures> {
  readonly runs: readonly RunResult<Of>[];
  /** Of each figure over the runs. */
  readonly mean: Of;
  readonly max: Of;
  /** Each mean is within this much of the true one, with 95% confidence. */
  readonly confidence95?: Of;
  /** The byte counts for each packet that was sent. */
  readonly perPacket: Pick<Figures, (typeof BYTE_COUNTS)[number]>;
  /** The mean of a run. */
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

export function traceOf(record: PacketRecord, atMs: number): Trace['packets'][number] {
  return { atMs, headerBytes: record.headerBytesOut, fate: FATE_NAMES[record.fate] };
}

/** Takes one run or more. */
export function summarise<Of extends Figures>(runs: readonly RunResult<Of>[]): Summary<Of> {
  const mean = overRuns(runs, meanOf);
  const reasons = new Set(runs.flatMap(({ drops }) => Object.keys(drops)));
  return {
    mean,
    max: overRuns(runs, maxOf),
    perPacket: tabulate(BYTE_COUNTS, (name) => mean[name] / Math.max(1, mean.sent)),
    drops: tabulate([...reasons], (reason) => meanOf(runs.map(({ drops }) => drops[reason] ?? 0))),
    runs,
  };
}

/** A statistic of each figure. */
export function overRuns<Of extends Figures>(
  runs: readonly RunResult<Of>[],
  statistic: (values: number[]) => number,
): Of {
  const names = Object.keys(runs[0]).filter((key) => key !== 'seed' && key !== 'drops');
  return tabulate(names as (keyof Figures)[], (name) =>
    statistic(runs.map((run) => run[name])),
  ) as Of;
}

/** Of both ends together, without the reasons that never applied. */
export function dropsOf(ends: readonly { readonly drops: Drops }[]): Drops {
  const total = (reason: string): number => sumOf(ends.map(({ drops }) => drops[reason] ?? 0));
  const reasons = ends.flatMap(({ drops }) => Object.keys(drops));
  return tabulate(reasons.filter(total), total);
}

function tabulate<Key extends string>(
  keys: readonly Key[],
  valueOf: (key: Key) => number,
): Record<Key, number> {
  return Object.fromEntries(keys.map((key) => [key, valueOf(key)])) as Record<Key, number>;
}

// These three are 0 for no values.

export function sumOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0);
}

export function meanOf(values: readonly number[]): number {
  return sumOf(values) / Math.max(1, values.length);
}

export function maxOf(values: readonly number[]): number {
  return values.reduce((most, value) => Math.max(most, value), 0);
}

/** Half the width of the interval around the mean of two values or more. */
export function confidence95(values: readonly number[]): number {
  const mean = meanOf(values);
  const freedom = values.length - 1;
  const meanSquare = meanOf(values.map((value) => (value - mean) ** 2));
  return studentT(freedom) * Math.sqrt(meanSquare / freedom);
}

/** The 97.5th percentile of Student's t, for 1 to 9 degrees of freedom. */
const STUDENT_T = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262];

/** Past the table, the expansion around the normal (Abramowitz and Stegun 26.7.5). */
function studentT(freedom: number): number {
  return STUDENT_T[freedom - 1] ?? 1.96 + 2.372 / freedom + 2.822 / freedom ** 2;
}
