/** The shortest wait, for a link that has never been seen to reorder. */
const FLOOR_MS = 10;
/** A frame that is missing further back than this has lost the benefit of the doubt. */
const DOUBTFUL_DEPTH = 8;

/**
 * How long to wait for a missing frame. Waiting for one that is lost delays all behind it, and giving
 * up on one that is late loses it. So the wait follows the lateness that the link has shown. At
 * first that is unknown and the wait is long; each loss then shortens it.
 */
export class Patience {
  private provenMs = FLOOR_MS;
  private doubtShare = 1;

  waitMs(ceilingMs: number, depth: number): number {
    const doubtMs = depth > DOUBTFUL_DEPTH ? 0 : this.doubtShare * ceilingMs;
    return Math.min(ceilingMs, Math.max(this.provenMs, doubtMs));
  }

  /** A frame came this long after it was first missed. */
  cameLate(latenessMs: number, ceilingMs: number): void {
    this.provenMs = Math.max(this.provenMs, Math.min(ceilingMs, 2 * latenessMs));
  }

  gaveUp(): void {
    this.doubtShare *= 7 / 8;
    this.provenMs = Math.max(FLOOR_MS, this.provenMs * (4095 / 4096));
  }
}
