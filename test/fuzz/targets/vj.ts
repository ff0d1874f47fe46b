import { VjCompressor } from '../../../src/codec/vj/compressor.ts';
import { VjDecompressor } from '../../../src/codec/vj/decompressor.ts';
import { anyConnection } from '../../codec/vj/traffic.ts';
import { runCodec, seedsFor } from './header-codec.ts';

export const SCOPE = /^codec\/vj\//;

function endsOf([first = 0]) {
  const options = { maxSlotId: [0, 1, 15, 15][first & 3], compressSlotId: (first & 4) !== 0 };
  return [new VjCompressor(options), new VjDecompressor(options)];
}

const flowsOf = (random) => [1, 2].map((port) => anyConnection(random, port, ['IPv4']));

export const seeds = (random, count = 100) => seedsFor(endsOf, flowsOf, random, count);
export const run = (records) => runCodec(endsOf, records);
