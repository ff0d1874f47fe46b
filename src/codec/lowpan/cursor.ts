// Cursors over borrowed bytes. Running off the end is noted and never thrown.

export const NO_BYTES = new Uint8Array(0);

export class Reader {
  /** Whether something was missing or malformed. From then on there is nothing more to read. */
  failed = false;

  constructor(
    readonly bytes: Uint8Array,
    public at = 0,
    readonly end = bytes.length,
  ) {}

  get remaining(): number {
    return this.end - this.at;
  }

  fail(): void {
    this.failed = true;
    this.at = this.end;
  }

  /** The next byte, or -1 at the end. */
  peek(): number {
    return this.at < this.end ? this.bytes[this.at] : -1;
  }

  /** A big-endian number of `size` bytes; 0 if they are not there. */
  uint(size: number): number {
    if (!this.skip(size)) return 0;
    let value = 0;
    for (let at = this.at - size; at < this.at; at++) value = value * 256 + this.bytes[at];
    return value;
  }

  /** A view of the next `size` bytes; an empty one if they are not there. */
  take(size = this.remaining): Uint8Array {
    return this.skip(size) ? this.bytes.subarray(this.at - size, this.at) : NO_BYTES;
  }

  skip(size: number): boolean {
    if (size > this.remaining) this.fail();
    else this.at += size;
    return !this.failed;
  }
}

export class Writer {
  at: number;

  constructor(
    readonly bytes: Uint8Array,
    readonly start = 0,
    readonly end = bytes.length,
  ) {
    this.at = start;
  }

  /** What was written, counting what did not fit and was left out. */
  get length(): number {
    return this.at - this.start;
  }

  get overflowed(): boolean {
    return this.at > this.end;
  }

  /** The low `size` bytes of `value`, big-endian. At most four. */
  uint(size: number, value: number): void {
    if ((this.at += size) > this.end) return;
    for (let i = 0; i < size; i++) this.bytes[this.at - 1 - i] = value >>> (8 * i);
  }

  put(from: ArrayLike<number>): void {
    if ((this.at += from.length) <= this.end) this.bytes.set(from, this.at - from.length);
  }

  /**
   * The length, for a writer over the output of someone who could have known how much it takes.
   *
   * @throws RangeError if it was too short
   */
  finish(): number {
    if (!this.overflowed) return this.length;
    throw new RangeError(
      `out has room for ${this.end - this.start} bytes, but needs ${this.length}`,
    );
  }
}

export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && a.every((byte, i) => byte === b[i]);
}

/** Bytes that are one's own to keep. `slice` will not do: on a Buffer it gives a view. */
export function copyOf(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(bytes);
}
