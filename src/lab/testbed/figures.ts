// What the testbed reports.
import { BYTE_COUNTS, tabulate } from '../simulation/figures.ts';

/** Totals of one run, in the forward direction. Times are the experiment's unless they say not. */
export interface Figures {
  /** Entered the tunnel. */
  sent: number;
  /** Never put into a frame. */
  withheld: number;
  /** Their frame left one Ethernet interface and did not reach the other. */
  lost: number;
  arrived: number;
  /** Came out of the far tunnel bit for bit. */
  delivered: number;
  /** Arrived, and did not come out in any form: our own loss. */
  undelivered: number;
  /** Came out, and equal no packet that was sent. */
  wrong: number;

  /** From a packet that arrived in vain to the next of its flow that was delivered exactly. */
  meanRecoveryMs: number;
  maxRecoveryMs: number;

  headerBytesIn: number;
  headerBytesOut: number;
  /** ROHC feedback that the receiver sent, whether or not it arrived. */
  feedbackBytes: number;
  /** What the packets would take as ordinary Ethernet frames. */
  plainWireBytes: number;
  /** With Ethernet header and padding. */
  wireBytes: number;
  reverseWireBytes: number;

  /** From the first packet to the last. */
  durationMs: number;
  /** Real time that the sender lost, and did not make up, because the machine was busy. */
  stalledMs: number;
}

export interface RunResult extends Figures {
  readonly seed: number;
  /** As the two daemons counted them, by reason. */
  readonly drops: Readonly<Record<string, number>>;
}

export interface Summary {
  readonly runs: readonly RunResult[];
  readonly mean: Figures;
  readonly max: Figures;
  /** Each mean is within this much of the true one, with 95% confidence. Needs two runs. */
  readonly confidence95?: Figures;
  /** The byte counts for each packet that was sent. */
  readonly perPacket: Pick<Figures, (typeof BYTE_COUNTS)[number]>;
  /** The mean of a run. */
  readonly drops: RunResult['drops'];
}

/** Takes one run or more. */
export function summarise(runs: readonly RunResult[]): Summary {
  const keys = Object.keys(runs[0]).filter((key) => key !== 'seed' && key !== 'drops');
  const over = (statistic: (values: number[]) => number): Figures =>
    tabulate(keys as (keyof Figures)[], (name) => statistic(runs.map((run) => run[name])));
  const mean = over(meanOf);
  const reasons = new Set(runs.flatMap(({ drops }) => Object.keys(drops)));
  return {
    runs,
    mean,
    max: over((values) => Math.max(...values)),
    confidence95: runs.length > 1 ? over(confidence95) : undefined,
    perPacket: tabulate(BYTE_COUNTS, (name) => mean[name] / Math.max(1, mean.sent)),
    drops: tabulate([...reasons], (reason) => meanOf(runs.map(({ drops }) => drops[reason] ?? 0))),
  };
}

/** 0 for no values. */
export function meanOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / Math.max(1, values.length);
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
