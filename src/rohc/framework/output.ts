import { copyPayload } from '../../packet/bytes.ts';
import { PacketType } from './header.ts';

/** Up to this length a loop over words is quicker than a call into the runtime. */
const SHORT_MOVE = 96;

const views = new WeakMap<Uint8Array, DataView>();

/**
 * For the short paths, the caller's output array as words: a DataView takes one bounds check for four octets. Making one
 * is slow, but unlike the input, the output is nearly always the same array as the last time.
 */
export class Output {
  bytes: Uint8Array = new Uint8Array(0);
  view: DataView = new DataView(this.bytes.buffer);

  constructor(private readonly largeCids: boolean) {}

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
    else if (end === from.length && at - start >= spareStart) bytes.set(from, at - start);
    else copyPayload(from, start, end, bytes, at, spareStart, spareEnd);
  }

  /** Within the output, but not up into its own range. */
  move(start: number, end: number, at: number): void {
    const { bytes, view } = this;
    if (end - start > SHORT_MOVE) return void bytes.copyWithin(at, start, end);
    for (; start + 4 <= end; start += 4, at += 4)
      view.setInt32(at, view.getInt32(start, true), true);
    while (start < end) bytes[at++] = bytes[start++];
  }

  /** Like `HeaderWriter.type`. Returns where the CID ends. */
  writeType(at: number, type: number, cid: number): number {
    const { bytes } = this;
    if (!this.largeCids && cid !== 0) bytes[at++] = PacketType.Padding | cid;
    bytes[at++] = type;
    if (!this.largeCids) return at;
    if (cid >= 0x80) bytes[at++] = 0x80 | (cid >> 8);
    bytes[at] = cid;
    return at + 1;
  }

  private change(bytes: Uint8Array): void {
    let view = views.get(bytes);
    if (!view)
      views.set(bytes, (view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)));
    this.bytes = bytes;
    this.view = view;
  }
}
