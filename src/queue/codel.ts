// CoDel (RFC 8289): drops from a queue whose packets have waited too long for too long.

const USUAL_INTERVAL_MS = 100;
const TARGET_SHARE = 0.05;

export class CodelTimes {
  targetMs = 0;
  intervalMs = 0;

  /** RFC 8290 §5.2.2: on a slow link the target must cover the sending of a long packet. */
  follow(longestPacketMs: number, roundTripMs = 0): this {
    const intervalMs = Math.max(USUAL_INTERVAL_MS, roundTripMs);
    this.targetMs = Math.max(TARGET_SHARE * intervalMs, 1.5 * longestPacketMs);
    this.intervalMs = Math.max((1 - TARGET_SHARE) * intervalMs + this.targetMs, 2 * this.targetMs);
    return this;
  }
}

export class Codel {
  private toleratedUntilMs = Infinity;
  private isDropping = false;
  private nextDropMs = 0;
  private count = 0;
  private countAtStart = 0;

  /** Judges the packet at the head. A queue's last one is spared, since its link would go idle. */
  drops(waitedMs: number, isLast: boolean, nowMs: number, times: CodelTimes): boolean {
    const { targetMs, intervalMs } = times;
    if (waitedMs < targetMs || isLast) {
      this.toleratedUntilMs = Infinity;
      return (this.isDropping = false);
    }
    this.toleratedUntilMs = Math.min(this.toleratedUntilMs, nowMs + intervalMs);
    if (nowMs < (this.isDropping ? this.nextDropMs : this.toleratedUntilMs)) return false;
    if (this.isDropping) {
      this.count++;
    } else {
      // §5.5: the rate that last brought the queue down is the best guess.
      const isRecent = nowMs - this.nextDropMs < 16 * intervalMs;
      this.count = this.countAtStart = isRecent ? Math.max(1, this.count - this.countAtStart) : 1;
      this.nextDropMs = nowMs;
    }
    this.nextDropMs += intervalMs / Math.sqrt(this.count);
    return (this.isDropping = true);
  }
}
