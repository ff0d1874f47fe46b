/** A frame may be overtaken by one fewer than this. A power of two. */
export const REPLAY_WINDOW = 256;

/**
 * Admits each counter once. It lists the highest counters seen, where IPsec has a bitmap, because
 * those taken from a clock are far apart.
 */
export class ReplayWindow {
  /** A ring in ascending order from `lowestAt`. */
  private readonly seen = new Float64Array(REPLAY_WINDOW);
  private lowestAt = 0;

  /** Counters up to `floor` are refused. */
  constructor(floor: number) {
    this.seen.fill(floor);
  }

  get highest(): number {
    return this.seen[this.indexOf(REPLAY_WINDOW - 1)];
  }

  admit(counter: number): boolean {
    const { seen } = this;
    if (counter <= seen[this.lowestAt]) return false;
    let below = REPLAY_WINDOW - 1;
    while (seen[this.indexOf(below)] > counter) below--;
    if (seen[this.indexOf(below)] === counter) return false;
    // Those above it move up by one, the highest into the place of the lowest.
    for (let rank = REPLAY_WINDOW - 1; rank > below; rank--) {
      seen[this.indexOf(rank + 1)] = seen[this.indexOf(rank)];
    }
    seen[this.indexOf(below + 1)] = counter;
    this.lowestAt = this.indexOf(1);
    return true;
  }

  private indexOf(rank: number): number {
    return (this.lowestAt + rank) & (REPLAY_WINDOW - 1);
  }
}
