import { Compressor } from '../codec/rohc/compressor.ts';
import { Decompressor } from '../codec/rohc/decompressor.ts';
import type { Options } from '../codec/rohc/options.ts';
import { MAX_PACKET_LENGTH } from './link-layer.ts';

/** A compressor whose far end gets every packet and, in the modes with feedback, answers at once. */
export class PerfectChannel {
  readonly compressor: Compressor;
  private readonly farEnd: Decompressor | undefined;
  private readonly scratch = new Uint8Array(MAX_PACKET_LENGTH);

  constructor(options: Options) {
    this.compressor = new Compressor(options);
    this.farEnd = (options.mode ?? 'u') === 'u' ? undefined : new Decompressor(options);
  }

  /** Writes the ROHC packet to `out[outStart..)`, and returns its end. */
  send(packet: Uint8Array, out: Uint8Array, nowMs: number, outStart = 0): number {
    const { compressor, farEnd, scratch } = this;
    const end = outStart + compressor.compress(packet, out, nowMs, 0, packet.length, outStart);
    if (farEnd) {
      farEnd.decompress(out, scratch, nowMs, outStart, end);
      const length = farEnd.takeFeedback(scratch);
      if (length > 0) compressor.receiveFeedback(scratch, nowMs, 0, length);
    }
    return end;
  }
}
