// The two ends of a header codec, on virtual time.
import { expect } from 'vitest';
import { toHex } from '../../support/packets.ts';

const out = new Uint8Array(70_000);

export const equal = (a, b) => Buffer.compare(a, b) === 0;

export class Pair {
  nowMs = 0;

  constructor(compressor, decompressor) {
    this.compressor = compressor;
    this.decompressor = decompressor;
  }

  /** Returns `{ protocol, bytes, header }`, where `header` is in hex. Each takes 20 ms. */
  compress(packet) {
    const { compressor } = this;
    const before = compressor.stats.headerBytesOut;
    const length = compressor.compress(packet, out, (this.nowMs += 20));
    const bytes = Buffer.from(out.subarray(0, length));
    const header = toHex(bytes.subarray(0, compressor.stats.headerBytesOut - before));
    return { protocol: compressor.protocol, bytes, header };
  }

  /** Returns the packet, or the reason for which it was dropped. */
  decompress({ protocol, bytes }) {
    const { drops } = this.decompressor.stats;
    const before = { ...drops };
    const length = this.decompressor.decompress(protocol, bytes, out, this.nowMs);
    if (length > 0) return Uint8Array.from(out.subarray(0, length));
    return Object.keys(drops).find((reason) => drops[reason] > before[reason]);
  }

  /** Expects the packet back, and returns its frame. */
  send(packet) {
    const frame = this.compress(packet);
    const restored = this.decompress(frame);
    const isExact = typeof restored === 'object' && equal(restored, packet);
    if (!isExact) expect(restored).toEqual(Uint8Array.from(packet));
    return frame;
  }

  /** Sends `packetAt(from)` up to `packetAt(to - 1)`. */
  sendRange(packetAt, from, to) {
    return range(from, to).map((i) => this.send(packetAt(i)));
  }

  /** The same, but they do not arrive. */
  loseRange(packetAt, from, to) {
    return range(from, to).map((i) => this.compress(packetAt(i)));
  }

  /** Passes one packet of feedback back, and returns it in hex. */
  feedBack() {
    const length = this.decompressor.takeFeedback(out);
    this.compressor.receiveFeedback(out, this.nowMs, 0, length);
    return toHex(out.subarray(0, length));
  }
}

export const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
