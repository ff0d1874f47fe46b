import { Compressor } from '../rohc/compressor.ts';
import { Decompressor } from '../rohc/decompressor.ts';
import { profileIds } from '../rohc/options.ts';
import type { Scheme } from './scheme.ts';

export const ROHC: Scheme = {
  profileIds,
  createCompressor: (options) => new Compressor(options),
  createDecompressor: (options, sink) => new Decompressor(options, sink),
};
