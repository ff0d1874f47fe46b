// The rate of a carrier: kept to, if it is given, and otherwise measured while the carrier is full.

/** How much of a late timer's delay is made up for. */
const CATCH_UP_MS = 10;
const SAMPLE_MS = 250;
/** A measured rate is forgotten after this long, or once the carrier has taken far more. */
const MEMORY_MS = 30_000;
const FAR_MORE = { factor: 4, bytes: 32_768 };
/** Frames that wait for no turn, such as control messages, hold up others by this much at most. */
const MAX_DEBT_BYTES = 8192;

export class Pacer {
  /** All that has been sent. */
  sentBytes = 0;
  private givenRate = Infinity;
  private measuredRate = Infinity;
  /** When the last frame will have left, at the given rate. */
  private freeMs = -Infinity;
  private isBehind = false;
  private measuredMs = -Infinity;
  private bytesAtMeasured = 0;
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
    return Math.min(this.givenRate, this.isFresh(nowMs) ? this.measuredRate : Infinity);
  }

  /** The millisecond in which the next frame may go. */
  get readyMs(): number {
    return Math.floor(this.freeMs);
  }

  sent(cost: number, nowMs: number): void {
    this.sentBytes += cost;
    if (!this.isPacing) return;
    const fromMs = Math.max(this.freeMs, nowMs - (this.isBehind ? CATCH_UP_MS : 0));
    this.freeMs = Math.min(fromMs, nowMs + MAX_DEBT_BYTES / this.givenRate) + cost / this.givenRate;
  }

  /** Packets are left waiting. `isFull`: for the carrier, as against the given rate. */
  waiting(isFull: boolean, nowMs: number): void {
    this.isBehind = true;
    // Between two times at which the carrier has just filled up, it has sent what it was given.
    if (!isFull || this.sentBytes === this.bytesAtFull) return;
    const elapsedMs = nowMs - this.sampleFromMs;
    this.bytesAtFull = this.sentBytes;
    if (elapsedMs >= SAMPLE_MS) {
      const sample = (this.sentBytes - this.bytesAtSample) / elapsedMs;
      this.measuredRate = this.isFresh(nowMs) ? (this.measuredRate + sample) / 2 : sample;
      this.measuredMs = nowMs;
      this.bytesAtMeasured = this.sentBytes;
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

  /** A stall, as for ARP, measures as a very low rate. */
  private isFresh(nowMs: number): boolean {
    const elapsedMs = nowMs - this.measuredMs;
    const likelyBytes = FAR_MORE.factor * this.measuredRate * elapsedMs + FAR_MORE.bytes;
    return elapsedMs < MEMORY_MS && this.sentBytes - this.bytesAtMeasured <= likelyBytes;
  }
}
