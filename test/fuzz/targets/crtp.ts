import { CrtpCompressor } from '../../../src/codec/crtp/compressor.ts';
import { CrtpDecompressor } from '../../../src/codec/crtp/decompressor.ts';
import { subPacketsOf } from '../../../src/codec/crtp/sub-packets.ts';
import { anyConnection } from '../../codec/vj/traffic.ts';
import { wanderingFlow } from '../../codec/rohc/v2/wandering.ts';
import { runCodec, seedsFor } from './header-codec.ts';

export const SCOPE = /^codec\/(crtp|vj\/(codec|deltas|flow|tcp-flow))/;

function endsOf([first = 0, second = 0, third = 0]) {
  const options = {
    variant: ['ecrtp', 'ecrtp', 'crtp', 'iphc'][first & 3],
    absolute: ['ip-id', 'all'][(first >> 2) & 7],
    n: [0, 1][first >> 5],
    tcpSpace: [0, 1][second & 7],
    nonTcpSpace: [0, 1, 300][(second >> 3) & 7],
    oneWay: second >> 6 === 3,
    maxHeader: [40, 60, 400][third & 7],
    fMaxPeriod: [0, 4][(third >> 3) & 7],
  };
  const compressor = new CrtpCompressor(options);
  return [compressor, new CrtpDecompressor(options, compressor)];
}

const flowsOf = (random) =>
  Array.from({ length: random.between(1, 2) }, (_, port) =>
    random.chance(0.25) ? anyConnection(random, port) : wanderingFlow(random),
  );

export const seeds = (random, count = 300) => seedsFor(endsOf, flowsOf, random, count);
export const run = (records) => runCodec(endsOf, records, subPacketsOf);
