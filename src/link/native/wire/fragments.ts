// A unit too long for a frame is cut up with its CRC-32, which tells whether all of it arrived.
//
//   | 1101 0CFL | [ length (2), if L ] | data |      C: of a control message; F: first; L: last
import { copyBytes, readI32, writeI32, writeU16 } from '../../../packet/bytes.ts';
import { crc32 } from '../../../packet/crc32.ts';
import { FirstOctet, FragmentFlag, LAST_FRAGMENT_HEADER, UNIT_CHECK } from './format.ts';
import type { Frame } from './frame.ts';

export class Fragmenter {
  private readonly unit: Uint8Array;
  private at = 0;
  private end = 0;
  private flags = 0;

  constructor(mrru: number) {
    this.unit = new Uint8Array(mrru);
  }

  get isDone(): boolean {
    return this.at === this.end;
  }

  /** Takes a copy of what is to be cut up, which must fit the MRRU with its check. */
  load(flags: number, bytes: Uint8Array, start: number, end: number): void {
    copyBytes(bytes, start, end, this.unit, 0);
    writeI32(this.unit, end - start, ~crc32(bytes, start, end));
    this.at = 0;
    this.end = end - start + UNIT_CHECK;
    this.flags = flags | FragmentFlag.First;
  }

  /**
   * Writes the next fragment at `out[at]`, and returns its end. Only the last says how long it is,
   * so `room` must be too long to be padded.
   */
  take(out: Uint8Array, at: number, room: number): number {
    const left = this.end - this.at;
    const isLast = LAST_FRAGMENT_HEADER + left <= room;
    const length = isLast ? left : Math.min(left, room) - 1;
    out[at] = FirstOctet.Fragment | this.flags | (isLast ? FragmentFlag.Last : 0);
    if (isLast) writeU16(out, at + 1, length);
    const dataAt = at + (isLast ? LAST_FRAGMENT_HEADER : 1);
    copyBytes(this.unit, this.at, this.at + length, out, dataAt);
    this.at += length;
    this.flags &= ~FragmentFlag.First;
    return dataAt + length;
  }
}

export const enum Reassembly {
  Incomplete,
  Complete,
  /** The unit lacks a fragment, or is over the MRRU. */
  Failed,
}

export class Reassembler {
  /** After `Complete`, the content is `bytes[0..length)`. */
  readonly bytes: Uint8Array;
  length = 0;
  /** Some of a unit has come, but not its end. */
  awaitsLast = false;
  private isOpen = false;

  constructor(mrru: number) {
    this.bytes = new Uint8Array(mrru);
  }

  /** Whether this fragment, yet to be added, shows that the unit before it has lost its end. */
  isInterruptedBy({ fragment }: Frame): boolean {
    return this.awaitsLast && (fragment & FragmentFlag.First) !== 0;
  }

  add({ fragment, bytes, starts, ends }: Frame): Reassembly {
    const length = ends[0] - starts[0];
    if (fragment & FragmentFlag.First) this.length = 0;
    this.isOpen ||= (fragment & FragmentFlag.First) !== 0;
    this.isOpen &&= this.length + length <= this.bytes.length;
    if (this.isOpen) {
      copyBytes(bytes, starts[0], ends[0], this.bytes, this.length);
      this.length += length;
    }
    this.awaitsLast = !(fragment & FragmentFlag.Last);
    return this.awaitsLast ? Reassembly.Incomplete : this.finish();
  }

  private finish(): Reassembly {
    const { bytes, isOpen } = this;
    const length = (this.length -= UNIT_CHECK);
    this.isOpen = false;
    const isWhole = isOpen && length > 0 && readI32(bytes, length) === ~crc32(bytes, 0, length);
    return isWhole ? Reassembly.Complete : Reassembly.Failed;
  }
}
