// ROHC as a link's scheme.
import type { ChannelInfo, Scheme } from '../scheme.ts';
import { Compressor } from './compressor.ts';
import { Decompressor } from './decompressor.ts';
import { DROP_REASONS } from './drops.ts';
import { SEGMENT_CRC_SIZE } from './framework/segments.ts';
import { MAX_EXPANSION, type Options } from './options.ts';
import { decode, encode, ownParameters, type RohcParameters, settle } from './parameters.ts';

/** RFC 3241 §2.1. */
const PROTOCOL = 0x0003;

export function rohcScheme({ rohc }: { readonly rohc: Options }): Scheme<RohcParameters> {
  const { rtpPorts, nonRtpPorts, toleratedLoss } = rohc;
  const optionsOf = (parameters: RohcParameters, channel: ChannelInfo): Options => ({
    // Nothing tells the far end of a fixed channel of a restart, so it keeps its contexts and ACKs.
    restarted: channel.kind === 'fixed',
    // The others would need the consent of every receiver.
    ...(channel.kind === 'broadcast' ? { rtpPorts, nonRtpPorts, toleratedLoss } : rohc),
    ...parameters,
    mtu: channel.segmentLength,
  });
  return {
    name: 'rohc',
    id: PROTOCOL,
    settings: rohc,
    maxExpansion: MAX_EXPANSION,
    dropReasons: DROP_REASONS,
    ownParameters: (kind, mrru) => ownParameters(rohc, kind, mrru),
    settle,
    encode,
    decode,
    longestSegmented: ({ mrru }) => mrru - SEGMENT_CRC_SIZE,
    createCompressor: (parameters, channel) => new Compressor(optionsOf(parameters, channel)),
    createDecompressor: (parameters, channel, sink) =>
      new Decompressor(optionsOf(parameters, channel), sink),
  };
}
