import type { Reader } from './cursor.ts';

/** Where a layout goes. The first octet is apart, because a CID may stand beside it. */
export interface LayoutSink {
  type(octet: number): void;
  u8(octet: number): void;
}

/** The fields of a compressed header, numbered by the profile: their low bits, and how many. */
export class Fields {
  readonly values: Int32Array;
  readonly bits: Int32Array;

  constructor(count: number) {
    this.values = new Int32Array(count);
    this.bits = new Int32Array(count);
  }

  clear(): void {
    for (let field = 0; field < this.bits.length; field++)
      this.values[field] = this.bits[field] = 0;
  }

  /** Adds less significant bits to a field (RFC 3095 §4.5.7). */
  append(field: number, lsbs: number, bits: number): void {
    this.values[field] = (this.values[field] << bits) | lsbs;
    this.bits[field] += bits;
  }
}

/** A run of bits that belong to one field and lie in one octet. */
const enum Piece {
  Octet,
  Field,
  Width,
  ShiftInOctet,
  ShiftInField,
  Size,
}

/**
 * A fixed format, drawn as in an RFC: `'10tttttt mssssccc'`. Digits are fixed bits and each letter
 * is a bit of a field, most significant first. One drawing thus serves both writing and reading.
 */
export class Layout {
  readonly size: number;
  /** The bits that it has for each field. */
  readonly widths: Int32Array;

  private readonly fixed: Uint8Array;
  private readonly pieces: Uint8Array;
  /** Over the first two octets. */
  private readonly discriminator: number;
  private readonly discriminatorMask: number;

  /** @param letters the letter of each field, in the order of their numbers */
  constructor(pattern: string, letters: string) {
    const octets = pattern.split(' ');
    if (octets.some((octet) => octet.length !== 8)) throw new Error(`bad layout ${pattern}`);
    const bitsOf = (octet: string, set: RegExp): number =>
      [...octet].reduce((bits, char) => (bits << 1) | Number(set.test(char)), 0);
    const firstTwo = (octets[0] + (octets.at(1) ?? '')).padEnd(16, '.');
    this.size = octets.length;
    this.fixed = Uint8Array.from(octets, (octet) => bitsOf(octet, /1/));
    this.discriminator = bitsOf(firstTwo, /1/);
    this.discriminatorMask = bitsOf(firstTwo, /[01]/);
    this.widths = Int32Array.from(letters, (letter) => pattern.split(letter).length - 1);

    const left = [...this.widths];
    const pieces = octets.flatMap((octet, index) =>
      [...octet.matchAll(/([^01])\1*/g)].flatMap(({ 0: run, index: offset }) => {
        const field = letters.indexOf(run[0]);
        if (field < 0) throw new Error(`layout ${pattern} has an unknown field ${run[0]}`);
        return [index, field, run.length, 8 - offset - run.length, (left[field] -= run.length)];
      }),
    );
    this.pieces = Uint8Array.from(pieces);
  }

  /** Whether a header that begins with these octets has this layout's fixed bits. */
  matches(first: number, second: number): boolean {
    return (((first << 8) | second) & this.discriminatorMask) === this.discriminator;
  }

  /** @param later for each field, how many of its lowest bits are left to an extension */
  write(out: LayoutSink, values: Int32Array, later?: Int32Array): void {
    const { pieces } = this;
    let at = 0;
    for (let index = 0; index < this.size; index++) {
      let octet = this.fixed[index];
      for (; at < pieces.length && pieces[at + Piece.Octet] === index; at += Piece.Size) {
        const field = pieces[at + Piece.Field];
        const shift = pieces[at + Piece.ShiftInField] + (later ? later[field] : 0);
        const mask = (1 << pieces[at + Piece.Width]) - 1;
        octet |= ((values[field] >>> shift) & mask) << pieces[at + Piece.ShiftInOctet];
      }
      if (index === 0) out.type(octet);
      else out.u8(octet);
    }
  }

  /** Appends its bits to `fields`. The first octet has been read already. */
  read(first: number, input: Reader, fields: Fields): void {
    const { pieces } = this;
    let at = 0;
    for (let index = 0; index < this.size; index++) {
      const octet = index === 0 ? first : input.u8();
      for (; at < pieces.length && pieces[at + Piece.Octet] === index; at += Piece.Size) {
        const width = pieces[at + Piece.Width];
        const lsbs = (octet >> pieces[at + Piece.ShiftInOctet]) & ((1 << width) - 1);
        fields.append(pieces[at + Piece.Field], lsbs, width);
      }
    }
  }
}
