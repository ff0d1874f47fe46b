/** The longest wait on a path that has never been seen to reorder. */
export const SHORT_WAIT_MS = 50;
/** The wait once this many gaps have been given up on, which shows that gaps are losses. */
const FLOOR_MS = 10;
const CONVINCING_LOSSES = 64;
/** A frame that this many have overtaken is no surprise on any path. */
const USUAL_DEPTH = 8;

/**
 * How long frames wait for an earlier one. Waiting for one that is lost delays all behind it, and
 * one that is given up on is delivered out of order. So the wait follows what the path has shown.
 */
export class ReorderTimeout {
  /** Twice the most that frames have lately been late by, in time and in sequence numbers. */
  latenessMs = FLOOR_MS;
  depth = USUAL_DEPTH;
  private losses = 0;

  get waitMs(): number {
    return Math.max(this.latenessMs, this.losses < CONVINCING_LOSSES ? SHORT_WAIT_MS : 0);
  }

  get hasReordered(): boolean {
    return this.latenessMs > FLOOR_MS || this.depth > USUAL_DEPTH;
  }

  /** A frame came this long after it was first missed. */
  cameLate(latenessMs: number, depth: number, limitMs: number): void {
    this.latenessMs = Math.max(this.latenessMs, Math.min(limitMs, 2 * latenessMs));
    this.depth = Math.max(this.depth, 2 * depth);
  }

  gaveUp(): void {
    this.losses++;
    this.latenessMs = Math.max(FLOOR_MS, this.latenessMs * (63 / 64));
    this.depth = Math.max(USUAL_DEPTH, this.depth * (63 / 64));
  }
}
