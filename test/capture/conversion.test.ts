import { describe, expect, test } from 'vitest';
import { CaptureCompression } from '../../src/capture/compress.ts';
import { CaptureDecompression } from '../../src/capture/decompress.ts';
import { ipPacketOf } from '../../src/capture/link-layer.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { pcapOf, readFrames, sharedCaptures } from '../support/captures.ts';
import { describeNeeding, sharedFiles, sharedPath } from '../support/needs.ts';
import { toHex } from '../support/packets.ts';
import { vectorPackets, vectorStreams } from '../support/vectors.ts';

function convert(conversion, frames) {
  for (const frame of frames) conversion.take(frame);
  conversion.finish?.();
  return readFrames(conversion.output.finish());
}

const compress = (frames, options = {}) => convert(new CaptureCompression(options), frames);

function decompress(frames, known = {}) {
  const decompression = new CaptureDecompression(known);
  return { restored: convert(decompression, frames), report: decompression.report() };
}

/** The time and bytes of each IP packet, in a form that is quick to compare. */
function contents(frames) {
  return frames.flatMap((frame) => {
    const packet = ipPacketOf(frame);
    if (typeof packet === 'string') return [];
    return `${frame.seconds} ${frame.nanoseconds} ${toHex(packet)}`;
  });
}

const framesOf = (spec) => readFrames(pcapOf([...builtInTraffic(spec, 1)].map((p) => p.bytes)));

function from(station, frame) {
  const bytes = Buffer.from(frame.bytes);
  bytes.writeUInt16BE(station, 10);
  return { ...frame, bytes };
}

describe('decompressing a capture', () => {
  const call = framesOf({ kind: 'voice', packets: 400 });

  test('keeps the directions apart, each with its own parameters, and keeps the order', () => {
    const other = framesOf({ kind: 'testbed', packets: 400 });
    const [there, back] = [compress(call), compress(other, { cid: 'large' })];
    const { restored, report } = decompress(there.flatMap((f, i) => [f, from(7, back[i])]));
    expect(contents(restored)).toEqual(contents(call.flatMap((frame, i) => [frame, other[i]])));
    expect(report.channels.map(({ cid }) => cid)).toEqual(['small', 'large']);
  });

  test('gives up other readings when memory is short, and only then a silent direction', () => {
    const stream = compress(call);
    const frames = [...stream.slice(0, 300).map((frame) => from(7, frame)), ...stream];
    const restoredIfShortAt = (...shortages) => {
      let count = 0;
      const memory = { isExceeded: () => shortages.includes(count++) };
      const decompression = new CaptureDecompression({}, undefined, memory);
      const restored = convert(decompression, [...frames, from(7, stream[300])]);
      return { restored: contents(restored), ...decompression.report() };
    };
    const sent = contents([...call.slice(0, 300), ...call, call[300]]);
    expect(restoredIfShortAt(600)).toMatchObject({ restored: sent, evicted: 0 });
    const drops = { no_context: 1 };
    expect(restoredIfShortAt(600, 601)).toMatchObject({
      restored: sent.slice(0, -1),
      evicted: 1,
      drops,
    });
  });

  test('that begins in the middle of a flow gives the packets from its next IR on', () => {
    const long = framesOf({ kind: 'voice', packets: 3000 });
    const { restored, report } = decompress(compress(long, { cid: 'large' }).slice(700));
    expect(restored.length).toBeGreaterThan(1000);
    expect(contents(restored)).toEqual(contents(long.slice(-restored.length)));
    expect(report.drops).toEqual({ no_context: 2300 - restored.length });
  });

  test('lets a checksum choose between two readings of one IR that both pass its CRC', () => {
    const one = framesOf({ kind: 'testbed', packets: 1 });
    const { restored, report } = decompress(compress(one, { profiles: 'v2' }));
    expect([contents(restored), report.ambiguous]).toEqual([contents(one), 0]);
  });

  test('believes the parameters that it is given', () => {
    const { restored } = decompress(compress(call, { cid: 'large' }), { cid: 'small' });
    expect(restored).toEqual([]);
  });

  test('follows a bounded number of directions', () => {
    const [first] = compress(call);
    const decompression = new CaptureDecompression({});
    const results = Array.from({ length: 1025 }, (_, n) => decompression.take(from(n, first)));
    expect(results).toEqual([...Array(1024).fill(undefined), 'too_many_directions']);
  });
});

describeNeeding([sharedFiles], 'compressing and then decompressing', () => {
  const SETTINGS = [
    {},
    { mode: 'o', cid: 'large', dialect: 'rohc-lib' },
    { mode: 'r', cid: 'large' },
    { mode: 'r', profiles: 'v2' },
  ];

  test.each(sharedCaptures())('restores %s, without being told how', (name) => {
    const frames = readFrames(sharedPath('captures', name));
    const expected = contents(frames);
    for (const options of SETTINGS) {
      const { restored, report } = decompress(compress(frames, options));
      expect(contents(restored), JSON.stringify(options)).toEqual(expected);
      expect(report.channels).toMatchObject([{ cid: options.cid ?? 'small' }]);
    }
  });

  test.each(['flow_ipvx', 'flow_unknown'])('restores %s, whose raw records are not IP', (name) => {
    const frames = readFrames(sharedPath('vectors', name, 'ip.pcap'));
    expect(decompress(compress(frames)).restored).toEqual(frames);
  });
});

describeNeeding([sharedFiles], 'working out the parameters', () => {
  test("reads every other implementation's stream as if it had been told them", () => {
    const misread = vectorStreams().filter(({ file, options }) => {
      const [told, untold] = [options, {}].map((known) => decompress(readFrames(file), known));
      const isSame = String(contents(told.restored)) === String(contents(untold.restored));
      return !isSame || untold.report.ambiguous > 0;
    });
    expect(misread.map(({ name }) => name)).toEqual([]);
  });

  test('finds a dialect that first shows long after the look-ahead', () => {
    const folder = 'flow_ipv4_udp_rtp_bug1080055';
    const prelude = framesOf({ kind: 'testbed', packets: 2000 });
    const stream = readFrames(sharedPath('vectors', folder, 'v1-small.pcap'));
    const { restored, report } = decompress([...compress(prelude), ...stream]);
    expect(report.channels).toEqual([{ cid: 'small', profiles: 'v1', dialect: 'rohc-lib' }]);
    expect(contents(restored)).toEqual(contents([...prelude, ...vectorPackets(folder)]));
  });

  test('says so when nothing can decide', () => {
    const esp = vectorPackets('flow_ipv4_esp').slice(0, 1);
    expect(decompress(compress(esp, { profiles: 'v2' })).report.ambiguous).toBe(1);
  });
});
