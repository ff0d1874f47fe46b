// Captures of two real links talking, as tcpdump would take them on the wire between.
import { crc32 } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { CaptureDecompression } from '../../src/capture/decompress.ts';
import { Random } from '../../src/lab/random.ts';
import { Endpoint, sharedSettings } from '../../src/lab/simulation/endpoint.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { NATIVE } from '../../src/link/native/link.ts';
import { MemoryOutput } from '../../src/link/core/output.ts';
import { linkSettings } from '../link/segment.ts';
import { pcapOf, readFrames, readIpPackets } from '../support/captures.ts';
import { rohcd } from '../support/cli.ts';
import { hex, toHex } from '../support/packets.ts';
import { inOrder } from './build.ts';

/** Voice one way and video the other: the padded frames, and the packets in them. */
function converse(link, rohc = {}, seed = 1) {
  const settings = sharedSettings({ traffic: [], link, rohc });
  const [frames, packets, inFlight] = [[], [], []];
  const random = new Random(seed);
  const ends = [1, 2].map((station) => {
    const onFrame = (bytes, start, end) => {
      const frame = Buffer.alloc(Math.max(60, end - start), 0xee);
      frame.set(bytes.subarray(start, end));
      inFlight.push([2 - station, frame]);
    };
    return new Endpoint(settings, station, random, onFrame, (bytes, start, end) =>
      packets.push(toHex(bytes.subarray(start, end))),
    );
  });
  const settle = (nowMs) => {
    for (const end of ends) end.settle(nowMs);
    while (inFlight.length > 0) {
      const [to, frame] = inFlight.shift();
      frames.push(frame);
      ends[to].link.receive(frame, 0, frame.length, nowMs);
      ends[to].settle(nowMs);
    }
  };
  const flows = ['voice', 'video'].map((kind) => [...builtInTraffic({ kind, packets: 150 }, seed)]);
  for (let n = -10; n < 160; n++) {
    const nowMs = 20 * (n + 10);
    flows.forEach((flow, from) => {
      if (flow[n]) ends[from].link.send(flow[n].bytes, 0, flow[n].bytes.length, nowMs);
    });
    settle(nowMs);
  }
  expect(packets).toHaveLength(300);
  return { frames, packets };
}

function restore(frames, file = pcapOf(frames, 1)) {
  const decompression = new CaptureDecompression({});
  for (const frame of readFrames(file)) decompression.take(frame);
  decompression.finish();
  expect(decompression.report().drops).toEqual({});
  return readIpPackets(decompression.output.finish()).map(toHex);
}

describe('frames that end in an FCS give the packets that were sent', () => {
  const { header, record, u32 } = inOrder('little');

  test.each([
    ['as the file declares, though it is wrong', 0x24000001, () => 0],
    ['undeclared', 1, crc32],
  ])('%s', (_, linkType, fcsOf) => {
    const { frames, packets } = converse({});
    const records = frames.map((frame) => record(0, 0, Buffer.concat([frame, u32(fcsOf(frame))])));
    expect(restore(frames, Buffer.concat([header({ linkType }), ...records]))).toEqual(packets);
  });
});

describe('a capture of a link gives the packets that its ends delivered', () => {
  test.each([
    ['by default', {}],
    ['without negotiation', { negotiate: false }],
    ['bundled and guarded', { bundleMs: 50, guard: true }],
    ['under a key that it does not have', { key: new Uint8Array(32).fill(7) }],
    ['in fragments', { mtu: 256 }],
    ['in fragments, its negotiation too', { mtu: 64, guard: true }],
    ['in segments', { mtu: 256, negotiate: false }],
  ])('%s', (_, link) => {
    const { frames, packets } = converse(link);
    expect(restore(frames)).toEqual(packets);
  });

  test('from a TAP: for a peer, for all, and in a frame that crossed whole', () => {
    const mac = (last) => Uint8Array.of(2, 0, 0, 0, 0, last);
    const peers = [2, 3].map((last) => ({ name: `${last}`, address: mac(last), routes: [] }));
    const own = { tunnelMode: 'tap', negotiate: false, mac: mac(1), peers };
    const settings = linkSettings(own);
    const wire = new MemoryOutput(64, NATIVE.slotSize(settings));
    const link = NATIVE.open(settings, { wire, randomBytes: (count) => new Uint8Array(count) }, 0);
    const headers = [
      '020000000002 020000000001 0800',
      'ffffffffffff 020000000001 0800',
      '020000000002 020000000001 8100 0005 0800',
    ];
    const packets = [...builtInTraffic({ kind: 'g729', packets: 30 }, 1)];
    for (const [n, { bytes, atMs }] of packets.entries()) {
      const frame = Buffer.concat([hex(headers[n % 3]), bytes]);
      link.send(frame, 0, frame.length, atMs);
    }
    const frames = [];
    wire.drain((bytes, start, end) => frames.push(bytes.slice(start, end)));
    expect(restore(frames)).toEqual(packets.map(({ bytes }) => toHex(bytes)));
  });

  test('when they restart with other parameters', () => {
    const runs = [converse({}), converse({}, { cid: 'small', mode: 'o' }, 2), converse({}, {}, 3)];
    expect(restore(runs.flatMap(({ frames }) => frames))).toEqual(runs.flatMap((r) => r.packets));
  });
});

describe('rohcd decompress', () => {
  test('reads other EtherTypes when told, and otherwise says that there is no ROHC', async () => {
    const { frames, packets } = converse({ etherType: 0x88b5, controlEtherType: 0x88b6 });
    const input = pcapOf(frames, 1);
    const stderr = expect.stringContaining('standard input has no ROHC frames');
    expect(await rohcd(['decompress', '-', '-'], { input })).toMatchObject({ status: 1, stderr });
    const flags = ['--ethertype', '0x88b5', '--control-ethertype', '0x88b6'];
    const result = await rohcd(['decompress', '-', '-', ...flags], { input });
    expect(readIpPackets(result.bytes).map(toHex)).toEqual(packets);
    expect(result.stderr).toMatch(/^Skipped \d+ frames: the link's control messages$/m);
  });

  test('warns of the packets that it could not restore', async () => {
    const input = pcapOf(converse({}).frames.slice(-40), 1);
    const stderr = expect.stringMatching(/warning: could not restore \d+ packets \(no_context/);
    expect(await rohcd(['decompress', '-', '-'], { input })).toMatchObject({ status: 0, stderr });
  });
});
