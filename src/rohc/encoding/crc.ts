// The CRCs of RFC 5795 §5.3.1. All shift towards the least significant bit and start from all ones.

/** A CRC of at most 8 bits, whose whole register therefore fits one table look-up. */
export class Crc {
  readonly initial: number;
  readonly table = new Uint8Array(256);

  constructor(
    readonly width: number,
    reflectedPolynomial: number,
  ) {
    this.initial = (1 << width) - 1;
    for (let octet = 0; octet < 256; octet++) {
      this.table[octet] = divideOctet(octet, reflectedPolynomial);
    }
  }

  /** The register after `bytes[start..end)`, if it held `crc` before. */
  update(crc: number, bytes: Uint8Array, start: number, end: number): number {
    const { table } = this;
    for (let at = start; at < end; at++) crc = table[crc ^ bytes[at]];
    return crc;
  }

  of(bytes: Uint8Array, start: number, end: number): number {
    return this.update(this.initial, bytes, start, end);
  }

  /** The CRC of a range that holds its own CRC field, which counts as zero. */
  around(fieldAt: number, bytes: Uint8Array, start: number, end: number): number {
    return this.update(this.table[this.of(bytes, start, fieldAt)], bytes, fieldAt + 1, end);
  }
}

function divideOctet(register: number, reflectedPolynomial: number): number {
  for (let bit = 0; bit < 8; bit++) {
    register = register & 1 ? (register >>> 1) ^ reflectedPolynomial : register >>> 1;
  }
  return register;
}

/** 1 + x + x³ */
export const CRC3 = new Crc(3, 0x06);
/** 1 + x + x² + x³ + x⁶ + x⁷ */
export const CRC7 = new Crc(7, 0x79);
/** 1 + x + x² + x⁸ */
export const CRC8 = new Crc(8, 0xe0);

const CRC32_TABLE = Int32Array.from({ length: 256 }, (_, octet) => divideOctet(octet, 0xedb88320));

/** The register of the segmentation CRC after `bytes[start..end)`, not complemented. */
export function crc32(bytes: Uint8Array, start: number, end: number): number {
  let crc = -1;
  for (let at = start; at < end; at++) crc = CRC32_TABLE[(crc ^ bytes[at]) & 0xff] ^ (crc >>> 8);
  return crc;
}
