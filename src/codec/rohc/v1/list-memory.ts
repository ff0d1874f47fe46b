// What a decompressor remembers of one list: its translation table, and the lists that later ones
// may be sent as changes to (RFC 3095 §5.8.1, §5.8.2). What is forgotten is asked for with a NACK.
import { EMPTY_LIST, isSameOctets, type List } from './items.ts';

/** About what V8 takes for an array, apart from its octets. */
const ITEM_OVERHEAD = 100;
/** For the table, where all 128 CSRCs fit, and again for the reference lists. */
const MAX_OCTETS = 16_384;
/** So many lists of a channel are remembered at once. */
const MAX_MEMORIES = 1024;

const itemCost = (item: Uint8Array): number => item.length + ITEM_OVERHEAD;
const listCost = (list: List): number =>
  list.reduce((sum, item) => sum + itemCost(item), ITEM_OVERHEAD);

const isSameList = (a: List, b: List): boolean =>
  a.length === b.length && a.every((item, i) => isSameOctets(item, b[i]));

/** Values by a small number, of which the oldest are forgotten. One may stand under many numbers. */
class Recent<T> {
  private readonly values = new Map<number, T>();
  private readonly uses = new Map<T, number>();
  private octets = 0;

  constructor(private readonly costOf: (value: T) => number) {}

  get(key: number): T | undefined {
    return this.values.get(key);
  }

  set(key: number, value: T): void {
    this.delete(key);
    this.values.set(key, value);
    this.count(value, 1);
    for (const oldest of this.values.keys()) {
      if (this.octets <= MAX_OCTETS) return;
      this.delete(oldest);
    }
  }

  clear(): void {
    for (const key of this.values.keys()) this.delete(key);
  }

  private delete(key: number): void {
    const value = this.values.get(key);
    if (value === undefined) return;
    this.values.delete(key);
    this.count(value, -1);
  }

  private count(value: T, step: number): void {
    const before = this.uses.get(value) ?? 0;
    const after = before + step;
    if (after === 0) this.uses.delete(value);
    else this.uses.set(value, after);
    if (before === 0 || after === 0) this.octets += step * this.costOf(value);
  }
}

/** For each channel, the memories that hold something, least recently used first. */
const inUse = new WeakMap<object, Set<ListMemory>>();

export class ListMemory {
  private readonly table = new Recent(itemCost);
  /** By generation, or in R-mode by the low octet of the sequence number. */
  private readonly references = new Recent(listCost);
  private lastList = EMPTY_LIST;
  private readonly neighbours: Set<ListMemory>;

  constructor(channel: object) {
    this.neighbours = inUse.get(channel) ?? new Set();
    inUse.set(channel, this.neighbours);
  }

  item(index: number): Uint8Array | undefined {
    return this.table.get(index);
  }

  list(id: number): List | undefined {
    return this.references.get(id);
  }

  keepItem(index: number, item: Uint8Array): void {
    this.table.set(index, item);
    this.noteUse();
  }

  keepList(id: number, list: List): void {
    // A list is repeated until it is known to have arrived, and need be kept only once.
    if (!isSameList(list, this.lastList)) this.lastList = list;
    this.references.set(id, this.lastList);
    this.noteUse();
  }

  private noteUse(): void {
    const { neighbours } = this;
    neighbours.delete(this);
    neighbours.add(this);
    if (neighbours.size <= MAX_MEMORIES) return;
    const [oldest] = neighbours;
    neighbours.delete(oldest);
    oldest.lastList = EMPTY_LIST;
    oldest.table.clear();
    oldest.references.clear();
  }
}
