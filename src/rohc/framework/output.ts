import { copyPayload } from '../../packet/bytes.ts';

/** Up to this length a loop over words is quicker than a call into the runtime. */
const SHORT_MOVE = 32;

// V8 would look these up anew for each call on an array, which takes as long as a short copy.
// eslint-disable-next-line @typescript-eslint/unbound-method
const { set, copyWithin } = Uint8Array.prototype;

const views = new WeakMap<Uint8Array, DataView>();

/**
 * For the short paths, the caller's output array as words: a DataView takes one bounds check for
 * four octets. Making one is slow, but unlike the input, the output is nearly always the same array.
 */
export class Output {
  bytes: Uint8Array = new Uint8Array(0);
  view: DataView = new DataView(this.bytes.buffer);

  use(bytes: Uint8Array): DataView {
    if (bytes !== this.bytes) this.change(bytes);
    return this.view;
  }

  /** Like `copyPayload`, with its commonest case first: a packet that is all of its array. */
  place(
    from: Uint8Array,
    start: number,
    end: number,
    at: number,
    spareStart: number,
    spareEnd: number,
  ): void {
    const { bytes } = this;
    if (from === bytes) this.move(start, end, at);
    else if (end === from.length && at - start >= spareStart) set.call(bytes, from, at - start);
    else copyPayload(from, start, end, bytes, at, spareStart, spareEnd);
  }

  placeWhole(from: Uint8Array, at: number): void {
    set.call(this.bytes, from, at);
  }

  /** Within the output, but not up into its own range. */
  move(start: number, end: number, at: number): void {
    if (end - start > SHORT_MOVE) copyWithin.call(this.bytes, at, start, end);
    else this.moveByWords(start, end, at);
  }

  private moveByWords(start: number, end: number, at: number): void {
    const { view } = this;
    for (; start + 4 <= end; start += 4, at += 4)
      view.setInt32(at, view.getInt32(start, true), true);
    while (start < end) view.setUint8(at++, view.getUint8(start++));
  }

  private change(bytes: Uint8Array): void {
    let view = views.get(bytes);
    if (!view)
      views.set(bytes, (view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)));
    this.bytes = bytes;
    this.view = view;
  }
}
