interface Entry {
  readonly atMs: number;
  readonly order: number;
  readonly size: number;
  readonly action: () => void;
}

const isBefore = (a: Entry, b: Entry): boolean => (a.atMs - b.atMs || a.order - b.order) < 0;

/** Things to do later, in the order of their times and then as they were added. A binary heap. */
export class Agenda {
  /** The sum of the sizes of what is still to do. */
  size = 0;
  private readonly heap: Entry[] = [];
  private added = 0;

  get nextMs(): number {
    return this.heap.length > 0 ? this.heap[0].atMs : Infinity;
  }

  add(atMs: number, size: number, action: () => void): void {
    const { heap } = this;
    const entry = { atMs, order: this.added++, size, action };
    let at = heap.length;
    for (; at > 0 && isBefore(entry, heap[(at - 1) >> 1]); at = (at - 1) >> 1) {
      heap[at] = heap[(at - 1) >> 1];
    }
    heap[at] = entry;
    this.size += size;
  }

  doNext(): void {
    const { heap } = this;
    const [first, last] = [heap[0], heap.pop()!];
    let at = 0;
    for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (isBefore(last, heap[child])) break;
      heap[at] = heap[child];
    }
    if (heap.length > 0) heap[at] = last;
    this.size -= first.size;
    first.action();
  }
}
