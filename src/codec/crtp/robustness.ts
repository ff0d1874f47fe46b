import { MAX_N, type Settings } from './options.ts';

/** N at each level. The last two also send the IP-ID, and then all fields, in every packet. */
const LEVELS = [2, 5, 9, MAX_N, MAX_N];
const ID_LEVEL = 3;
const ALL_LEVEL = 4;

/** So long without a report, the link drops one level. */
const CALM_MS = 60_000;

/** How much ECRTP repeats on one link: RFC 3545 leaves that to the implementation. */
export class Robustness {
  level = 0;
  private changedMs = 0;

  constructor(private readonly settings: Settings) {}

  get n(): number {
    return this.settings.variant === 'ecrtp' ? (this.settings.n ?? LEVELS[this.level]) : 0;
  }

  get sendsId(): boolean {
    return this.settings.absolute !== 'auto' || this.level >= ID_LEVEL;
  }

  get sendsAll(): boolean {
    return this.settings.absolute === 'all' || this.level >= ALL_LEVEL;
  }

  /**
   * A context that was set up at `level` has met a gap near its N, or has `failed`. Many reports of
   * one event, and of many contexts, so raise the level only once.
   */
  raiseAbove(level: number, failed: boolean, nowMs: number): void {
    if (this.settings.n !== undefined) return;
    this.level = Math.max(this.level, Math.min(level + 1, failed ? ALL_LEVEL : ID_LEVEL));
    this.changedMs = nowMs;
  }

  relax(nowMs: number): void {
    while (this.level > 0 && nowMs - this.changedMs >= CALM_MS) {
      this.level--;
      this.changedMs += CALM_MS;
    }
  }
}
