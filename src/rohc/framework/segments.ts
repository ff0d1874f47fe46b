// Segmentation (RFC 5795 §5.2.5): a packet and its CRC-32, cut into pieces that each begin 1111111F.
import { copyBytes } from '../../packet/bytes.ts';
import { crc32 } from '../encoding/crc.ts';
import type { Reader } from '../encoding/cursor.ts';
import { PacketType } from './header.ts';

const CRC_SIZE = 4;
const FINAL = 1;

/**
 * The octet at `index` of the check that follows a unit. RFC 3095 names the FCS-32 of RFC 1662,
 * which is sent low octet first and complemented; rohc-lib does not complement it.
 */
function checkOctet(register: number, index: number, rohcLib: boolean): number {
  return ((rohcLib ? register : ~register) >> (8 * index)) & 0xff;
}

export class Segmenter {
  private readonly unit: Uint8Array;
  private at = 0;
  private end = 0;

  constructor(
    private readonly mtu: number,
    mrru: number,
    private readonly rohcLib: boolean,
  ) {
    this.unit = new Uint8Array(mrru);
  }

  /** Forgets any segments that were not taken, and returns whether a packet this long is cut up. */
  applies(length: number): boolean {
    this.at = this.end = 0;
    return length > this.mtu && length + CRC_SIZE <= this.unit.length;
  }

  load(bytes: Uint8Array, start: number, end: number): void {
    copyBytes(bytes, start, end, this.unit, 0);
    this.end = end - start;
    const register = crc32(bytes, start, end);
    for (let i = 0; i < CRC_SIZE; i++) {
      this.unit[this.end++] = checkOctet(register, i, this.rohcLib);
    }
  }

  /** Writes the next segment, and returns its length; 0 if there is none. */
  take(out: Uint8Array, start: number): number {
    const length = Math.min(this.end - this.at, this.mtu - 1);
    if (length === 0) return 0;
    copyBytes(this.unit, this.at, this.at + length, out, start + 1);
    this.at += length;
    out[start] = PacketType.Segment | (this.at === this.end ? FINAL : 0);
    return length + 1;
  }
}

export const enum Reassembly {
  Incomplete,
  Complete,
  /** Complete, but what came before it was the start of a unit whose end was lost. */
  CompleteAfterLoss,
  Failed,
}

/** Of how many segments the start is kept. It bounds the work that one final segment can cause. */
const MAX_STARTS = 64;

/**
 * Segments have no numbers, so when a final one is lost, nothing shows where the next unit begins.
 * Rather than lose that too, each segment is tried as the first, and the CRC-32 decides.
 */
export class Reassembler {
  private readonly unit: Uint8Array;
  private length = 0;
  private readonly starts = new Int32Array(MAX_STARTS);
  private segments = 0;
  private discarded = false;

  constructor(
    mrru: number,
    private readonly rohcLib: boolean,
  ) {
    this.unit = new Uint8Array(mrru);
  }

  get isIdle(): boolean {
    return this.segments === 0;
  }

  /** Drops an unfinished unit, and returns whether there was one. */
  abort(): boolean {
    if (this.segments === 0) return false;
    this.length = this.segments = 0;
    this.discarded = false;
    return true;
  }

  /** Takes the segment that is the rest of `input`. If it completes a packet, `input` is set to that. */
  add(input: Reader): Reassembly {
    const isFinal = (input.u8() & FINAL) !== 0;
    const size = input.remaining;
    if (size > this.unit.length || this.unit.length === 0) {
      this.abort();
      return Reassembly.Failed;
    }
    this.makeRoom(size);
    if (this.segments < MAX_STARTS) this.starts[this.segments++] = this.length;
    input.copyTo(this.unit, this.length, size);
    this.length += size;
    if (!isFinal) return Reassembly.Incomplete;
    const result = this.finish(input);
    this.abort();
    return result;
  }

  /** Discards as few of the oldest segments as will keep the rest within the MRRU. */
  private makeRoom(size: number): void {
    const { unit, starts } = this;
    const excess = this.length + size - unit.length;
    if (excess <= 0) return;
    let first = 0;
    while (first < this.segments && starts[first] < excess) first++;
    const cut = first < this.segments ? starts[first] : this.length;
    unit.copyWithin(0, cut, this.length);
    this.length -= cut;
    this.segments -= first;
    for (let i = 0; i < this.segments; i++) starts[i] = starts[first + i] - cut;
    this.discarded = true;
  }

  private finish(input: Reader): Reassembly {
    const end = this.length - CRC_SIZE;
    for (let i = 0; i < this.segments && this.starts[i] < end; i++) {
      if (!this.checkHolds(this.starts[i], end)) continue;
      input.reset(this.unit, this.starts[i], end);
      return i > 0 || this.discarded ? Reassembly.CompleteAfterLoss : Reassembly.Complete;
    }
    return Reassembly.Failed;
  }

  private checkHolds(start: number, end: number): boolean {
    const register = crc32(this.unit, start, end);
    for (let i = 0; i < CRC_SIZE; i++) {
      if (this.unit[end + i] !== checkOctet(register, i, this.rohcLib)) return false;
    }
    return true;
  }
}
