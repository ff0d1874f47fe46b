const REDRAW_MS = 200;
const CLEAR_LINE = '\r\x1b[K';

/** One line on standard error that is redrawn in place. Quick jobs, pipes and logs never see it. */
export class Progress {
  private readonly enabled = process.stderr.isTTY && process.env.TERM !== 'dumb';
  private nextDrawMs = performance.now() + REDRAW_MS;
  private drawn = false;

  /** Cheap to call often: `describe` runs only when the line is due. */
  update(describe: () => string): void {
    if (!this.enabled || performance.now() < this.nextDrawMs) return;
    this.nextDrawMs = performance.now() + REDRAW_MS;
    this.drawn = true;
    // A line that wraps could not be taken back.
    process.stderr.write(CLEAR_LINE + describe().slice(0, (process.stderr.columns || 80) - 1));
  }

  clear(): void {
    if (this.drawn) process.stderr.write(CLEAR_LINE);
    this.drawn = false;
  }
}
