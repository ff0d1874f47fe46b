/** Reads or writes big-endian fields in a range. Past its end it does neither, and has `failed`. */
export class Cursor {
  bytes: Uint8Array = new Uint8Array(0);
  at = 0;
  end = 0;
  failed = false;

  reset(bytes: Uint8Array, at: number, end: number): this {
    this.bytes = bytes;
    this.at = at;
    this.end = end;
    this.failed = false;
    return this;
  }

  peek(): number {
    return this.at < this.end ? this.bytes[this.at] : 0;
  }

  read(octets = 1): number {
    let value = 0;
    if (this.at + octets > this.end) this.failed = true;
    else while (octets-- > 0) value = (value << 8) | this.bytes[this.at++];
    return value;
  }

  write(value: number, octets = 1): void {
    if (this.at + octets > this.end) this.failed = true;
    else while (octets-- > 0) this.bytes[this.at++] = value >> (8 * octets);
  }
}
