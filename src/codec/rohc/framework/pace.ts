/** An enum, because V8 folds no constant that comes from another module. */
export const enum Averaging {
  /** The averages follow about this many packets. */
  Memory = 16,
  /** Packets that come closer together than this have no pace. */
  ShortestIntervalMs = 1e-3,
  /** Added to every sample, or the averages would sink to denormal numbers, which are very slow. */
  EpsilonMs = 1e-6,
}

/** Fewer intervals than this say nothing. */
const FEWEST_SAMPLES = 3;

/** The time between a flow's packets, from which a gap shows how many were lost (RFC 3095 §5.3.2.2.4). */
export class Pace {
  intervalMs = 0;
  deviationMs = 0;
  private samples = 0;

  /** Whether it has left the plain mean of the first samples for a moving average. */
  get isSettled(): boolean {
    return this.samples === Averaging.Memory;
  }

  /** Notes that `packets` packets took `elapsedMs`. */
  note(elapsedMs: number, packets: number): void {
    if (packets <= 0 || !(elapsedMs >= 0)) return;
    const { intervalMs } = this;
    let sampleMs = elapsedMs / packets;
    if (!this.isSettled) this.samples++;
    // A pause says nothing of the pace around it.
    if (this.isKnown) sampleMs = Math.min(sampleMs, 2 * intervalMs);
    const errorMs = this.samples === 1 ? 0 : Math.abs(sampleMs - intervalMs);
    this.intervalMs += (sampleMs + Averaging.EpsilonMs - intervalMs) / this.samples;
    this.deviationMs += (errorMs + Averaging.EpsilonMs - this.deviationMs) / this.samples;
  }

  /** How many packets take this long; 0 if that is not known. */
  packetsIn(elapsedMs: number): number {
    return this.isKnown ? Math.min(Math.round(elapsedMs / this.intervalMs), 1 << 20) | 0 : 0;
  }

  /** By how many wraps of a k-bit sequence number `distance` falls short of the time that passed. */
  missedWraps(elapsedMs: number, distance: number, k: number): number {
    if (!this.isKnown) return 0;
    const wraps = Math.round((elapsedMs / this.intervalMs - distance) / (1 << k));
    // One wrap too many is a packet that was overtaken. Far more than 16 bits hold is a pause.
    return wraps >= -1 && wraps < 1 << (17 - k) ? wraps | 0 : 0;
  }

  /** Whether the flow is so regular that the time which passed singles out this distance. */
  confirms(elapsedMs: number, distance: number): boolean {
    const irregularity = this.deviationMs / this.intervalMs;
    const error = Math.abs(elapsedMs / this.intervalMs - distance);
    const tolerance = distance < 0 ? 4.5 : Math.min(1.5 + (distance * irregularity) / 4, 4);
    return irregularity < 0.5 && error <= tolerance;
  }

  private get isKnown(): boolean {
    return this.samples >= FEWEST_SAMPLES && this.intervalMs > Averaging.ShortestIntervalMs;
  }
}
