// The ROHC streams of other implementations, in shared/vectors.
import { existsSync, readdirSync } from 'node:fs';
import { Decompressor } from '../../src/index.ts';
import { readFrames } from './captures.ts';
import { sharedPath } from './needs.ts';
import { toHex } from './packets.ts';
import { sameBytes } from './pair.ts';

const ETHERNET_HEADER = 14;

/** Each is `{ name, folder, file, options }`. */
export function vectorStreams() {
  return readdirSync(sharedPath('vectors')).flatMap((folder) =>
    ['v1-small', 'v1-large', 'v2-small', 'v2-large'].flatMap((kind) => {
      const file = sharedPath('vectors', folder, `${kind}.pcap`);
      const [profiles, cid] = kind.split('-');
      const dialect = folder.startsWith('vendor_') ? 'rfc' : 'rohc-lib';
      const options = { mode: 'o', profiles, cid, dialect };
      return existsSync(file) ? [{ name: `${folder}/${kind}`, folder, file, options }] : [];
    }),
  );
}

export const vectorPackets = (folder) => readFrames(sharedPath('vectors', folder, 'ip.pcap'));

export const timeMs = (frame) => frame.seconds * 1e3 + frame.nanoseconds / 1e6;

/** Decodes a stream, and describes the first frame that does not give its packet. */
export function firstDifference({ folder, file, options }) {
  const expected = vectorPackets(folder);
  const frames = readFrames(file);
  if (frames.length !== expected.length) return `${frames.length} frames for ${expected.length}`;
  const decompressor = new Decompressor(options);
  const out = new Uint8Array(70_000);
  for (const [index, frame] of frames.entries()) {
    const rohc = frame.bytes.subarray(ETHERNET_HEADER);
    const restored = out.subarray(0, decompressor.decompress(rohc, out, timeMs(frame)));
    if (sameBytes(restored, expected[index].bytes)) continue;
    const drops = Object.keys(decompressor.stats.drops).filter((r) => decompressor.stats.drops[r]);
    const start = (bytes) => toHex(bytes.subarray(0, 96));
    const got = restored.length > 0 ? start(restored) : `nothing (${drops})`;
    return `frame ${index}: ${start(rohc)}\n gave ${got}\n not  ${start(expected[index].bytes)}`;
  }
  return undefined;
}
