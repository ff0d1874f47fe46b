// A binary arithmetic coder that runs in either direction, so that the model is written once.
//
// The likelier bit takes the lower part of the range, and a body's trailing zero octets are left
// out. So whatever follows a message's last surprise is free.
import { MAX_MESSAGE } from '../format.ts';

/** Probabilities are in units of 2^-16, from 1 to 65535. */
export const ONE = 65536;
export const HALF = 32768;

/** The range is kept from 2^22 to 2^30, so that sums are small integers to V8. */
const TOP = 1 << 30;
const BOTTOM = 1 << 22;

export const enum Direction {
  Encode,
  Decode,
  /** The model learns, and nothing is coded. */
  None,
}

export class ArithmeticCoder {
  direction = Direction.None;
  private range = TOP;
  /** Encoding: the bottom of the range. Decoding: how far the body lies above it. */
  private value = 0;
  private at = 0;
  private body: Uint8Array = new Uint8Array(0);
  /** A body that outgrows this is cut short, but is longer than its message and never sent. */
  private readonly output = new Uint8Array(MAX_MESSAGE + 64);

  begin(direction: Direction, body: Uint8Array = this.output): void {
    this.direction = direction;
    this.body = body;
    this.range = TOP;
    this.value = this.at = 0;
    if (direction !== Direction.Decode) return;
    // The first octet fills the top 8 of 30 bits, so later ones are read 2 bits out of step.
    for (let i = 0; i < 3; i++) this.value = (this.value << 8) | this.octetAt(i);
    this.value = (this.value << 6) | (this.octetAt(3) >> 2);
  }

  /** Codes `bit`, which is 1 with probability `p`, and returns it. Decoding ignores `bit`. */
  code(bit: number, p: number): number {
    if (this.direction === Direction.None) return bit;
    const likelier = p >= HALF ? 1 : 0;
    const split = this.range - (this.range >> 16) * (likelier ? ONE - p : p);
    if (this.direction === Direction.Decode) bit = this.value < split ? likelier : 1 - likelier;
    if (bit === likelier) {
      this.range = split;
    } else {
      this.range -= split;
      this.value += this.direction === Direction.Decode ? -split : split;
    }
    if (this.range < BOTTOM || this.value >= TOP) this.normalise();
    return bit;
  }

  /** Returns the body: the shortest that lies in the range. */
  finish(): Uint8Array {
    const { output } = this;
    this.value = this.value + this.range > TOP ? TOP : (this.value + BOTTOM - 1) & -BOTTOM;
    this.range = BOTTOM - 1;
    this.normalise();
    if (this.at > output.length) return output;
    while (this.at > 0 && output[this.at - 1] === 0) this.at--;
    return output.subarray(0, this.at);
  }

  /** Whether decoding has used all of the body, as it has of any that `finish` returns. */
  get isAtEnd(): boolean {
    return this.body.length <= this.at + 1;
  }

  private normalise(): void {
    const { output } = this;
    if (this.value >= TOP) {
      this.value -= TOP;
      for (let at = this.at - 1; output[at]++ === 0xff; at--);
    }
    for (; this.range < BOTTOM; this.range <<= 8, this.at++) {
      if (this.direction === Direction.Decode) {
        const next = (this.octetAt(this.at + 3) << 6) | (this.octetAt(this.at + 4) >> 2);
        this.value = (this.value << 8) | (next & 0xff);
      } else {
        output[this.at] = this.value >> 22;
        this.value = (this.value & (BOTTOM - 1)) << 8;
      }
    }
  }

  private octetAt(at: number): number {
    return at < this.body.length ? this.body[at] : 0;
  }
}
