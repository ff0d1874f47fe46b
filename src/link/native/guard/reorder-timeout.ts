/** The longest wait on a path that has never been seen to reorder. */
export const SHORT_WAIT_MS = 50;
/** The wait once this many gaps have been given up on, which shows that gaps are losses. */
const FLOOR_MS = 10;
const CONVINCING_LOSSES = 64;
/** A frame that this many have overtaken is no surprise on any path. */
const USUAL_DEPTH = 8;
/** After this many late frames without a loss between, a gap is taken for another. */
const CONVINCING_LATE_FRAMES = 16;
/** Lateness that has not been seen again for this long is forgotten. */
const MEMORY_MS = 60_000;

/** The most that frames have lately been late by, in time and in sequence numbers. */
interface Lateness {
  readonly ms: number;
  readonly depth: number;
  readonly seenMs: number;
}

const NONE: Lateness = { ms: 0, depth: 0, seenMs: Infinity };

/**
 * How long frames wait for an earlier one. Waiting for one that is lost delays all behind it, and
 * one that is given up on is delivered out of order. So the wait follows what the path has shown.
 */
export class ReorderTimeout {
  private seen = NONE;
  /** Without the frames since the highest number last rose, which may be of a new numbering. */
  private confirmed = NONE;
  private losses = 0;
  private lateSinceLoss = 0;

  /** A frame that is no later than this, and no further back than `depth`, is no surprise. */
  get latenessMs(): number {
    return Math.max(FLOOR_MS, 2 * this.seen.ms);
  }

  get depth(): number {
    return Math.max(USUAL_DEPTH, 2 * this.seen.depth);
  }

  get hasReordered(): boolean {
    return this.latenessMs > FLOOR_MS || this.depth > USUAL_DEPTH;
  }

  /** For a missing frame that is this far back. */
  waitMs(depth: number): number {
    // A path may hold a frame until others have passed it, which takes longer when traffic pauses.
    if (this.lateSinceLoss >= CONVINCING_LATE_FRAMES && depth <= this.seen.depth) return Infinity;
    return Math.max(this.latenessMs, this.losses < CONVINCING_LOSSES ? SHORT_WAIT_MS : 0);
  }

  /** A frame came this long after it was first missed. */
  cameLate(latenessMs: number, depth: number, atMs: number): void {
    const { seen } = this;
    const ms = Math.max(seen.ms, latenessMs);
    this.seen = { ms, depth: Math.max(seen.depth, depth), seenMs: atMs };
    this.lateSinceLoss++;
  }

  gaveUp(): void {
    this.losses++;
    this.lateSinceLoss = 0;
    this.seen = faded(this.seen);
    this.confirmed = faded(this.confirmed);
  }

  /** The highest number has risen. */
  advanced(atMs: number): void {
    if (atMs - this.seen.seenMs > MEMORY_MS) this.seen = NONE;
    this.confirmed = this.seen;
  }

  /** A new numbering has shown itself, so the last frames that seemed late were its first. */
  renumbered(): void {
    this.seen = this.confirmed;
    this.lateSinceLoss = 0;
  }
}

function faded({ ms, depth, seenMs }: Lateness): Lateness {
  return { ms: ms * (63 / 64), depth: depth * (63 / 64), seenMs };
}
