// Restores TCP options from a list (RFC 6846 §6.3.3) and from the irregular chain (§6.3.6).
import { readI32, writeI32 } from '../../../../packet/bytes.ts';
import { type Reader, Writer } from '../../../../packet/cursor.ts';
import {
  Generic,
  Index,
  Kind,
  KIND_OF,
  ListBit,
  MAX_ITEMS,
  MAX_OPTIONS_SIZE,
  Option,
  SIZE_OF,
} from './list.ts';
import { readSack, SACK_UNCHANGED } from './sack.ts';
import { readTsLsb } from './timestamp.ts';

/** The parts of a table's one array. */
const enum Part {
  /** The indexes of the last header's options. */
  Structure = 0,
  /** The size of each item; 0 if it was never sent. */
  Sizes = Structure + MAX_ITEMS,
  /** Each item as an uncompressed option. */
  Items = Sizes + Index.Count,
}

/** Where each item lies, and where the last ends. */
const ITEM_AT = new Int32Array(Index.Count + 1).fill(Part.Items);
for (let index = 0; index < Index.Count; index++) {
  const isFixed = index < Index.FirstGeneric && SIZE_OF[index] !== 0;
  ITEM_AT[index + 1] = ITEM_AT[index] + (isFixed ? SIZE_OF[index] : MAX_OPTIONS_SIZE);
}

const SACK_PERMITTED = Uint8Array.of(Kind.SackPermitted, SIZE_OF[Index.SackPermitted]);

/** What a decompressor context knows of options: the item table (§6.3.2), and the last list. */
export class OptionTable {
  /** It grows to hold generic items, which few flows have. */
  data = new Uint8Array(ITEM_AT[Index.FirstGeneric]);
  count = 0;
  /** One bit for each index whose option_static is set. */
  staticItems = 0;

  /** rohc-lib may name SACK-permitted, which has no contents, without ever having listed it. */
  assumeSackPermitted(): void {
    this.store(Index.SackPermitted, SACK_PERMITTED, 0, SACK_PERMITTED.length);
  }

  /** Whether the last list was NOP, NOP and timestamps. */
  get isUsual(): boolean {
    const { data } = this;
    const startsWithNops =
      data[Part.Structure] === Index.Nop && data[Part.Structure + 1] === Index.Nop;
    return this.count === 3 && startsWithNops && data[Part.Structure + 2] === Index.Timestamps;
  }

  timestamp(which: Option.Tsval | Option.Tsecho): number {
    return readI32(this.data, ITEM_AT[Index.Timestamps] + which);
  }

  setTimestamps(tsval: number, tsecho: number): void {
    writeI32(this.data, ITEM_AT[Index.Timestamps] + Option.Tsval, tsval);
    writeI32(this.data, ITEM_AT[Index.Timestamps] + Option.Tsecho, tsecho);
  }

  copyFrom(base: OptionTable): void {
    // A typed array of this size costs a call of malloc, and the collector one of free.
    if (this.data.length === base.data.length) this.data.set(base.data);
    else this.data = base.data.slice();
    this.count = base.count;
    this.staticItems = base.staticItems;
  }

  store(index: number, bytes: Uint8Array, start: number, end: number): void {
    if (this.data.length < ITEM_AT[index + 1]) {
      const grown = new Uint8Array(ITEM_AT[index + 1]);
      grown.set(this.data);
      this.data = grown;
    }
    const { data } = this;
    data[Part.Sizes + index] = end - start;
    for (let from = start, to = ITEM_AT[index]; from < end;) data[to++] = bytes[from++];
  }
}

/** The options of the header that is being restored. The table changes only in `commit`. */
export class OptionsDecoder {
  private lacksItem = false;
  private table = new OptionTable();
  private ackNumber = 0;
  private count = 0;
  private staticItems = 0;
  private readonly indexes = new Uint8Array(MAX_ITEMS);
  /** One bit for each position whose item came in the list. */
  private listed = 0;
  /** The listed items, restored; item n ends where item n + 1 begins. */
  private readonly staged = new Writer();
  private readonly stagedAt = new Int32Array(MAX_ITEMS + 1);
  /** The same for all options, in the output. */
  private readonly restoredAt = new Int32Array(MAX_ITEMS + 1);

  constructor() {
    this.staged.reset(new Uint8Array(MAX_OPTIONS_SIZE), 0);
  }

  /** Whether the list had every item, as that of a dynamic chain must (§6.3.5). */
  get isWhole(): boolean {
    return this.listed === (1 << this.count) - 1;
  }

  /** Whether the table had every item, and the restored options have a size that TCP allows. */
  get isValid(): boolean {
    const size = this.restoredAt[this.count] - this.restoredAt[0];
    return !this.lacksItem && size % 4 === 0 && size <= MAX_OPTIONS_SIZE;
  }

  /** Starts on a header, and reads its list if it has one. */
  begin(input: Reader, hasList: boolean, table: OptionTable, ackNumber: number): void {
    this.table = table;
    this.ackNumber = ackNumber;
    this.staticItems = table.staticItems;
    this.listed = 0;
    this.lacksItem = false;
    if (hasList) return this.readList(input);
    this.count = table.count;
    for (let i = 0; i < table.count; i++) this.indexes[i] = table.data[Part.Structure + i];
  }

  /** Writes the options. Those not in the list are the table's, updated by any irregular chain. */
  restore(input: Reader, out: Writer, hasIrregularChain: boolean): void {
    const { restoredAt, stagedAt } = this;
    for (let i = 0; i < this.count; i++) {
      const index = this.indexes[i];
      restoredAt[i] = out.at;
      if (out.at - restoredAt[0] > MAX_OPTIONS_SIZE) continue;
      if (index === Index.Nop) out.u8(Kind.Nop);
      else if (this.listed & (1 << i)) out.copy(this.staged.bytes, stagedAt[i], stagedAt[i + 1]);
      else if (this.table.data[Part.Sizes + index] === 0) this.lacksItem = true;
      else if (hasIrregularChain) this.readIrregularItem(input, out, index);
      else this.copyItem(out, index);
    }
    restoredAt[this.count] = out.at;
  }

  /** Stores the options, now verified, that were restored to `bytes`. */
  commit(bytes: Uint8Array, table: OptionTable): void {
    const { restoredAt } = this;
    table.count = this.count;
    table.staticItems = this.staticItems;
    for (let i = 0; i < this.count; i++) {
      const index = (table.data[Part.Structure + i] = this.indexes[i]);
      if (index !== Index.Nop) table.store(index, bytes, restoredAt[i], restoredAt[i + 1]);
    }
  }

  private readList(input: Reader): void {
    const { staged, stagedAt } = this;
    this.readXis(input);
    staged.at = 0;
    for (let i = 0; i < this.count; i++) {
      stagedAt[i] = staged.at;
      if (this.listed & (1 << i)) this.readListItem(input, this.indexes[i]);
    }
    stagedAt[this.count] = staged.at;
    if (!staged.overflowed) return;
    input.fail();
    this.count = 0;
  }

  private readXis(input: Reader): void {
    const first = input.u8();
    const wide = (first & ListBit.WideXi) !== 0;
    const present = wide ? ListBit.WidePresent : ListBit.NarrowPresent;
    if (first & ListBit.Reserved) input.fail();
    this.count = first & ListBit.Count;
    let octet = 0;
    for (let i = 0; i < this.count; i++) {
      const isLowNibble = !wide && i % 2 === 1;
      if (!isLowNibble) octet = input.u8();
      const xi = wide ? octet : isLowNibble ? octet & 0x0f : octet >> 4;
      if ((xi & ~present) >= Index.Count) input.fail();
      if (xi & present) this.listed |= 1 << i;
      this.indexes[i] = xi & ~present & 0x0f;
    }
    const hasPadding = !wide && this.count % 2 === 1;
    if (hasPadding && (octet & 0x0f) !== 0) input.fail();
  }

  private readListItem(input: Reader, index: number): void {
    const { staged } = this;
    if (index === Index.Nop) return;
    if (index === Index.Eol) return readEol(input, staged);
    if (index === Index.Sack) return readSack(input, staged, this.ackNumber);
    if (index < Index.FirstGeneric)
      return readOption(input, staged, KIND_OF[index], SIZE_OF[index]);

    const kind = input.u8();
    const octet = input.u8();
    if (octet & Generic.OptionStatic) this.staticItems |= 1 << index;
    else this.staticItems &= ~(1 << index);
    readOption(input, staged, kind, octet & ~Generic.OptionStatic);
  }

  private readIrregularItem(input: Reader, out: Writer, index: number): void {
    const { data } = this.table;
    const at = ITEM_AT[index];
    if (index === Index.Timestamps) {
      out.u8(Kind.Timestamps);
      out.u8(SIZE_OF[index]);
      out.i32(readTsLsb(input, this.table.timestamp(Option.Tsval)));
      out.i32(readTsLsb(input, this.table.timestamp(Option.Tsecho)));
      return;
    }
    if (index === Index.Sack) {
      if (input.peek() !== SACK_UNCHANGED) return readSack(input, out, this.ackNumber);
      input.skip(1);
    } else if (index >= Index.FirstGeneric && (this.table.staticItems & (1 << index)) === 0) {
      const form = input.u8();
      if (form === Generic.Full) return readOption(input, out, data[at], data[at + Option.Length]);
      if (form !== Generic.Stable) input.fail();
    }
    this.copyItem(out, index);
  }

  private copyItem(out: Writer, index: number): void {
    const { data } = this.table;
    out.copy(data, ITEM_AT[index], ITEM_AT[index] + data[Part.Sizes + index]);
  }
}

/** An option whose contents come uncompressed. */
function readOption(input: Reader, out: Writer, kind: number, size: number): void {
  if (size < Option.Contents) input.fail();
  out.u8(kind);
  out.u8(size);
  for (let at = Option.Contents; at < size; at++) out.u8(input.u8());
}

function readEol(input: Reader, out: Writer): void {
  const paddingBits = input.u8();
  if (paddingBits % 8 !== 0) input.fail();
  for (let left = paddingBits >> 3; left >= 0; left--) out.u8(Kind.Eol);
}
