export { Compressor, type CompressorStats } from './rohc/compressor.ts';
export { Decompressor, type DecompressorStats } from './rohc/decompressor.ts';
export type { DropReason } from './rohc/drops.ts';
export type { FlowInfo } from './rohc/framework/flow.ts';
export { MAX_EXPANSION, type Mode, type Options } from './rohc/options.ts';
