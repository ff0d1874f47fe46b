export { Compressor, type CompressorStats } from './codec/rohc/compressor.ts';
export { Decompressor, type DecompressorStats } from './codec/rohc/decompressor.ts';
export type { DropReason } from './codec/rohc/drops.ts';
export type { FlowInfo } from './codec/rohc/framework/flow.ts';
export { MAX_EXPANSION, type Options } from './codec/rohc/options.ts';
export type { Mode } from './codec/scheme.ts';
