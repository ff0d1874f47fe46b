// What compressing and decompressing a capture have in common.
import type { Frame } from './frame.ts';
import type { CaptureInput } from './input.ts';
import type { SkipReason } from './link-layer.ts';
import type { PcapWriter } from './pcap.ts';

export type SkipCounts = Partial<Record<SkipReason, number>>;

export interface Conversion {
  readonly output: PcapWriter;
  /** Adds what comes of `frame` to the output, now or later; or says why it is of no use. */
  take(frame: Frame): SkipReason | undefined;
  /** Adds whatever was held back. */
  finish?(): void;
}

export class FrameCounts {
  frames = 0;
  readonly skipped: SkipCounts = {};

  count(skipReason: SkipReason | undefined): void {
    this.frames++;
    if (skipReason) this.skipped[skipReason] = (this.skipped[skipReason] ?? 0) + 1;
  }
}

/** A few bytes of ROHC can stand for kilobytes of headers, so one batch can give many pieces. */
const PIECE_LENGTH = 1 << 20;

/** The bytes of the converted file, at least a piece for each piece of the input. */
export async function* convert(
  input: CaptureInput,
  conversion: Conversion,
  counts: FrameCounts,
): AsyncGenerator<Uint8Array> {
  for await (const batch of input.batches()) {
    for (const frame of batch) {
      counts.count(conversion.take(frame));
      if (conversion.output.length >= PIECE_LENGTH) yield conversion.output.take();
    }
    yield conversion.output.take();
  }
  conversion.finish?.();
  yield conversion.output.finish();
}
