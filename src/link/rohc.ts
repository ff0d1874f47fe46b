import { Compressor } from '../codec/rohc/compressor.ts';
import { Decompressor } from '../codec/rohc/decompressor.ts';
import { profileIds } from '../codec/rohc/options.ts';
import type { Scheme } from './scheme.ts';

export const ROHC: Scheme = {
  profileIds,
  createCompressor: (options) => new Compressor(options),
  createDecompressor: (options, sink) => new Decompressor(options, sink),
};
