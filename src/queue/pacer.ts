// The rate of a carrier: kept to, if it is given, and otherwise measured while the carrier is full.

/** How much of a late timer's delay is made up for. */
const CATCH_UP_MS = 10;
const SAMPLE_MS = 250;
/** A measured rate is forgotten once the carrier has kept up for this long. */
const MEMORY_MS = 30_000;

export class Pacer {
  /** All that has been sent. */
  sentBytes = 0;
  private givenRate = Infinity;
  private measuredRate = Infinity;
  /** When the last frame will have left, at the given rate. */
  private freeMs = -Infinity;
  private isBehind = false;
  private lastFullMs = -Infinity;
  private bytesAtFull = 0;
  private sampleFromMs = Infinity;
  private bytesAtSample = 0;

  setRate(rateKbps = Infinity): void {
    if (rateKbps / 8 !== this.givenRate) this.freeMs = -Infinity;
    this.givenRate = rateKbps / 8;
  }

  get isPacing(): boolean {
    return this.givenRate < Infinity;
  }

  /** In bytes a millisecond; Infinity if nothing is known to limit it. */
  rate(nowMs: number): number {
    const isFresh = nowMs - this.lastFullMs < MEMORY_MS;
    return Math.min(this.givenRate, isFresh ? this.measuredRate : Infinity);
  }

  /** The millisecond in which the next frame may go. */
  get readyMs(): number {
    return Math.floor(this.freeMs);
  }

  sent(cost: number, nowMs: number): void {
    this.sentBytes += cost;
    if (!this.isPacing) return;
    const fromMs = Math.max(this.freeMs, nowMs - (this.isBehind ? CATCH_UP_MS : 0));
    this.freeMs = fromMs + cost / this.givenRate;
  }

  /** Packets are left waiting. `isFull`: for the carrier, as against the given rate. */
  waiting(isFull: boolean, nowMs: number): void {
    this.isBehind = true;
    // Between two times at which the carrier has just filled up, it has sent what it was given.
    if (!isFull || this.sentBytes === this.bytesAtFull) return;
    const elapsedMs = nowMs - this.sampleFromMs;
    if (nowMs - this.lastFullMs >= MEMORY_MS) this.measuredRate = Infinity;
    this.lastFullMs = nowMs;
    this.bytesAtFull = this.sentBytes;
    if (elapsedMs >= SAMPLE_MS) {
      const sample = (this.sentBytes - this.bytesAtSample) / elapsedMs;
      this.measuredRate = this.measuredRate < Infinity ? (this.measuredRate + sample) / 2 : sample;
    } else if (elapsedMs >= 0) {
      return;
    }
    this.sampleFromMs = nowMs;
    this.bytesAtSample = this.sentBytes;
  }

  /** No packet waits. */
  idle(): void {
    this.isBehind = false;
    this.sampleFromMs = Infinity;
  }
}
