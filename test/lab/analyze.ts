// Runs the analyzer on frames that a test has made.
import { LinkType } from '../../src/capture/frame.ts';
import { Analyzer } from '../../src/lab/analysis/analyzer.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { checksummed, u16, u32 } from '../support/packets.ts';

export function analyze(frames, settings = {}, memory) {
  const analyzer = new Analyzer({ rohc: {}, mtu: 1500, bundleMs: 10, ...settings }, memory);
  for (const frame of frames) analyzer.take(frame);
  return analyzer.finish();
}

/** In percent of the wire bytes, without bundles and with them. */
export function savingsOf({ total }) {
  const saved = ({ wireBytes }) => 100 - (100 * wireBytes) / total.plainWireBytes;
  return { unbundled: saved(total.unbundled), bundled: saved(total.bundled) };
}

export const frameAt = (atMs, bytes, linkType = LinkType.Raw) => ({
  seconds: Math.floor(atMs / 1000),
  nanoseconds: Math.round((atMs - 1000 * Math.floor(atMs / 1000)) * 1e6),
  linkType,
  bytes,
  originalLength: bytes.length,
});

export const framesOf = (spec) =>
  [...builtInTraffic(spec, 1)].map(({ atMs, bytes }) => frameAt(atMs, bytes));

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

export function tcp({ ports = [4000, 502], seq = 0, ack = 0, flags = 0x10, options = [] }, data) {
  const header = [
    ...ports.flatMap(u16),
    ...u32(seq),
    ...u32(ack),
    0x50 + 4 * options.length,
    flags,
  ];
  return checksummed(6, [...header, ...u16(1000), 0, 0, 0, 0, ...options, ...data], 16);
}
