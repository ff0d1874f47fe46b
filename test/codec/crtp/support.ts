import { CrtpCompressor } from '../../../src/codec/crtp/compressor.ts';
import { CrtpDecompressor } from '../../../src/codec/crtp/decompressor.ts';
import { ipv4, ipv6, payload, rtp, udp } from '../../support/packets.ts';
import { Pair } from '../vj/pair.ts';

// RFC 3544 §4.
export const [FULL, TCP, NON_TCP, UDP, RTP] = [0x61, 0x63, 0x65, 0x67, 0x69];
export const [NO_DELTA, CONTEXT_STATE, UDP16, RTP16] = [0x2063, 0x2065, 0x2067, 0x2069];

export const crtpPair = (options) =>
  new Pair(new CrtpCompressor(options), new CrtpDecompressor(options));

/** Packet `i` of a steady call; `fields` are those of any of its headers. */
export function call(i, { version = 4, checksum, ...fields } = {}) {
  const data = rtp({ sn: 1000 + i, ts: 160 * i, ...fields }, payload(10));
  const ip = version === 4 ? ipv4 : ipv6;
  return ip({ id: 500 + i, ...fields }, udp({ checksum, ...fields }, data));
}

export const protocolsOf = (frames) => frames.map(({ protocol }) => protocol);
export const sizesOf = (frames) => frames.map(({ header }) => header.length / 2);
