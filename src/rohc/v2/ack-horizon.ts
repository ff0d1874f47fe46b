/** The bits of MSN in FEEDBACK-2, the most that an ACK can have. */
export const LONG_ACK_BITS = 14;

/** An ACK is taken to be younger than this, plus twice the time that the flow's first one took. */
const LEAST_AGE_LIMIT_MS = 2000;
/** That time may have been an outage, and not a round trip. */
const GREATEST_AGE_LIMIT_MS = 10_000;

const UNKNOWN = -1;

/**
 * How old a header an ACK can be for. After a long outage its bits fit several references, and a
 * compressor that always took the oldest would never return to short headers.
 */
export class AckHorizon {
  private ageLimitMs = LEAST_AGE_LIMIT_MS;
  private openedMs = 0;
  /** The headers that had been sent at the last checkpoint, and at the one before it. */
  private sentAtCheckpoint = UNKNOWN;
  private sentLongAgo = UNKNOWN;
  private checkpointMs = 0;

  /** Whether an ACK may still be for what the CID carried before this flow. */
  get reachesBeforeFlow(): boolean {
    return this.sentLongAgo === UNKNOWN;
  }

  /** Notes that `sent` headers have been sent so far. */
  advance(sent: number, nowMs: number): void {
    if (this.sentAtCheckpoint === UNKNOWN) this.openedMs = nowMs;
    else if (Math.abs(nowMs - this.checkpointMs) < this.ageLimitMs) return;
    this.sentLongAgo = this.sentAtCheckpoint;
    this.sentAtCheckpoint = sent;
    this.checkpointMs = nowMs;
  }

  noteFirstAck(nowMs: number): void {
    const limitMs = LEAST_AGE_LIMIT_MS + 2 * Math.abs(nowMs - this.openedMs);
    this.ageLimitMs = Math.min(Math.ceil(limitMs), GREATEST_AGE_LIMIT_MS);
    // The checkpoints so far lie closer together than that.
    this.sentLongAgo = 0;
  }

  /** Among how many of the last headers an ACK's is. Never fewer than half of what it can tell apart. */
  candidates(sent: number): number {
    return Math.max((sent - this.sentLongAgo) | 0, 1 << (LONG_ACK_BITS - 1));
  }
}
