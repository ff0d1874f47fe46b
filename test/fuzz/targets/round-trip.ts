// A compressor and a decompressor that must restore every packet that arrives.
import assert from 'node:assert/strict';
import { Compressor, Decompressor, MAX_EXPANSION } from '../../../src/index.ts';
import { sameBytes } from '../../support/pair.ts';
import { Slots } from './channel.ts';

const slots = new Slots(0xa5);
const scratch = new Uint8Array(8192);

export class RoundTrip {
  constructor(options) {
    this.options = options;
    this.compressor = new Compressor(options);
    this.decompressor = new Decompressor(options);
  }

  /** The ROHC packet, or its segments. */
  compress(packet, nowMs) {
    const { bytes, start, end, outStart } = slots.load(packet, packet.length + MAX_EXPANSION);
    const units = [];
    let length = this.compressor.compress(bytes, bytes, nowMs, start, end, outStart);
    for (; length > 0; length = this.compressor.takeSegment(bytes, outStart)) {
      units.push(slots.result(length));
    }
    return units;
  }

  /** A slot just as long as the packet must do. */
  restores(units, packet, nowMs) {
    let restored = new Uint8Array(0);
    for (const unit of units) {
      const { bytes, start, end, outStart, outEnd } = slots.load(unit, packet.length);
      restored = slots.result(
        this.decompressor.decompress(bytes, bytes, nowMs, start, end, outStart, outEnd),
      );
    }
    return sameBytes(restored, packet);
  }

  deliver(units, packet, nowMs) {
    if (this.restores(units, packet, nowMs)) return;
    const { mode, profiles } = this.options;
    const flow = this.compressor.flows().findLast(({ lastUsedMs }) => lastUsedMs === nowMs);
    assert.fail(`profile ${flow?.profile} of ${profiles} is not exact in mode ${mode}`);
  }

  takeFeedback() {
    return scratch.slice(0, this.decompressor.takeFeedback(scratch));
  }
}
