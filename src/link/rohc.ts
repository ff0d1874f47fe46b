import { Compressor } from '../rohc/compressor.ts';
import { Decompressor } from '../rohc/decompressor.ts';
import { profileIds } from '../rohc/options.ts';
import type { Scheme } from './scheme.ts';

export const ROHC: Scheme = {
  profileIds,
  createCompressor: (options) => new Compressor(options),
  // All that a decompressor asks of its paired compressor is `receiveFeedback`.
  createDecompressor: (options, sink) => new Decompressor(options, sink as Compressor | undefined),
};
