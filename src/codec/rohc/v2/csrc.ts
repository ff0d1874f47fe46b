// Lists of contributing sources (RFC 5225 §6.6.13).
//
//   000 PS m:4   XI × m   [padding:4]   the item of each XI with X set
//   XI           X index:3  if PS = 0        X 000 index:4  if PS = 1
import { readI32 } from '../../../packet/bytes.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';

const TABLE_SIZE = 16;
const LONG_XIS = 0x10;
const SHORT_INDEXES = 8;

/**
 * A list, and the table of items that it refers to. It never changes, so a context can go back to
 * an earlier one; a packet makes a new one only if it has another list.
 */
export class CsrcList {
  static readonly EMPTY = new CsrcList([], []);

  private constructor(
    private readonly indexes: readonly number[],
    private readonly table: readonly (number | undefined)[],
  ) {}

  get length(): number {
    return this.indexes.length;
  }

  /** One bit for each index that it uses. */
  get indexSet(): number {
    return this.indexes.reduce((set, index) => set | (1 << index), 0);
  }

  /** The bits of the indexes that mean the same in `other`. */
  sharedWith(other: CsrcList): number {
    const share = (set: number, item: number | undefined, index: number): number =>
      item === other.table[index] ? set | (1 << index) : set;
    return this.table.reduce<number>(share, 0);
  }

  /** Whether it is the `count` CSRCs at `at`. */
  equals(bytes: Uint8Array, at: number, count: number): boolean {
    if (count !== this.length) return false;
    for (let i = 0; i < count; i++) if (readI32(bytes, at + 4 * i) !== this.item(i)) return false;
    return true;
  }

  /** The list of the `count` CSRCs at `at`, in which those of the table keep their indexes. */
  followedBy(bytes: Uint8Array, at: number, count: number): CsrcList {
    const items = Array.from({ length: count }, (_, i) => readI32(bytes, at + 4 * i));
    const table = [...this.table];
    const isSpare = (item: number | undefined): boolean => !items.some((each) => each === item);
    const indexes = items.map((item) => {
      if (!table.includes(item)) {
        table[table.length < TABLE_SIZE ? table.length : table.findIndex(isSpare)] = item;
      }
      return table.indexOf(item);
    });
    return new CsrcList(indexes, table);
  }

  /** No CSRCs, but the same table (RFC 5225 §6.6.13.5). */
  emptied(): CsrcList {
    return this.length === 0 ? this : new CsrcList([], this.table);
  }

  /** Writes the CSRCs as RTP has them. */
  build(out: Writer): void {
    for (let i = 0; i < this.length; i++) out.i32(this.item(i));
  }

  /** @param known one bit for each index whose item the decompressor has */
  write(out: Writer, known: number): void {
    const { indexes } = this;
    const long = indexes.some((index) => index >= SHORT_INDEXES);
    const isSent = (index: number): boolean => (known & (1 << index)) === 0;
    const xis = indexes.map((index) => (isSent(index) ? (long ? 0x80 : 0x08) : 0) | index);
    out.u8((long ? LONG_XIS : 0) | xis.length);
    for (let i = 0; i < xis.length; i += long ? 1 : 2) {
      out.u8(long ? xis[i] : (xis[i] << 4) | (xis.at(i + 1) ?? 0));
    }
    indexes.forEach((index, i) => {
      if (isSent(index)) out.i32(this.item(i));
    });
  }

  /**
   * Reads the list that follows this one.
   * @param complete whether it must hold all its items, as in a dynamic chain
   */
  read(input: Reader, complete: boolean): CsrcList {
    const table = [...this.table];
    const indexes = readXis(input).map((xi) => {
      const index = xi & 0x0f;
      if (xi & 0x80) table[index] = input.i32();
      else if (complete || table[index] === undefined) input.fail();
      return index;
    });
    return new CsrcList(indexes, table);
  }

  private item(position: number): number {
    return this.table[this.indexes[position]] ?? 0;
  }
}

/** Reads up to the items, and returns the XIs in their long form. */
function readXis(input: Reader): number[] {
  const first = input.u8();
  const count = first & 0x0f;
  const xis: number[] = [];
  while (xis.length < count) {
    const octet = input.u8();
    if (first & LONG_XIS) xis.push(octet);
    else xis.push(lengthen(octet >> 4), lengthen(octet & 0x0f));
  }
  const padding = xis.length > count ? xis.pop() : 0;
  if (first >= 2 * LONG_XIS || padding !== 0 || xis.some((xi) => xi & 0x70)) input.fail();
  return xis;
}

function lengthen(xi: number): number {
  return ((xi & 0x08) << 4) | (xi & 0x07);
}
