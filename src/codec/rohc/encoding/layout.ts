import type { Reader } from '../../../packet/cursor.ts';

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

/**
 * A run of bits that belong to one field and lie in one octet. It is packed into one word, since a
 * shift costs less than a checked load; these are the places of its parts.
 */
const enum Piece {
  ShiftInField = 0,
  ShiftInOctet = 5,
  Width = 8,
  Field = 12,
  /** As many ones as it is wide. */
  Mask = 20,
  /** Whether it is the last of its octet. An octet of fixed bits alone has an empty piece. */
  Last = 31,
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
  private readonly pieces: Int32Array;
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
    const pieces = octets.flatMap((octet) => {
      const runs = [...octet.matchAll(/([^01])\1*/g)].map(({ 0: run, index: offset }) => {
        const field = letters.indexOf(run[0]);
        if (field < 0) throw new Error(`layout ${pattern} has an unknown field ${run[0]}`);
        return packPiece(field, run.length, 8 - offset - run.length, (left[field] -= run.length));
      });
      const last = runs.pop() ?? 0;
      return [...runs, last | (1 << Piece.Last)];
    });
    this.pieces = Int32Array.from(pieces);
  }

  /** Whether a header that begins with these octets has this layout's fixed bits. */
  matches(first: number, second: number): boolean {
    return (((first << 8) | second) & this.discriminatorMask) === this.discriminator;
  }

  /** @param later for each field, how many of its lowest bits are left to an extension */
  write(out: LayoutSink, values: Int32Array, later?: Int32Array): void {
    const { pieces, fixed } = this;
    let index = 0;
    let octet = 0;
    for (let at = 0; at < pieces.length; at++) {
      const piece = pieces[at];
      const field = (piece >> Piece.Field) & 0xff;
      const lsbs = values[field] >>> ((piece & 31) + (later === undefined ? 0 : later[field]));
      octet |= (lsbs & (piece >> Piece.Mask) & 0xff) << ((piece >> Piece.ShiftInOctet) & 7);
      if (piece >= 0) continue;
      if (index === 0) out.type(octet | fixed[0]);
      else out.u8(octet | fixed[index]);
      index++;
      octet = 0;
    }
  }

  /** Appends its bits to `fields`. The first octet has been read already. */
  read(first: number, input: Reader, fields: Fields): void {
    const { pieces } = this;
    const last = pieces.length - 1;
    let octet = first;
    for (let at = 0; at <= last; at++) {
      const piece = pieces[at];
      const lsbs = (octet >> ((piece >> Piece.ShiftInOctet) & 7)) & (piece >> Piece.Mask) & 0xff;
      fields.append((piece >> Piece.Field) & 0xff, lsbs, (piece >> Piece.Width) & 15);
      if (piece < 0 && at < last) octet = input.u8();
    }
  }
}

function packPiece(field: number, width: number, inOctet: number, inField: number): number {
  return (
    (((1 << width) - 1) << Piece.Mask) |
    (field << Piece.Field) |
    (width << Piece.Width) |
    (inOctet << Piece.ShiftInOctet) |
    ((inField & 31) << Piece.ShiftInField)
  );
}
