// The CRCs of RFC 5795 §5.3.1. All shift towards the least significant bit and start from all ones.
import { divideOctet } from '../../../packet/crc32.ts';

/**
 * The polynomials of CRC-3 and CRC-7 both divide x⁵⁶ + 1. Octets that lie this far apart therefore
 * weigh the same, and can be added up before any look-up.
 */
const PERIOD = 7;

/** A CRC of at most 8 bits, whose whole register therefore fits one table look-up. */
export class Crc {
  readonly initial: number;
  /** Row n has what an octet adds when n others follow it, so a period's look-ups need not wait in turn. */
  readonly table = new Uint8Array(PERIOD << 8);
  private readonly isPeriodic: boolean;

  constructor(
    readonly width: number,
    reflectedPolynomial: number,
  ) {
    this.initial = (1 << width) - 1;
    for (let octet = 0; octet < 256; octet++) {
      this.table[octet] = divideOctet(octet, reflectedPolynomial);
    }
    for (let at = 256; at < this.table.length; at++)
      this.table[at] = this.table[this.table[at - 256]];
    let register = 1;
    for (let i = 0; i < PERIOD; i++) register = this.table[register];
    this.isPeriodic = register === 1;
  }

  /** The register after `bytes[start..end)`, if it held `crc` before. */
  update(crc: number, bytes: Uint8Array, start: number, end: number): number {
    const { table } = this;
    let at = start;
    if (this.isPeriodic && end - start >= 2 * PERIOD) {
      at = end - ((end - start) % PERIOD);
      crc = this.updateByPeriods(crc, bytes, start, at);
    }
    for (; at < end; at++) crc = table[crc ^ bytes[at]];
    return crc;
  }

  private updateByPeriods(crc: number, bytes: Uint8Array, start: number, end: number): number {
    let first = crc << 24;
    let last = 0;
    for (let at = start; at < end; at += PERIOD) {
      first ^= (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
      last ^= (bytes[at + 4] << 16) | (bytes[at + 5] << 8) | bytes[at + 6];
    }
    return this.ofPeriod(first, last);
  }

  /** From a register of zero, over the four octets of `first` and then the three of `last`. */
  private ofPeriod(first: number, last: number): number {
    const { table } = this;
    return (
      table[0x600 | (first >>> 24)] ^
      table[0x500 | ((first >> 16) & 0xff)] ^
      table[0x400 | ((first >> 8) & 0xff)] ^
      table[0x300 | (first & 0xff)] ^
      table[0x200 | ((last >> 16) & 0xff)] ^
      table[0x100 | ((last >> 8) & 0xff)] ^
      table[last & 0xff]
    );
  }

  of(bytes: Uint8Array, start: number, end: number): number {
    return this.update(this.initial, bytes, start, end);
  }

  /** The CRC of a range that holds its own CRC field, which counts as zero. */
  around(fieldAt: number, bytes: Uint8Array, start: number, end: number): number {
    return this.update(this.table[this.of(bytes, start, fieldAt)], bytes, fieldAt + 1, end);
  }
}

/** 1 + x + x³ */
export const CRC3 = new Crc(3, 0x06);
/** 1 + x + x² + x³ + x⁶ + x⁷ */
export const CRC7 = new Crc(7, 0x79);
/** 1 + x + x² + x⁸ */
export const CRC8 = new Crc(8, 0xe0);

/** As a constant that no other module sees, it needs neither loading nor bounds checks. */
const BOTH = Uint16Array.from(CRC3.table, (crc3, at) => (CRC7.table[at] << 8) | crc3);

/** `ofPeriod` of the CRC-7 in the high octet, and of the CRC-3 in the low. */
export function bothCrcsOfPeriod(first: number, last: number): number {
  return (
    BOTH[0x600 | (first >>> 24)] ^
    BOTH[0x500 | ((first >> 16) & 0xff)] ^
    BOTH[0x400 | ((first >> 8) & 0xff)] ^
    BOTH[0x300 | (first & 0xff)] ^
    BOTH[0x200 | ((last >> 16) & 0xff)] ^
    BOTH[0x100 | ((last >> 8) & 0xff)] ^
    BOTH[last & 0xff]
  );
}
