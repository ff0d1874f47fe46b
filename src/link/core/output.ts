import type { TrafficClass } from '../../queue/classes.ts';

/**
 * A queue of preallocated slots, each of at least the protocol's `slotSize`, that the link fills
 * and its owner writes out in batches. The owner may empty it between calls to the link, and inside
 * `reserve`; at no other time.
 */
export interface Output {
  /** The arena that holds the slots. Inputs and outputs that share one are copied quickest. */
  readonly bytes: Uint8Array;
  /** Where the first free slot starts. */
  readonly nextAt: number;
  /** Whether `count` slots are free, after writing the queue out if that helps. */
  reserve(count: number): boolean;
  /** Queues `bytes[nextAt..end)`. */
  push(end: number): void;
  /** Takes back the last `count` pushes, all made since the last `reserve`. */
  retract(count: number): void;
}

/** The output that leads to the carrier. */
export interface WireOutput extends Output {
  push(end: number, trafficClass?: TrafficClass): void;
  /**
   * Whether the carrier should be given a packet of this class now. After a no, the owner calls the
   * link's `tick` when that may have changed. It may empty the queue, as `reserve` may.
   */
  isReady(trafficClass: TrafficClass): boolean;
  /** Whether all frames so far have left this host, after writing the queue out. */
  drains(): boolean;
}

/** The twin of the daemon's queues, for simulation and tests. */
export class MemoryOutput implements WireOutput {
  private readonly ends: Int32Array;
  private count = 0;

  constructor(
    slots: number,
    private readonly slotSize: number,
    readonly bytes: Uint8Array = new Uint8Array(slots * slotSize),
    private readonly firstSlotAt = 0,
  ) {
    this.ends = new Int32Array(slots);
  }

  get nextAt(): number {
    return this.startOf(this.count);
  }

  reserve(count: number): boolean {
    return this.count + count <= this.ends.length;
  }

  push(end: number): void {
    this.ends[this.count++] = end;
  }

  isReady(): boolean {
    return true;
  }

  /** Nothing overtakes in memory. */
  drains(): boolean {
    return true;
  }

  retract(count: number): void {
    this.count -= count;
  }

  /** Empties the queue. A slot is valid until the next call to the link that fills this queue. */
  drain(take: (bytes: Uint8Array, start: number, end: number) => void): void {
    for (let slot = 0; slot < this.count; slot++) {
      take(this.bytes, this.startOf(slot), this.ends[slot]);
    }
    this.count = 0;
  }

  private startOf(slot: number): number {
    return this.firstSlotAt + slot * this.slotSize;
  }
}
