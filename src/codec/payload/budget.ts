/** After a quiet spell, coding may run this long before its share applies. */
const BURST_MS = 50;

/** The share of one core's time that all payload coding together may take. */
export class CpuBudget {
  /** The time that coding has taken. */
  spentMs = 0;
  private balanceMs = BURST_MS;
  private updatedMs = -Infinity;

  /**
   * @param share above 0; 1 is a whole core
   * @param clockMs a fine clock, read before and after each piece of work
   */
  constructor(
    private readonly share: number,
    private readonly clockMs: () => number,
  ) {}

  allows(nowMs: number): boolean {
    if (nowMs > this.updatedMs) {
      this.balanceMs = Math.min(BURST_MS, this.balanceMs + this.share * (nowMs - this.updatedMs));
      this.updatedMs = nowMs;
    }
    return this.balanceMs > 0;
  }

  spend<Result>(work: () => Result): Result {
    const startMs = this.clockMs();
    const result = work();
    const tookMs = this.clockMs() - startMs;
    this.spentMs += tookMs;
    // A process that was stopped in the middle has not used that time.
    this.balanceMs = Math.max(-BURST_MS, this.balanceMs - tookMs);
    return result;
  }
}
