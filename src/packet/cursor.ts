// Cursors over borrowed bytes. Neither throws at its end: the owner asks once, when it is done.
import { copyBytes, copyPayload, readU16, writeI32, writeU16 } from './bytes.ts';

export class Reader {
  bytes: Uint8Array = new Uint8Array(0);
  at = 0;
  end = 0;

  reset(bytes: Uint8Array, at: number, end: number): void {
    this.bytes = bytes;
    this.at = at;
    this.end = end;
  }

  get remaining(): number {
    return this.end - this.at;
  }

  /** Whether something was read past the end, where every octet reads as 0, or was malformed. */
  get failed(): boolean {
    return this.at > this.end;
  }

  /** Declares the input malformed, so that nested parsers need not each return a verdict. */
  fail(): void {
    this.at = this.end + 1;
  }

  peek(ahead = 0): number {
    const at = this.at + ahead;
    return at < this.end ? this.bytes[at] : 0;
  }

  skip(length: number): void {
    this.at += length;
  }

  u8(): number {
    const at = this.at++;
    return at < this.end ? this.bytes[at] : 0;
  }

  u16(): number {
    const { at } = this;
    if (at + 2 > this.end) return (this.u8() << 8) | this.u8();
    this.at = at + 2;
    return readU16(this.bytes, at);
  }

  i32(): number {
    return (this.u16() << 16) | this.u16();
  }

  /** Reads `length` octets into `to[at..)`, which must have room for them. */
  copyTo(to: Uint8Array, at: number, length: number): void {
    if (length <= this.remaining) copyBytes(this.bytes, this.at, this.at + length, to, at);
    this.at += length;
  }
}

export class Writer {
  bytes: Uint8Array = new Uint8Array(0);
  at = 0;
  end = 0;

  reset(bytes: Uint8Array, at: number, end = bytes.length): void {
    this.bytes = bytes;
    this.at = at;
    this.end = end;
  }

  /** Whether something did not fit before the end, and so was left out. */
  get overflowed(): boolean {
    return this.at > this.end;
  }

  u8(value: number): void {
    const at = this.at++;
    if (at < this.end) this.bytes[at] = value;
  }

  /** Sets an octet that was skipped. */
  fill(at: number, value: number): void {
    if (at < this.end) this.bytes[at] = value;
  }

  u16(value: number): void {
    if ((this.at += 2) <= this.end) writeU16(this.bytes, this.at - 2, value);
  }

  i32(value: number): void {
    if ((this.at += 4) <= this.end) writeI32(this.bytes, this.at - 4, value);
  }

  copy(from: Uint8Array, start: number, end: number): void {
    const { at } = this;
    if ((this.at += end - start) <= this.end) copyBytes(from, start, end, this.bytes, at);
  }

  /** Like `copy`, for the last and long part of a packet: it may scribble on what follows. */
  payload(from: Uint8Array, start: number, end: number): void {
    const { at } = this;
    if ((this.at += end - start) <= this.end)
      copyPayload(from, start, end, this.bytes, at, at, this.end);
  }
}
