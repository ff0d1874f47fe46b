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
  Failed,
}

export class Reassembler {
  private readonly unit: Uint8Array;
  /** Counts on past the MRRU by one, so that an overlong unit fails once, at its end. */
  private length = 0;

  constructor(
    mrru: number,
    private readonly rohcLib: boolean,
  ) {
    this.unit = new Uint8Array(mrru);
  }

  /** Drops an unfinished unit, and returns whether there was one. */
  abort(): boolean {
    if (this.length === 0) return false;
    this.length = 0;
    return true;
  }

  /** Takes the segment that is the rest of `input`. If it completes a packet, `input` is set to that. */
  add(input: Reader): Reassembly {
    const { unit } = this;
    if (unit.length === 0) return Reassembly.Failed;
    const isFinal = (input.u8() & FINAL) !== 0;
    const size = input.remaining;
    if (this.length + size <= unit.length) input.copyTo(unit, this.length, size);
    this.length = Math.min(this.length + size, unit.length + 1);
    if (!isFinal) return Reassembly.Incomplete;

    const end = this.length - CRC_SIZE;
    const fits = end > 0 && this.length <= unit.length;
    this.length = 0;
    if (!fits || !this.checkHolds(end)) return Reassembly.Failed;
    input.reset(unit, 0, end);
    return Reassembly.Complete;
  }

  private checkHolds(end: number): boolean {
    const register = crc32(this.unit, 0, end);
    for (let i = 0; i < CRC_SIZE; i++) {
      if (this.unit[end + i] !== checkOctet(register, i, this.rohcLib)) return false;
    }
    return true;
  }
}
