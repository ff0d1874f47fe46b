import type { LinkContext } from '../../core/context.ts';
import type { Timer } from '../../core/timers.ts';

const RETRY_MS = 200;
/** After this many tries the interval doubles with each, up to the limit. */
const QUICK_TRIES = 5;
const MAX_RETRY_MS = 30_000;

/** While traffic waits on an answer there are this many quick tries, then one a second. */
const URGENT_TRIES = 25;
const URGENT_RETRY_MS = 1000;
/** While traffic gets through without one. */
const CASUAL_RETRY_MS = 5000;

/** When to repeat a message that has had no answer. */
export class RetryTimer {
  readonly timer: Timer;
  private tries = 0;
  private lastTryMs = -Infinity;

  constructor(
    private readonly context: LinkContext,
    fire: () => void,
  ) {
    this.timer = context.timer(fire);
  }

  tried(): void {
    this.lastTryMs = this.context.nowMs;
    const backoff = 2 ** Math.max(0, ++this.tries - QUICK_TRIES);
    this.timer.set(this.lastTryMs + Math.min(MAX_RETRY_MS, RETRY_MS * backoff));
  }

  /** The next message is a new one. */
  reset(): void {
    this.tries = 0;
  }

  /** Cuts the backoff short. However often this is called, tries keep their distance. */
  hurry(urgent: boolean): void {
    const urgentMs = this.tries < URGENT_TRIES ? RETRY_MS : URGENT_RETRY_MS;
    this.timer.advance(this.lastTryMs + (urgent ? urgentMs : CASUAL_RETRY_MS));
  }
}
