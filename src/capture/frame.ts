/** The link types that rohcd knows, from tcpdump.org's registry. */
export const enum LinkType {
  Null = 0,
  Ethernet = 1,
  /** Raw IP as most systems numbered it before the registry. */
  OldRaw = 12,
  OpenBsdRaw = 14,
  Raw = 101,
  Loop = 108,
  LinuxSll = 113,
  Ipv4 = 228,
  Ipv6 = 229,
  LinuxSll2 = 276,
}

/** Since the epoch, in two parts, because a double does not hold nanoseconds that far out. */
export interface Timestamp {
  readonly seconds: number;
  readonly nanoseconds: number;
  /** Whether the capture's clock is finer than microseconds. */
  readonly fine: boolean;
}

/** One record of a capture. */
export interface Frame extends Timestamp {
  readonly linkType: number;
  readonly bytes: Uint8Array;
  /** More than `bytes.length` if the snap length cut the frame short. */
  readonly originalLength: number;
}

export function isCutShort(frame: Frame): boolean {
  return frame.bytes.length < frame.originalLength;
}

/**
 * Turns timestamps into the engine's time: milliseconds since the first frame. It stands still
 * where they step back, as they do in merged captures and when the system clock is set.
 */
export class CaptureClock {
  private previous: Timestamp | undefined;
  private elapsedNs = 0;

  /** A longer time between two frames counts as `maxStepMs`. */
  constructor(private readonly maxStepMs = Infinity) {}

  advanceTo(time: Timestamp): number {
    const { seconds, nanoseconds } = this.previous ?? time;
    const stepNs = (time.seconds - seconds) * 1e9 + time.nanoseconds - nanoseconds;
    this.elapsedNs += Math.min(Math.max(0, stepNs), this.maxStepMs * 1e6);
    this.previous = time;
    return this.elapsedNs / 1e6;
  }
}
