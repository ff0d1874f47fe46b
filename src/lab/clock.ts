/** Virtual time, which jumps from one event to the next. */
export class VirtualClock {
  nowMs = 0;

  constructor(
    /** When something is next due, which may be in the past or never (Infinity). */
    private readonly nextEventMs: () => number,
    /** Does all or some of what is due at `nowMs`. */
    private readonly step: () => void,
  ) {}

  advanceTo(untilMs: number): void {
    for (let atMs = this.nextEventMs(); atMs <= untilMs; atMs = this.nextEventMs()) {
      this.nowMs = Math.max(this.nowMs, atMs);
      this.step();
    }
    this.nowMs = Math.max(this.nowMs, untilMs);
  }

  /** Stops early if nothing more will happen. */
  advanceWhile(isBusy = (): boolean => true): void {
    while (isBusy() && this.nextEventMs() < Infinity) this.advanceTo(this.nextEventMs());
  }
}
