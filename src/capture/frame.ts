/** The link types that rohcd writes. Those that it reads are in layers/table.ts. */
export const enum LinkType {
  Null = 0,
  Ethernet = 1,
  Raw = 101,
  LinuxSll = 113,
  Radiotap = 127,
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
  /** The bytes at its end that the file declares to be a frame check sequence. */
  readonly fcsLength?: number;
  /** From pcapng: the interface, and 1 if the frame left by it or -1 if it came in. */
  readonly interfaceId?: number;
  readonly heading?: number;
  /** It is a copy that a mirror port sent, and was found inside the record. */
  readonly mirrored?: boolean;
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
