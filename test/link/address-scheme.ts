// A second scheme, as simple as one can be. It has no contexts and no feedback, and leaves out the
// IPv4 addresses that follow from the link's: 10.0.0.n, where the link address ends in n.
//
//   | 0x50 + how many are left out | the rest of the packet |
import { FeedbackUrgency } from '../../src/codec/scheme.ts';

export const ADDRESS_SCHEME_ID = 0x4051;
const DISPATCH = 0x50;
const SOURCE_AT = 12;
const IPV4_HEADER = 20;

/** The source address and then the destination, as far as both ends can know them. */
function impliedBy({ source, destination }, { elided }) {
  if (source.length === 0 || destination.length === 0) return [];
  return [10, 0, 0, source.at(-1), 10, 0, 0, destination.at(-1)].slice(0, 4 * elided);
}

function createCompressor(parameters, channel) {
  const implied = impliedBy(channel, parameters);
  const stats = { headerBytesIn: 0, headerBytesOut: 0 };
  return {
    stats,
    compress(packet, out, _nowMs, start, end, outStart) {
      const isIpv4 = end - start >= IPV4_HEADER && packet[start] >> 4 === 4;
      const matches = isIpv4 && implied.every((byte, i) => packet[start + SOURCE_AT + i] === byte);
      const saved = matches ? implied.length : 0;
      const cutAt = Math.min(end, start + SOURCE_AT);
      out[outStart] = DISPATCH + saved / 4;
      out.set(packet.subarray(start, cutAt), outStart + 1);
      out.set(packet.subarray(cutAt + saved, end), outStart + 1 + cutAt - start);
      stats.headerBytesIn += isIpv4 ? IPV4_HEADER : 0;
      stats.headerBytesOut += (isIpv4 ? IPV4_HEADER : 0) + 1 - saved;
      return 1 + end - start - saved;
    },
    receiveFeedback() {},
    flows: () => [],
  };
}

function createDecompressor(parameters, channel) {
  const implied = impliedBy(channel, parameters);
  return {
    stats: { drops: { bad_dispatch: 0 } },
    lastCid: 0,
    lastWasDropped: false,
    guesses: false,
    feedbackUrgency: FeedbackUrgency.None,
    decompress(bytes, out, _nowMs, start, end, outStart, outEnd) {
      const saved = 4 * (bytes[start++] - DISPATCH);
      const length = end - start + saved;
      const isKnown = saved === 0 || (saved === implied.length && length >= IPV4_HEADER);
      this.lastWasDropped = !isKnown || length === 0 || outStart + length > outEnd;
      if (this.lastWasDropped) {
        this.stats.drops.bad_dispatch++;
        return 0;
      }
      const cutAt = Math.min(end, start + SOURCE_AT);
      out.set(bytes.subarray(start, cutAt), outStart);
      if (saved > 0) out.set(implied, outStart + SOURCE_AT);
      out.set(bytes.subarray(cutAt, end), outStart + cutAt - start + saved);
      return length;
    },
    discardContext() {},
    takeFeedback: () => 0,
  };
}

/** `elided`: how many of a packet's two addresses may be left out. */
export const addressScheme = (elided = 2) => ({
  name: 'addresses',
  id: ADDRESS_SCHEME_ID,
  settings: { elided },
  maxExpansion: 1,
  dropReasons: ['bad_dispatch'],
  ownParameters: (kind) => ({ mode: 'u', elided: kind === 'broadcast' ? 1 : elided }),
  settle: (wanted, limits) => ({ mode: 'u', elided: Math.min(wanted.elided, limits.elided) }),
  encode: (parameters) => ({ values: [Uint8Array.of(parameters.elided)], flags: 0 }),
  decode: ({ values: [[count]] }) => (count <= 2 ? { mode: 'u', elided: count } : undefined),
  createCompressor,
  createDecompressor,
});
