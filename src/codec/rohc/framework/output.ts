import { copyPayload } from '../../../packet/bytes.ts';

/** Up to this length a loop over words is quicker than a call into the runtime. */
const SHORT_MOVE = 64;
/** Likewise between two arrays, where that call needs a subarray to be made. */
const SHORT_COPY = 256;

// V8 would look these up anew for each call on an array, which takes as long as a short copy.
// eslint-disable-next-line @typescript-eslint/unbound-method
const { set, copyWithin } = Uint8Array.prototype;

const views = new WeakMap<Uint8Array, DataView>();

/**
 * For the fast paths, the caller's output array as words: a DataView takes one bounds check for
 * four octets. Making one is slow, but unlike the input, the output is nearly always the same array.
 */
export class Output {
  bytes: Uint8Array = new Uint8Array(0);
  view: DataView = new DataView(this.bytes.buffer);
  private lastSeen = this.bytes;
  private source = this.bytes;
  private sourceView = this.view;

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
    else if (end - start <= SHORT_COPY && end <= from.length && this.isReused(from))
      copyByWords(this.sourceView, start, end, this.view, at);
    else copyPayload(from, start, end, bytes, at, spareStart, spareEnd);
  }

  /** Within the output, but not up into its own range. */
  move(start: number, end: number, at: number): void {
    if (end - start > SHORT_MOVE) copyWithin.call(this.bytes, at, start, end);
    else copyByWords(this.view, start, end, this.view, at);
  }

  /** Whether `from` is the array that the last packet lay in too, and so is worth a view. */
  private isReused(from: Uint8Array): boolean {
    if (from === this.source) return true;
    if (from !== this.lastSeen) {
      this.lastSeen = from;
      return false;
    }
    this.source = from;
    this.sourceView = viewOf(from);
    return true;
  }

  private change(bytes: Uint8Array): void {
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }
}

function viewOf(bytes: Uint8Array): DataView {
  let view = views.get(bytes);
  if (!view) views.set(bytes, (view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)));
  return view;
}

/** Four words at a time, since V8 checks its stack in each round of a loop. */
function copyByWords(from: DataView, start: number, end: number, to: DataView, at: number): void {
  for (; start + 16 <= end; start += 16, at += 16) {
    to.setInt32(at, from.getInt32(start, true), true);
    to.setInt32(at + 4, from.getInt32(start + 4, true), true);
    to.setInt32(at + 8, from.getInt32(start + 8, true), true);
    to.setInt32(at + 12, from.getInt32(start + 12, true), true);
  }
  for (; start + 4 <= end; start += 4, at += 4) to.setInt32(at, from.getInt32(start, true), true);
  while (start < end) to.setUint8(at++, from.getUint8(start++));
}
