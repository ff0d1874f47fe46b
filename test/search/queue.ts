/** Room for the longest packet of the search, and all that may be put around it. */
export const SLOT_SIZE = 1700;

/** First in, first out. Its entries are reused, so one is valid only until the next `push`. */
export class Queue {
  length = 0;
  #entries = [];
  #head = 0;
  #create;

  constructor(create) {
    this.#create = create;
  }

  at(index) {
    return this.#entries[(this.#head + index) & (this.#entries.length - 1)];
  }

  /** Returns the new last entry, for the caller to fill. */
  push() {
    if (this.length === this.#entries.length) {
      const entries = this.#entries.map((_, index) => this.at(index));
      do entries.push(this.#create());
      while (entries.length < 2 * this.length);
      this.#entries = entries;
      this.#head = 0;
    }
    return this.at(this.length++);
  }

  swap(a, b) {
    const entries = this.#entries;
    const [i, j] = [a, b].map((index) => (this.#head + index) & (entries.length - 1));
    [entries[i], entries[j]] = [entries[j], entries[i]];
  }

  shift() {
    const entry = this.at(0);
    this.#head = (this.#head + 1) & (this.#entries.length - 1);
    this.length--;
    return entry;
  }
}

/** The frames under way in one direction, in the order of their arrival. */
export class DelayLine extends Queue {
  constructor() {
    super(() => ({ atMs: 0, bytes: Buffer.allocUnsafe(SLOT_SIZE), length: 0, run: 0, packets: 0 }));
  }

  get nextMs() {
    return this.length > 0 ? this.at(0).atMs : Infinity;
  }

  /**
   * Returns the frame, for the caller to fill.
   * @param run how often the end that sends it has restarted
   */
  add(atMs, run, mayOvertake = false) {
    const frame = this.push();
    frame.atMs = atMs;
    frame.run = run;
    for (let i = this.length - 1; i > 0 && this.at(i - 1).atMs > frame.atMs; i--) {
      if (mayOvertake) this.swap(i - 1, i);
      else frame.atMs = this.at(i - 1).atMs;
    }
    return frame;
  }
}
