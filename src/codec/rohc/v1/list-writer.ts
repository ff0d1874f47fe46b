// Sends a list in the generic scheme (RFC 3095 §5.8.6.1). The other three schemes name a reference
// list and add bit masks, which saves nothing on lists as short as real ones.
//
//   ET=0:2 GP PS count:4   [gen_id]   XI…   item…          XI is X:1 index:3, or X:1 index:7 if PS
import { Protocol } from '../../../packet/headers.ts';
import type { Writer } from '../../../packet/cursor.ts';
import type { ReferenceWindow } from '../encoding/window.ts';
import { EMPTY_LIST, isSameOctets, isVarying, type List } from './items.ts';

export const enum ListFlag {
  HasGeneration = 0x20,
  WideIndexes = 0x10,
}

/** Indexes below this fit a 4-bit XI. */
const NARROW_INDEXES = 8;
/** One more than a list can hold, so that one is always free. */
const INDEXES = 16;

/** The compressor's translation table for one list: which items an index alone can stand for. */
export class ListWriter {
  private list: List = EMPTY_LIST;
  private indexes: number[] = [];
  private generation = 0;

  private readonly table: (Uint8Array | undefined)[] = [];
  /** For each index, the first reference of the unbroken run that has carried its item. */
  private readonly since: number[] = [];
  /** One bit for each index. */
  private known = 0;
  private hand = 0;

  constructor(
    private readonly window: ReferenceWindow,
    private readonly holdsCsrcs: boolean,
  ) {}

  /** Makes `list` the one that is sent from the next reference on. */
  change(list: List): void {
    this.noteKnown();
    const before = maskOf(this.indexes);
    const indexes = list.map((item) => this.indexOf(item));
    let taken = maskOf(indexes.filter((index) => index >= 0));
    for (const [position, item] of list.entries()) {
      if (indexes[position] < 0) {
        const index = (indexes[position] = this.freeIndex(taken, list.length));
        taken |= 1 << index;
        this.known &= ~(1 << index);
        this.table[index] = item;
        this.since[index] = this.window.sent;
      } else if ((before & (1 << indexes[position])) === 0) {
        this.since[indexes[position]] = this.window.sent;
      }
    }
    this.list = list;
    this.indexes = indexes;
    this.generation++;
  }

  /**
   * @param whole whether to send every item, as a dynamic chain must
   * @param protocol the type of the header after the list
   */
  write(out: Writer, whole: boolean, withGeneration: boolean, protocol: number): void {
    const { list, indexes } = this;
    this.noteKnown();
    // Whoever starts from this chain has no other items.
    if (whole) this.known &= maskOf(indexes);
    const omitted = whole ? 0 : this.known;
    const wide = maskOf(indexes) >= 1 << NARROW_INDEXES;

    out.u8(
      (withGeneration ? ListFlag.HasGeneration : 0) |
        (wide ? ListFlag.WideIndexes : 0) |
        list.length,
    );
    if (withGeneration) out.u8(this.generation);
    for (let i = 0; i < list.length; i += wide ? 1 : 2) {
      if (wide) out.u8(this.xi(i, omitted, 0x80));
      else out.u8((this.xi(i, omitted, 0x08) << 4) | this.xi(i + 1, omitted, 0x08));
    }
    for (let i = 0; i < list.length; i++) {
      if (omitted & (1 << indexes[i])) continue;
      const item = list[i];
      // A GRE item in a generic list names the header after it (RFC 3095 §5.8.4.4).
      out.u8(!this.holdsCsrcs && item[0] === Protocol.Gre ? protocol : item[0]);
      out.copy(item, 1, item.length);
    }
  }

  private xi(position: number, omitted: number, present: number): number {
    if (position === this.indexes.length) return 0;
    const index = this.indexes[position];
    return omitted & (1 << index) ? index : present | index;
  }

  /** An item whose fields vary is always sent with its list, which then sets them too. */
  private noteKnown(): void {
    const { list, indexes, window } = this;
    for (let i = 0; i < list.length; i++) {
      const arrived = ((window.trusted - this.since[indexes[i]]) | 0) >= 0;
      if (arrived && (this.holdsCsrcs || !isVarying(list[i]))) this.known |= 1 << indexes[i];
    }
  }

  private indexOf(item: Uint8Array): number {
    return this.table.findIndex((each) => each && isSameOctets(each, item));
  }

  private freeIndex(taken: number, listLength: number): number {
    const limit = listLength <= NARROW_INDEXES ? NARROW_INDEXES : INDEXES;
    let index = this.hand % limit;
    while (taken & (1 << index)) index = (index + 1) % limit;
    this.hand = index + 1;
    return index;
  }
}

function maskOf(indexes: readonly number[]): number {
  let mask = 0;
  for (let i = 0; i < indexes.length; i++) mask |= 1 << indexes[i];
  return mask;
}

/** The lists of one context, each with its own table (RFC 4815 §5.6), made when first needed. */
export class ListWriters {
  /** In U- and O-mode only a list with a generation updates the context (RFC 3095 §5.8.2.1). */
  withGeneration = true;
  private writers: (ListWriter | undefined)[] | undefined = undefined;

  constructor(private readonly window: ReferenceWindow) {}

  /** @param slot a level, or CSRC_SLOT */
  change(slot: number, list: List): void {
    this.writers ??= [];
    (this.writers[slot + 1] ??= new ListWriter(this.window, slot === CSRC_SLOT)).change(list);
  }

  write(out: Writer, slot: number, whole: boolean, protocol: number): void {
    const writer = this.writers?.at(slot + 1);
    if (writer) writer.write(out, whole, this.withGeneration, protocol);
    else out.u8(0);
  }
}

export const CSRC_SLOT = -1;
