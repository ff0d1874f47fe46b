// Preallocated slots for packets, which the addon fills and empties many at a time.

/** The columns of `Batch.slots`; `Slot` in native-bindings/transfer.c. */
const enum Column {
  Start = 0,
  Room = 1,
  Length = 2,
  PacketType = 3,
  Count = 4,
}

/** To whom a frame on a packet socket was addressed: `sll_pkttype` in packet(7). */
export const enum PacketType {
  Host = 0,
  Broadcast = 1,
  Multicast = 2,
  OtherHost = 3,
  Outgoing = 4,
}

export interface BatchShape {
  /** The number of slots. */
  readonly capacity: number;
  /** The longest packet, with its Ethernet header or UDP endpoint. */
  readonly maxLength: number;
}

const CACHE_LINE = 64;

/** At least one byte more than the longest packet, so that a longer one shows by reaching it. */
function slotSize(maxLength: number): number {
  return Math.ceil((maxLength + 1) / CACHE_LINE) * CACHE_LINE;
}

/** The bytes of an arena that a batch takes. */
export function batchSize({ capacity, maxLength }: BatchShape): number {
  return capacity * slotSize(maxLength);
}

export class Batch {
  readonly capacity: number;
  readonly maxLength: number;
  readonly slots: Int32Array;
  /** The class of traffic of each slot that is to be sent, for a port that marks it. */
  readonly classes: Uint8Array;
  /** The slots in use, from the first. */
  count = 0;
  private readonly stride: number;

  /** Batches that share `bytes` can copy to one another without allocating. */
  constructor(
    shape: BatchShape,
    readonly bytes: Uint8Array = new Uint8Array(batchSize(shape)),
    private readonly offset = 0,
  ) {
    this.capacity = shape.capacity;
    this.maxLength = shape.maxLength;
    this.classes = new Uint8Array(this.capacity);
    this.stride = slotSize(this.maxLength);
    this.slots = new Int32Array(this.capacity * Column.Count);
    for (let slot = 0; slot < this.capacity; slot++) {
      this.slots[slot * Column.Count + Column.Start] = this.start(slot);
      this.slots[slot * Column.Count + Column.Room] = this.maxLength + 1;
    }
  }

  start(slot: number): number {
    return this.offset + slot * this.stride;
  }

  end(slot: number): number {
    return this.start(slot) + this.length(slot);
  }

  length(slot: number): number {
    return this.slots[slot * Column.Count + Column.Length];
  }

  setLength(slot: number, length: number): void {
    this.slots[slot * Column.Count + Column.Length] = length;
  }

  /** Fills the first free slot as the kernel does, with as much as it has room for. */
  add(packet: Uint8Array): void {
    const length = Math.min(packet.length, this.maxLength + 1);
    this.bytes.set(packet.subarray(0, length), this.start(this.count));
    this.setLength(this.count++, length);
  }

  /** Whether the packet that was received is longer than `maxLength`, and so is not all there. */
  isCutShort(slot: number): boolean {
    return this.length(slot) > this.maxLength;
  }

  /** Only a socket that receives "all-and-outgoing" tells. */
  packetType(slot: number): PacketType {
    return this.slots[slot * Column.Count + Column.PacketType];
  }

  /** Allocates a view, which holds the packet until the slot is used again. */
  view(slot: number): Uint8Array {
    return this.bytes.subarray(this.start(slot), this.end(slot));
  }
}
