// Any bytes as a capture file, whose records are the chunks in which it arrives. It is refused with
// a Failure or read, alike in any chunks; it can be analysed; its packets survive `compress` and `decompress`; and its
// ROHC frames, with no CRC to stop them, decompress to a valid capture.
import assert from 'node:assert/strict';
import { CaptureCompression } from '../../../src/capture/compress.ts';
import { CaptureDecompression } from '../../../src/capture/decompress.ts';
import { MAX_RECORD_LENGTH } from '../../../src/capture/format.ts';
import { ipPacketOf } from '../../../src/capture/link-layer.ts';
import { CaptureParser } from '../../../src/capture/parser.ts';
import { Unwrapper } from '../../../src/capture/unwrap.ts';
import { Failure } from '../../../src/errors.ts';
import { Analyzer } from '../../../src/lab/analysis/analyzer.ts';
import { Random } from '../../../src/lab/random.ts';
import { Endpoint, sharedSettings } from '../../../src/lab/simulation/endpoint.ts';
import { inOrder } from '../../capture/build.ts';
import { hex } from '../../support/packets.ts';
import { sameBytes } from '../../support/pair.ts';
import { footprint } from '../engine/memory.ts';
import { pick } from '../engine/mutate.ts';
import { optionsOf, withoutCrcs } from './channel.ts';
import { conversation, SEEDS } from './traffic.ts';

export const SCOPE = /^(capture|lab\/analysis)\//;

const ETHERNET = 1;
const ADDRESSES = '020000000002 020000000001';
const typeOf = (packet) => (packet[0] >> 4 === 4 ? '0800' : '86dd');
const protocolOf = (packet) => (packet[0] >> 4 === 4 ? '0021' : '0057');
const WLAN = `0000 ${ADDRESSES} 020000000003 1000`;
const outer = (protocol) => `4500 0000 0001 0000 40${protocol} 0000 0a000001 0a000002`;
const framed = (header, bytes) => Buffer.concat([hex(header), bytes]);

/** Each gives a link type, and the frames of a conversation under it. */
const LINKS = [
  ...[
    [101, () => ''],
    [0, (packet) => (packet[0] >> 4 === 4 ? '02000000' : '0000001e')],
    [ETHERNET, (packet) => ADDRESSES + typeOf(packet)],
    [ETHERNET, (packet) => `${ADDRESSES} 88a8 0001 8100 0002 ${typeOf(packet)}`],
    [113, (packet) => `0000 0001 0006 020000000001 0000 ${typeOf(packet)}`],
    [276, (packet) => `${typeOf(packet)} 0000 00000002 0001 00 06 020000000001 0000`],
    [ETHERNET, (packet) => `${ADDRESSES} 8864 1100 0001 0000 ${protocolOf(packet)}`],
    [ETHERNET, (packet) => `${ADDRESSES} 8847 00011140 00000000 ${ADDRESSES} ${typeOf(packet)}`],
    [204, (packet) => `01 ff03 003d c0000001 ${protocolOf(packet)}`],
    [107, (packet) => `1861 03 00 80 000000 ${typeOf(packet)}`],
    [127, (packet) => `0000 0900 02000000 00 8801 ${WLAN} 0000 aaaa03000000 ${typeOf(packet)}`],
    [105, (packet) => `8801 ${WLAN} 8000 ${ADDRESSES} 0060 aaaa03000000 ${typeOf(packet)}`],
    [239, (packet) => `0700 0000 0800 0100 ${typeOf(packet)} 0100 0010 0900`],
    [
      101,
      (packet) =>
        `${outer('2f')} 1000 88be 00000001 1000000000000000 ${ADDRESSES} ${typeOf(packet)}`,
    ],
    [
      101,
      (packet) => `${outer('11')} 9090 9090 0000 0000 0100 0001 01 ${ADDRESSES} ${typeOf(packet)}`,
    ],
  ].map(([linkType, headerOf]) => (exchanges) => [
    linkType,
    exchanges.map(({ packet }) => framed(headerOf(packet), packet)),
  ]),
  (exchanges) => [ETHERNET, exchanges.map(({ rohc }) => framed(`${ADDRESSES} 22f1`, rohc))],
  (exchanges, random) => [ETHERNET, linkFrames(exchanges, random)],
  (exchanges, random) => [ETHERNET, linkFrames(exchanges, random)],
];

/** What two links that negotiate put on the wire. */
function linkFrames(exchanges, random) {
  const link = pick(random, [{}, { bundleMs: 50, guard: true }, { key: new Uint8Array(32) }]);
  const settings = sharedSettings({ traffic: [], link, rohc: {} });
  const [frames, inFlight] = [[], []];
  const ends = [1, 2].map((station) => {
    const onFrame = (bytes, start, end) => inFlight.push([2 - station, bytes.slice(start, end)]);
    return new Endpoint(settings, station, new Random(random.int32()), onFrame, () => {});
  });
  for (const [n, { packet }] of exchanges.entries()) {
    ends[0].link.send(packet, 0, packet.length, 20 * n);
    for (const end of ends) end.settle(20 * n);
    for (const [to, frame] of inFlight.splice(0)) {
      frames.push(frame);
      ends[to].link.receive(frame, 0, frame.length, 20 * n);
    }
  }
  return frames;
}

function pcap(random, build, linkType, frames) {
  const header = build.header({ linkType, magic: pick(random, [0xa1b2c3d4, 0xa1b23c4d]) });
  return [header, ...frames.map((frame, n) => build.record(1000, 20_000 * n, frame))];
}

function pcapng(random, build, linkType, frames) {
  const resolution = build.option(9, Uint8Array.of(pick(random, [6, 9, 0x94])));
  const blockOf = (frame, n) =>
    pick(random, [build.enhanced(0, n, frame), build.obsolete(0, n, frame), build.simple(frame)]);
  const description = build.iface(linkType, 0, resolution, build.option(14, build.u64(1000)));
  return [build.section(), description, ...frames.map(blockOf), build.block(5, build.u32(0))];
}

export function* seeds(random, count = SEEDS / 2) {
  for (let i = 0; i < count; i++) {
    yield withoutCrcs(() => {
      const { optionsRecord, exchanges } = conversation(random);
      const [linkType, frames] = pick(random, LINKS)(exchanges.slice(0, 10), random);
      const build = inOrder(pick(random, ['big', 'little']));
      const chunks = pick(random, [pcap, pcapng])(random, build, linkType, frames);
      return [optionsRecord, ...chunks.map((chunk) => Uint8Array.from(chunk))];
    });
  }
}

export function run([optionsRecord, ...chunks]) {
  const { frames: records, ending, parser } = read(chunks);
  const atOnce = read([Buffer.concat(chunks)]);
  assert.equal(atOnce.ending, ending, 'chunks change how the file ends');
  // A damaged chunk gives none of its frames.
  if (typeof ending === 'boolean') checkSame(atOnce.frames, records, 'chunks change the frames');
  assert.ok(footprint(parser) < 2 * MAX_RECORD_LENGTH, 'the parser holds more than a record');

  const unwrapper = new Unwrapper();
  const frames = [...unwrapper.unwrap(records), ...unwrapper.finish()];
  checkAnalysis(frames);

  const options = { ...optionsOf(optionsRecord), mtu: undefined };
  const packets = frames.map(ipPacketOf).filter((packet) => typeof packet !== 'string');
  if (packets.length > 0) {
    const compressed = converted(new CaptureCompression(options), frames);
    const restored = converted(new CaptureDecompression(options), compressed);
    const expected = packets.map((bytes) => ({ bytes }));
    checkSame(restored, expected, 'compress and decompress change the packets');
  }
  const decompression = new CaptureDecompression({});
  withoutCrcs(() => converted(decompression, frames));
  return decompression;
}

function checkAnalysis(frames) {
  const analyzer = new Analyzer({ rohc: {}, mtu: 1500, bundleMs: 10, delayMs: 5 });
  const taken = frames.filter((frame) => analyzer.take(frame) === undefined);
  const { total, durationMs } = analyzer.finish();
  assert.equal(total.packets, taken.length, 'analyze loses count');
  const figures = [durationMs, total.unbundled.wireBytes, total.bundled.contentBytes];
  assert.ok(
    figures.every((figure) => figure >= 0 && figure < Infinity),
    'a figure is no number',
  );
}

/** `ending` is whether the file was whole, or else why it was refused. */
function read(chunks) {
  const parser = new CaptureParser();
  const frames = [];
  try {
    for (const chunk of chunks) frames.push(...parser.push(chunk));
    return { frames, parser, ending: parser.finish() };
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { frames, parser, ending: error.message };
  }
}

/** The frames of the output, which is taken piece by piece as the commands do. */
function converted(conversion, frames) {
  const pieces = frames.map((frame) => {
    conversion.take(frame);
    return conversion.output.take();
  });
  conversion.finish?.();
  const output = read([...pieces, conversion.output.finish()]);
  assert.equal(output.ending, true, 'the output is not a whole capture');
  return output.frames;
}

function checkSame(frames, expected, message) {
  const isSame = ({ bytes }, i) => sameBytes(bytes, expected[i].bytes);
  assert.ok(frames.length === expected.length && frames.every(isSame), message);
}
