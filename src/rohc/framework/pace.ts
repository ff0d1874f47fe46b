/** The averages follow about this many packets. */
const MEMORY = 16;
/** Fewer intervals than this say nothing. */
const FEWEST_SAMPLES = 3;

/** Added to every sample, or the averages would sink to denormal numbers, which are very slow. */
const EPSILON_MS = 1e-6;

/** Packets that all come at the same time have no pace. */
export const isKnownInterval = (intervalMs: number): boolean => intervalMs > 1e-3;

/** A pause says nothing of the pace around it. */
function clamped(sampleMs: number, intervalMs: number): number {
  return isKnownInterval(intervalMs) ? Math.min(sampleMs, 2 * intervalMs) : sampleMs;
}

export function nextInterval(intervalMs: number, sampleMs: number): number {
  return intervalMs + (clamped(sampleMs, intervalMs) + EPSILON_MS - intervalMs) / MEMORY;
}

export function nextDeviation(deviationMs: number, intervalMs: number, sampleMs: number): number {
  const errorMs = Math.abs(clamped(sampleMs, intervalMs) - intervalMs);
  return deviationMs + (errorMs + EPSILON_MS - deviationMs) / MEMORY;
}

/** The time between a flow's packets, from which a gap shows how many were lost (RFC 3095 §5.3.2.2.4). */
export class Pace {
  intervalMs = 0;
  deviationMs = 0;
  private samples = 0;

  /** Whether it has left the plain mean of the first samples for the moving averages above. */
  get isSettled(): boolean {
    return this.samples === MEMORY;
  }

  /** Notes that `packets` packets took `elapsedMs`. */
  note(elapsedMs: number, packets: number): void {
    if (packets <= 0 || !(elapsedMs >= 0)) return;
    const { intervalMs } = this;
    let sampleMs = elapsedMs / packets;
    if (this.isSettled) {
      this.intervalMs = nextInterval(intervalMs, sampleMs);
      this.deviationMs = nextDeviation(this.deviationMs, intervalMs, sampleMs);
      return;
    }
    if (++this.samples >= FEWEST_SAMPLES) sampleMs = clamped(sampleMs, intervalMs);
    const errorMs = this.samples === 1 ? 0 : Math.abs(sampleMs - intervalMs);
    this.intervalMs += (sampleMs - intervalMs) / this.samples;
    this.deviationMs += (errorMs - this.deviationMs) / this.samples;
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
    return this.samples >= FEWEST_SAMPLES && isKnownInterval(this.intervalMs);
  }
}
