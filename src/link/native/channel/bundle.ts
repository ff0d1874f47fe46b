// Compressed packets that wait to share a frame.
//
//   | 10nnnnnn | length (1 or 2) | packet | length | packet | ...
import { writeU16 } from '../../../packet/bytes.ts';
import { EMPTY_HEADER_CHECK } from '../wire/checks.ts';
import { FirstOctet, LONG_ENTRY, MAX_BUNDLE_PACKETS, MAX_ENTRY_LENGTH } from '../wire/format.ts';

/** With less room than this left, there is no point in waiting for another packet. */
const SMALLEST_USEFUL_PACKET = 8;

/** Unlike `copyBytes` between two arrays, this makes no view; and bundled packets are short. */
function copyAcross(
  from: Uint8Array,
  start: number,
  end: number,
  to: Uint8Array,
  at: number,
): number {
  while (start < end) to[at++] = from[start++];
  return at;
}

function lengthSize(length: number): number {
  return length < LONG_ENTRY ? 1 : 2;
}

export class Bundle {
  count = 0;
  // Of the original packets; the sender keeps these up.
  packets = 0;
  packetBytes = 0;
  headerCheck = EMPTY_HEADER_CHECK;
  /** Those that a simulation has given them. */
  readonly tags: unknown[] = [];

  private readonly limit: number;
  private readonly bytes: Uint8Array;
  /** Of its body so far. */
  length = 1;
  private firstPacketAt = 0;
  /** A packet that has to wait for the next frame, while this one is built in the slot it was in. */
  private readonly overflow: Uint8Array;
  private overflowLength = 0;

  /** A frame's body may have `room` bytes. */
  constructor(room: number) {
    this.limit = Math.min(room, MAX_ENTRY_LENGTH);
    // A packet that travels alone sheds the three bytes before it.
    this.bytes = new Uint8Array(this.limit + 3);
    this.overflow = new Uint8Array(this.limit);
  }

  /** The longest packet that an empty bundle takes. */
  get longestPacket(): number {
    return this.limit;
  }

  get full(): boolean {
    return !this.fits(SMALLEST_USEFUL_PACKET);
  }

  /** The longest packet that surely fits. */
  get roomLeft(): number {
    return this.count < MAX_BUNDLE_PACKETS ? this.limit - this.length - 2 : 0;
  }

  fits(length: number): boolean {
    if (this.count === 0) return true;
    const total = this.length + lengthSize(length) + length;
    return this.count < MAX_BUNDLE_PACKETS && total <= this.limit;
  }

  add(source: Uint8Array, start: number, end: number): void {
    const length = end - start;
    if (length < LONG_ENTRY) this.bytes[this.length] = length;
    else writeU16(this.bytes, this.length, (LONG_ENTRY << 8) | length);
    const at = this.length + lengthSize(length);
    if (this.count++ === 0) this.firstPacketAt = at;
    this.length = copyAcross(source, start, end, this.bytes, at);
  }

  /** Keeps a packet that does not fit. It opens the next bundle, once this one is sent. */
  carryOver(source: Uint8Array, start: number, end: number): void {
    this.overflowLength = copyAcross(source, start, end, this.overflow, 0);
  }

  /** Writes the body to `slots[at]`, and returns its end. A lone packet is written as itself. */
  moveTo(slots: Uint8Array, at: number): number {
    const { bytes, length } = this;
    let end = at + length;
    if (this.count === 1) {
      end = copyAcross(bytes, this.firstPacketAt, length, slots, at);
    } else {
      bytes[0] = FirstOctet.Bundle | (this.count - 1);
      // The whole array is quicker to copy than a part, and a slot has room for more than a frame.
      slots.set(bytes, at);
    }
    this.count = this.packets = this.packetBytes = 0;
    this.headerCheck = EMPTY_HEADER_CHECK;
    this.length = 1;
    if (this.overflowLength > 0) this.add(this.overflow, 0, this.overflowLength);
    this.overflowLength = 0;
    return end;
  }
}
