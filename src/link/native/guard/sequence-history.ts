import { SEQUENCE_MASK } from '../wire/format.ts';

/** A number up to this far behind is remembered. Any other is ahead. A power of two. */
export const WINDOW = 512;

/** A wrap loses at least 3584 frames. This allows for a pace that has nearly doubled. */
export const WRAP_INTERVALS = 2048;

// In place of a frame check.
export const MISSING = -1;
const NEVER_SENT = -2;

/** The mean interval follows about this many frames. */
const MEAN_OF = 64;

export function distance(from: number, to: number): number {
  return (to - from) & SEQUENCE_MASK;
}

/** What is known of a guarded channel's recent sequence numbers. */
export class SequenceHistory {
  /** The number after the highest seen. */
  frontier = 0;
  /** When that last moved. */
  advancedMs = 0;
  /** The mean time from one number to the next. */
  intervalMs = 5;
  private readonly checks = new Int32Array(WINDOW);
  private readonly times = new Float64Array(WINDOW);

  /** Forgets everything. The `missing` numbers before `sequence` may yet come. */
  restartAt(sequence: number, missing: number, atMs: number): void {
    this.checks.fill(NEVER_SENT);
    this.frontier = sequence;
    this.advancedMs = atMs;
    for (let back = missing; back > 0; back--) this.reach(sequence - back, atMs);
  }

  isBehind(sequence: number): boolean {
    const depth = this.depthOf(sequence);
    return depth > 0 && depth <= WINDOW;
  }

  /** 1 for the highest number seen. */
  depthOf(sequence: number): number {
    return distance(sequence, this.frontier);
  }

  /** The frame check that came with a number that is behind. */
  checkOf(sequence: number): number {
    return this.checks[sequence & (WINDOW - 1)];
  }

  /** When its frame came, or else the first to overtake it. So this never falls along the numbers. */
  timeOf(sequence: number): number {
    return this.times[sequence & (WINDOW - 1)];
  }

  record(sequence: number, frameCheck: number, atMs: number): void {
    if (!this.isBehind(sequence)) this.advanceTo(sequence, atMs);
    this.checks[sequence & (WINDOW - 1)] = frameCheck;
  }

  private advanceTo(sequence: number, atMs: number): void {
    const count = distance(this.frontier, sequence) + 1;
    for (let back = Math.min(count, WINDOW) - 1; back >= 0; back--) {
      this.reach(sequence - back, atMs);
    }
    const excessMs = atMs - this.advancedMs - count * this.intervalMs;
    this.intervalMs += excessMs / Math.max(count, MEAN_OF);
    this.frontier = (sequence + 1) & SEQUENCE_MASK;
    this.advancedMs = atMs;
  }

  private reach(sequence: number, atMs: number): void {
    this.checks[sequence & (WINDOW - 1)] = MISSING;
    this.times[sequence & (WINDOW - 1)] = atMs;
  }
}
