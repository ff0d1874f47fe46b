// Reads a list in any of the four schemes (RFC 3095 §5.8.6, RFC 4815 §5).
//
//   generic              00 GP PS count   [gen_id]                                XI…  item…
//   insertion            01 GP PS XI 1    [gen_id]  ref_id           insertions   XI…  item…
//   removal              10 GP .. count   [gen_id]  ref_id  removals
//   removal, insertion   11 GP PS XI 1    [gen_id]  ref_id  removals insertions   XI…  item…
import { MAX_EXTENSIONS } from '../../../packet/packet.ts';
import type { Reader } from '../../../packet/cursor.ts';
import { ABSENT } from '../feedback.ts';
import { EMPTY_LIST, type List, readCsrcItem, readExtensionItem } from './items.ts';
import { ListMemory } from './list-memory.ts';
import { CSRC_SLOT, ListFlag } from './list-writer.ts';
import { COMPRESSED_LEVELS } from './state.ts';

const enum Scheme {
  Inserts = 0x40,
  Removes = 0x80,
}

/** A list of the packet at hand, which is remembered only if that passes its CRC. */
export interface ReceivedList {
  readonly slot: number;
  readonly list: List;
  readonly generation: number;
  /** The items that came whole, by their index. */
  readonly items: ReadonlyMap<number, Uint8Array>;
  readonly carried: ReadonlySet<Uint8Array>;
}

const NONE_RECEIVED: readonly ReceivedList[] = [];

/** The lists of one decompressor context. Flows without any allocate nothing here. */
export class ListReader {
  received = NONE_RECEIVED;
  private zeroMeansUnchanged = false;
  private memories: Map<number, ListMemory> | undefined = undefined;

  /** @param channel whose contexts share one allowance of memory */
  constructor(private readonly channel: object) {}

  /** @param zeroMeansUnchanged whether a bare empty list stands for the last, as in rohc-lib's IR-DYN */
  beginPacket(zeroMeansUnchanged: boolean): void {
    this.zeroMeansUnchanged = zeroMeansUnchanged;
    this.received = NONE_RECEIVED;
  }

  /** Whether this item came whole in the packet at hand, with its varying fields. */
  carried(item: Uint8Array): boolean {
    const { received } = this;
    for (let i = 0; i < received.length; i++) if (received[i].carried.has(item)) return true;
    return false;
  }

  /** Like `read`, but an empty list, which most chains have, needs no remembering. */
  readInChain(input: Reader, slot: number, last: List): List {
    const first = input.peek();
    if ((first & ~(ListFlag.HasGeneration | ListFlag.WideIndexes)) !== 0)
      return this.read(input, slot);
    input.skip(first & ListFlag.HasGeneration ? 2 : 1);
    return first === 0 && this.zeroMeansUnchanged ? last : EMPTY_LIST;
  }

  /**
   * Fails `input` if the list is malformed or names an item or list that is not known.
   * @param slot a level, or CSRC_SLOT
   */
  read(input: Reader, slot: number): List {
    const first = input.u8();
    const generation = first & ListFlag.HasGeneration ? input.u8() : ABSENT;
    const parser = new ListParser(input, first, slot, this.memories?.get(slot));
    const list = parser.parse();
    if (input.failed || list.length > MAX_EXTENSIONS) {
      input.fail();
      return EMPTY_LIST;
    }
    const { items, carried } = parser;
    this.received = [...this.received, { slot, list, generation, items, carried }];
    return list;
  }

  /** Learns from a packet that has passed its CRC. */
  commit(reliable: boolean, sn: number): void {
    const { received } = this;
    for (let i = 0; i < received.length; i++) {
      const { slot, list, generation, items } = received[i];
      // The lists of deeper levels always come whole.
      if (slot >= COMPRESSED_LEVELS) continue;
      const memory = this.memoryOf(slot);
      for (const [index, item] of items) memory.keepItem(index, item);
      if (reliable) memory.keepList(sn & 0xff, list);
      else if (generation !== ABSENT) memory.keepList(generation, list);
    }
  }

  /** In R-mode, the list of any acknowledged packet can become a reference (RFC 3095 §5.8.2.1). */
  noteAcknowledged(slot: number, list: List, sn: number): void {
    if (list.length > 0) this.memoryOf(slot).keepList(sn & 0xff, list);
  }

  private memoryOf(slot: number): ListMemory {
    this.memories ??= new Map();
    let memory = this.memories.get(slot);
    if (!memory) this.memories.set(slot, (memory = new ListMemory(this.channel)));
    return memory;
  }
}

class ListParser {
  readonly items = new Map<number, Uint8Array>();
  readonly carried = new Set<Uint8Array>();

  constructor(
    private readonly input: Reader,
    private readonly first: number,
    private readonly slot: number,
    private readonly memory: ListMemory | undefined,
  ) {}

  parse(): List {
    const { input, first } = this;
    if (first < Scheme.Inserts) return this.readItems(this.readXis(first & 0x0f, false));
    const referenceId = input.u8();
    let list = this.memory?.list(referenceId);
    if (!list) return this.fail();
    if (first & Scheme.Removes) {
      const removals = this.readMask();
      list = list.filter((_, position) => !removals[position]);
    }
    return first & Scheme.Inserts ? this.insertInto(list) : list;
  }

  private insertInto(list: List): List {
    const insertions = this.readMask();
    const inserted = this.readItems(this.readXis(insertions.filter(Boolean).length, true));
    const kept = [...list];
    const merged = insertions.map((isNew) => (isNew ? inserted : kept).shift());
    return [...merged.filter((item) => item !== undefined), ...kept];
  }

  /** 0 and 7 bits, or 1 and 15. */
  private readMask(): boolean[] {
    const { input } = this;
    const length = input.peek() & 0x80 ? 15 : 7;
    const mask = length === 15 ? input.u16() : input.u8();
    return Array.from({ length }, (_, position) => ((mask >> (length - 1 - position)) & 1) === 1);
  }

  /** Returns them in their 8-bit form. */
  private readXis(count: number, firstIsInHeader: boolean): number[] {
    const { input, first } = this;
    if (first & ListFlag.WideIndexes) return Array.from({ length: count }, () => input.u8());
    const nibbles = firstIsInHeader ? [first & 0x0f] : [];
    while (nibbles.length < count) nibbles.push(input.peek() >> 4, input.u8() & 0x0f);
    return nibbles.slice(0, count).map((xi) => ((xi & 0x08) << 4) | (xi & 0x07));
  }

  private readItems(xis: readonly number[]): Uint8Array[] {
    const list: Uint8Array[] = [];
    for (const xi of xis) {
      const index = xi & 0x7f;
      if (xi & 0x80) {
        const item = (this.slot === CSRC_SLOT ? readCsrcItem : readExtensionItem)(this.input);
        this.items.set(index, item);
        this.carried.add(item);
      }
      const item = this.items.get(index) ?? this.memory?.item(index);
      if (!item) return this.fail();
      list.push(item);
    }
    return list;
  }

  private fail(): Uint8Array[] {
    this.input.fail();
    return [];
  }
}
