// Other implementations' frames, and real traffic.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { VjCompressor } from '../../../src/codec/vj/compressor.ts';
import { VjDecompressor } from '../../../src/codec/vj/decompressor.ts';
import { readFrames, readIpPackets, sharedCaptures } from '../../support/captures.ts';
import { describeNeeding, sharedFiles, sharedPath } from '../../support/needs.ts';
import { hex, toHex } from '../../support/packets.ts';
import { Pair } from './pair.ts';

const [IP, COMPRESSED, UNCOMPRESSED] = [0x21, 0x2d, 0x2f];

const vjPair = () => new Pair(new VjCompressor({ compressSlotId: true }), new VjDecompressor());

/** After the direction; address, control and the protocol's first octet may be left out. */
function pppFrameOf({ bytes }) {
  const rest = bytes.subarray(bytes[1] === 0xff ? 3 : 1);
  const size = rest[0] & 1 ? 1 : 2;
  const protocol = size === 1 ? rest[0] : (rest[0] << 8) | rest[1];
  return { direction: bytes[0], protocol, bytes: rest.subarray(size) };
}

/** SLIP has the type in the first octet (RFC 1144 appendix B.1). */
function slipFrameOf(bytes) {
  if (bytes[0] & 0x80) return { protocol: COMPRESSED, bytes };
  return bytes[0] >= 0x70
    ? { protocol: UNCOMPRESSED, bytes: bytes.with(0, bytes[0] & 0x4f) }
    : { protocol: IP, bytes };
}

describeNeeding([sharedFiles], 'VJ', () => {
  test.each([
    ['pppd-vj', 54],
    ['pppd-vj-timestamps', 5],
  ])('restores each frame of %s, and compresses %i of them alike', (name, compressed) => {
    const packets = readIpPackets(sharedPath('ppp', `${name}-ip.pcap`)).map(toHex);
    const frames = readFrames(sharedPath('ppp', `${name}.pcap`))
      .map(pppFrameOf)
      .filter(({ protocol }) => protocol === COMPRESSED || protocol === UNCOMPRESSED);
    const pairs = [vjPair(), vjPair()];
    const restored = frames.map((frame) => pairs[frame.direction].decompress(frame));
    expect(new Set(restored.map(toHex)).size).toBe(76);
    expect(packets).toEqual(expect.arrayContaining(restored.map(toHex)));

    const ours = frames.map(({ direction }, i) => pairs[direction].compress(restored[i]));
    const indices = [...ours.keys()].filter((i) => ours[i].protocol === COMPRESSED);
    expect(indices).toHaveLength(compressed);
    // The slot numbers are each implementation's own.
    const bare = ({ bytes }) =>
      toHex([bytes[0] & 0x3f, ...bytes.subarray(bytes[0] & 0x40 ? 2 : 1)]);
    expect(indices.map((i) => bare(ours[i]))).toEqual(indices.map((i) => bare(frames[i])));
  });

  test("restores Osmocom's frames", () => {
    const log = readFileSync(sharedPath('ppp', 'osmocom-vj.txt'), 'utf8');
    const column = (label) =>
      [...log.matchAll(new RegExp(`^${label}: +\\(\\d+ bytes\\) (\\w+)`, 'gm'))].map((m) => m[1]);
    const [originals, frames] = [column('Original Packet'), column('CompressedPacket')];
    expect(frames).toHaveLength(15);
    const pair = vjPair();
    frames.forEach((text, i) => {
      // The log shows no more than 100 octets of anything, and one frame is too long for it.
      const frame = slipFrameOf(hex(text));
      if (frame.protocol === UNCOMPRESSED && frame.bytes[3] > frame.bytes.length) return;
      expect(toHex(pair.decompress(frame)).slice(0, 200)).toBe(originals[i]);
    });
  });

  test.each(sharedCaptures())('restores %s, and no packet grows', (name) => {
    const pair = vjPair();
    for (const packet of readIpPackets(sharedPath('captures', name))) {
      expect(pair.send(packet).bytes.length).toBeLessThanOrEqual(packet.length);
    }
  });
});
