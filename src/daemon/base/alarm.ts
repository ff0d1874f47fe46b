// The link's clock, and a timer for its deadlines.
// The global of this name is a getter, which looks the module up each time.
import { performance } from 'node:perf_hooks';

/** Whole milliseconds, because V8 passes a small integer around without allocating. */
export function clockMs(): number {
  return Math.floor(performance.now());
}

/** Node fires a longer timeout at once. */
const MAX_DELAY_MS = 2 ** 31 - 1;

export class Alarm {
  private timeout: NodeJS.Timeout | undefined;
  private setForMs = Infinity;

  constructor(private readonly ring: () => void) {}

  /**
   * Rings at `atMs` or before. Traffic moves a deadline back all the time, and ringing early once
   * is cheaper than a new timeout for each packet.
   */
  ringBy(atMs: number, nowMs: number): void {
    if (atMs >= this.setForMs) return;
    clearTimeout(this.timeout);
    this.setForMs = atMs;
    this.timeout = setTimeout(this.fire, Math.min(Math.max(1, atMs - nowMs), MAX_DELAY_MS));
  }

  cancel(): void {
    clearTimeout(this.timeout);
    this.setForMs = Infinity;
  }

  private readonly fire = (): void => {
    this.setForMs = Infinity;
    this.ring();
  };
}
