// Deadlines on the caller's clock, in a binary heap, so that many peers cost no more than one.

export class Timer {
  /** Infinity while the timer is not set. */
  atMs = Infinity;
  /** The place in the heap, or -1. */
  index = -1;

  constructor(
    private readonly timers: Timers,
    readonly fire: () => void,
  ) {}

  set(atMs: number): void {
    if (atMs !== this.atMs) this.timers.move(this, atMs);
  }

  /** Sets the timer, unless it is due sooner already. */
  advance(atMs: number): void {
    if (atMs < this.atMs) this.timers.move(this, atMs);
  }

  cancel(): void {
    this.set(Infinity);
  }
}

export class Timers {
  /** Only the first `size` count. The array never shrinks, so that setting a timer allocates nothing. */
  private readonly heap: Timer[] = [];
  private size = 0;

  get nextDeadlineMs(): number {
    return this.size > 0 ? this.heap[0].atMs : Infinity;
  }

  /** Fires what is due. A timer that sets itself again must choose a later time. */
  run(nowMs: number): void {
    while (this.size > 0 && this.heap[0].atMs <= nowMs) {
      const timer = this.heap[0];
      timer.cancel();
      timer.fire();
    }
  }

  move(timer: Timer, atMs: number): void {
    timer.atMs = atMs;
    if (atMs !== Infinity) {
      this.settle(timer, timer.index < 0 ? this.size++ : timer.index);
      return;
    }
    const last = this.heap[--this.size];
    if (last !== timer) this.settle(last, timer.index);
    timer.index = -1;
  }

  /** Finds the place for `timer`, starting from the vacant place `index`. */
  private settle(timer: Timer, index: number): void {
    const { heap, size } = this;
    while (index > 0 && heap[(index - 1) >> 1].atMs > timer.atMs) {
      const parent = (index - 1) >> 1;
      this.place(heap[parent], index);
      index = parent;
    }
    for (let child = 2 * index + 1; child < size; child = 2 * index + 1) {
      if (child + 1 < size && heap[child + 1].atMs < heap[child].atMs) child++;
      if (heap[child].atMs >= timer.atMs) break;
      this.place(heap[child], index);
      index = child;
    }
    this.place(timer, index);
  }

  private place(timer: Timer, index: number): void {
    this.heap[index] = timer;
    timer.index = index;
  }
}
