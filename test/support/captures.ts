// Small captures, read and written whole.
import { readdirSync, readFileSync } from 'node:fs';
import { LinkType } from '../../src/capture/frame.ts';
import { ipPacketOf } from '../../src/capture/link-layer.ts';
import { CaptureParser } from '../../src/capture/parser.ts';
import { PcapWriter } from '../../src/capture/pcap.ts';
import { sharedPath } from './needs.ts';

/** Each is `{ bytes, seconds, nanoseconds, linkType, originalLength }`. Takes a path or bytes. */
export function readFrames(file) {
  const parser = new CaptureParser();
  const frames = parser.push(new Uint8Array(typeof file === 'string' ? readFileSync(file) : file));
  if (!parser.finish()) throw new Error('the capture is truncated');
  return frames;
}

/** The whole IP packets, as Uint8Arrays. Of a raw-IP capture, every record. */
export function readIpPackets(file) {
  return readFrames(file)
    .map(ipPacketOf)
    .filter((packet) => typeof packet !== 'string');
}

/** The bytes of a pcap file that holds `frames`, 20 ms apart. */
export function pcapOf(frames, linkType = LinkType.Raw) {
  const writer = new PcapWriter(linkType);
  frames.forEach((frame, index) => {
    const time = { seconds: Math.floor(index / 50), nanoseconds: (index % 50) * 20e6, fine: false };
    writer.add(time, frame);
  });
  return writer.finish();
}

/** The file names in shared/captures. */
export function sharedCaptures() {
  return readdirSync(sharedPath('captures')).filter((name) => name.includes('.pcap'));
}
