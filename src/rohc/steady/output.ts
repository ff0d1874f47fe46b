import { copyBytes, copyPayload } from '../../packet/bytes.ts';

/** Up to this length a loop over words is quicker than a call into the runtime. */
const SHORT_MOVE = 96;

const views = new WeakMap<Uint8Array, DataView>();

/**
 * The caller's output array, as words: a DataView takes one bounds check for four octets. Making one
 * is slow, but unlike the input, the output is nearly always the same array as the last time.
 */
export class Output {
  bytes: Uint8Array = new Uint8Array(0);
  view: DataView = new DataView(this.bytes.buffer);

  use(bytes: Uint8Array): DataView {
    if (bytes !== this.bytes) this.change(bytes);
    return this.view;
  }

  /** Like `copyPayload`. Within the output it must not move up into its own range. */
  place(
    from: Uint8Array,
    start: number,
    end: number,
    at: number,
    spareStart: number,
    spareEnd: number,
  ): void {
    if (from !== this.bytes)
      return copyPayload(from, start, end, this.bytes, at, spareStart, spareEnd);
    if (end - start > SHORT_MOVE) return copyBytes(from, start, end, from, at);
    const { view } = this;
    for (; start + 4 <= end; start += 4, at += 4)
      view.setInt32(at, view.getInt32(start, true), true);
    while (start < end) from[at++] = from[start++];
  }

  private change(bytes: Uint8Array): void {
    let view = views.get(bytes);
    if (!view)
      views.set(bytes, (view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)));
    this.bytes = bytes;
    this.view = view;
  }
}
