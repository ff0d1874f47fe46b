// Segmentation (RFC 5795 §5.2.5): a packet and its CRC-32, cut into pieces that each begin 1111111F.
import { copyBytes } from '../../../packet/bytes.ts';
import { crc32 } from '../../../packet/crc32.ts';
import type { Reader } from '../../../packet/cursor.ts';
import { PacketType } from './header.ts';

export const SEGMENT_CRC_SIZE = 4;
const CRC_POLYNOMIAL = 0xedb88320;
const CRC_INITIAL = -1;
const FINAL = 1;
const NOT_FOUND = -1;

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
    return length > this.mtu && length + SEGMENT_CRC_SIZE <= this.unit.length;
  }

  load(bytes: Uint8Array, start: number, end: number): void {
    copyBytes(bytes, start, end, this.unit, 0);
    this.end = end - start;
    const register = crc32(bytes, start, end);
    for (let i = 0; i < SEGMENT_CRC_SIZE; i++) {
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

/** The register of `crc32` before it took in `octet`. */
function undoCrc32(register: number, octet: number): number {
  for (let bit = 0; bit < 8; bit++) {
    register = register < 0 ? ((register ^ CRC_POLYNOMIAL) << 1) | 1 : register << 1;
  }
  return register ^ octet;
}

/**
 * Segments have no numbers, so when a final one is lost, nothing shows where the next unit begins.
 * Rather than lose that too, each segment is tried as the first, and the CRC-32 decides.
 */
export class Reassembler {
  isIdle = true;
  private readonly unit: Uint8Array;
  /** 1 where a segment starts in `unit`. */
  private readonly starts: Uint8Array;
  private length = 0;
  private discarded = false;

  constructor(
    mrru: number,
    private readonly rohcLib: boolean,
  ) {
    this.unit = new Uint8Array(mrru);
    this.starts = new Uint8Array(mrru);
  }

  /** Drops an unfinished unit, and returns whether there was one. */
  abort(): boolean {
    if (this.isIdle) return false;
    this.isIdle = true;
    this.length = 0;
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
    this.isIdle = false;
    this.makeRoom(size);
    if (size > 0) this.starts.fill(0, this.length, this.length + size)[this.length] = 1;
    input.copyTo(this.unit, this.length, size);
    this.length += size;
    if (!isFinal) return Reassembly.Incomplete;
    const result = this.finish(input);
    this.abort();
    return result;
  }

  /** Discards as few of the oldest segments as will keep the rest within the MRRU. */
  private makeRoom(size: number): void {
    const { unit, starts, length } = this;
    let cut = length + size - unit.length;
    if (cut <= 0) return;
    while (cut < length && !starts[cut]) cut++;
    unit.copyWithin(0, cut, length);
    starts.copyWithin(0, cut, length);
    this.length -= cut;
    this.discarded = true;
  }

  private finish(input: Reader): Reassembly {
    const end = this.length - SEGMENT_CRC_SIZE;
    const start = end > 0 ? this.findStart(end) : NOT_FOUND;
    if (start === NOT_FOUND) return Reassembly.Failed;
    input.reset(this.unit, start, end);
    return start > 0 || this.discarded ? Reassembly.CompleteAfterLoss : Reassembly.Complete;
  }

  /** The start of the segment from which the check at `end` holds. */
  private findStart(end: number): number {
    const { unit, starts } = this;
    let register = 0;
    for (let i = 0; i < SEGMENT_CRC_SIZE; i++) {
      register |= checkOctet(unit[end + i], 0, this.rohcLib) << (8 * i);
    }
    if (register === crc32(unit, 0, end)) return 0;
    // Running the CRC backwards tries every segment in one pass.
    for (let at = end - 1; at > 0; at--) {
      register = undoCrc32(register, unit[at]);
      if (register === CRC_INITIAL && starts[at]) return at;
    }
    return NOT_FOUND;
  }
}
