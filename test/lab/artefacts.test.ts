// Each capture here is of traffic whose true analysis is known, spoiled as capturing spoils it.
import { describe, expect, test } from 'vitest';
import { Corrector } from '../../src/lab/analysis/correction/corrector.ts';
import { hex, ipv4, ipv6, payload, rtp, toHex, u32, udp } from '../support/packets.ts';
import { analyze, frameAt, framesOf, savingsOf, tcp, times } from './analyze.ts';

const voice = (sn, ip = {}, ports = {}) =>
  ipv4({ id: sn, ...ip }, udp(ports, rtp({ sn, ts: 160 * sn }, payload(60, sn))));
/** Five seconds of a call, which bundles cannot help. */
const callAt = (timeOf = (i) => 20 * i, make = voice) =>
  times(251, (i) => frameAt(1e12 + timeOf(i), make(i)));
const call = callAt();
const truth = analyze(call);
const onTheWire = ({ total: { plainPackets, plainWireBytes, unbundled, bundled } }) => ({
  ...{ plainPackets, plainWireBytes, unbundled, bundled },
});

function ethernet(frame, macs = '020000000002 020000000001') {
  const type = frame.bytes[0] >> 4 === 4 ? '0800' : '86dd';
  const bytes = Buffer.concat([hex(macs + type), frame.bytes]);
  return { ...frame, linkType: 1, bytes, originalLength: bytes.length };
}

describe('a short snap length', () => {
  const cut = (frames, length) => frames.map((f) => ({ ...f, bytes: f.bytes.subarray(0, length) }));
  const download = framesOf({ kind: 'tcp', packets: 200 });

  test.each([
    ['a call', call],
    ['a download', download],
  ])('of 96 leaves the figures for %s as they are', (_, frames) => {
    const analysis = analyze(
      cut(
        frames.map((frame) => ethernet(frame)),
        96,
      ),
    );
    expect(onTheWire(analysis)).toEqual(onTheWire(analyze(frames)));
    expect(analysis.corrected.cutShort).toBe(
      frames.filter(({ bytes }) => bytes.length > 82).length,
    );
  });

  test('that the file does not record is known by the sound IP header', () => {
    const frames = cut(call, 40).map((frame) => ethernet(frame));
    expect(onTheWire(analyze(frames))).toEqual(onTheWire(truth));
  });

  test('within the TCP options still lets the header compress, but by less', () => {
    const [whole, short] = [download, cut(download, 44)].map((f) => analyze(f).total.unbundled);
    expect(short.headerBytesIn).toBe(whole.headerBytesIn);
    expect(short.headerBytesOut).toBeGreaterThan(whole.headerBytesOut);
    expect(short.headerBytesOut).toBeLessThan(0.7 * short.headerBytesIn);
  });

  test('within the UDP header leaves nothing to judge', () => {
    expect(new Corrector(1500).correct(cut(call, 27)[0])).toBe('cut_short');
  });
});

describe('offloading', () => {
  test.each([{ checksum: 0 }, { length: 0 }])('that leaves %o changes no figure', (fields) => {
    const analysis = analyze(callAt(undefined, (i) => voice(i, fields)).map((f) => ethernet(f)));
    expect(onTheWire(analysis)).toEqual(onTheWire(truth));
    expect(analysis.corrected.offloaded).toBe(251);
  });

  test.each([
    ['IPv4', ipv4, 1448, 3000, {}],
    ['IPv6', ipv6, 1428, 3000, {}],
    ['IPv4 longer than a length can say', ipv4, 1448, 70_000, { length: 0 }],
  ])('of TCP over %s is undone as the network card does it', (_, ip, size, length, fields) => {
    const data = payload(length);
    const options = [1, 1, 8, 10, ...u32(5), ...u32(6)];
    const merged = ip({ id: 7, ...fields }, tcp({ seq: -9, flags: 0x99, options }, data));
    const count = Math.ceil(length / size);
    const segments = times(count, (i) => {
      const flags = 0x10 | (i === 0 ? 0x80 : 0) | (i === count - 1 ? 0x09 : 0);
      const part = data.slice(i * size, (i + 1) * size);
      return ip({ id: 7 + i }, tcp({ seq: i * size - 9, flags, options }, part));
    });
    const { packets } = new Corrector(1500).correct(ethernet(frameAt(0, merged)));
    expect(packets.map(toHex)).toEqual(segments.map(toHex));
  });
});

describe('a packet that was captured twice counts once', () => {
  const OTHER = '020000000004 020000000003';
  const translated = (i) => voice(i, { ttl: 63, source: [9, 9, 9, 9] }, { sourcePort: 9 });

  test.each([
    ['by a mirror port', 0.01, voice, undefined],
    ['on both sides of a bridge', 50, voice, OTHER],
    ['on both sides of a router', 300, (i) => voice(i, { ttl: 63, tos: 4 }), OTHER],
    ['on both sides of a NAT', 0.1, translated, OTHER],
    ['in two files that were joined', 'appended', voice, undefined],
  ])('%s', (_, laterMs, make, macs) => {
    const copies = callAt((i) => 20 * i + (Number(laterMs) || 0), make);
    const frames = [...call.map((f) => ethernet(f)), ...copies.map((f) => ethernet(f, macs))];
    if (laterMs > 0) frames.sort((a, b) => a.seconds - b.seconds || a.nanoseconds - b.nanoseconds);
    const analysis = analyze(frames);
    expect(onTheWire(analysis)).toEqual(onTheWire(truth));
    expect(analysis).toMatchObject({ total: { packets: 502 }, corrected: { duplicates: 251 } });
  });

  test('but equal packets that were really sent all count, save the first few of a flood', () => {
    const duplicatesAt = (gapMs) =>
      analyze(
        callAt(
          (i) => gapMs * i,
          () => voice(1),
        ),
      ).corrected.duplicates;
    expect([duplicatesAt(20), duplicatesAt(1)]).toEqual([0, 3]);
  });
});

describe('a call keeps its length and its savings under a clock that', () => {
  test.each([
    ['steps back', (i) => 20 * i - (i > 100 ? 7000 : 0), 1],
    ['steps back for one packet', (i) => 20 * i - (i === 100 ? 7000 : 0), 1],
    ['steps ahead for ten packets', (i) => 20 * i + (i >= 100 && i < 110 ? 3000 : 0), 1],
    ['is set an hour ahead', (i) => 20 * i + (i > 100 ? 3_600_000 : 0), 1],
    ['starts in 1970', (i) => 20 * i - (i < 100 ? 1e12 : 0), 1],
    ['alternates with another', (i) => 20 * i + (i % 2) * 7000, 1],
    ['keeps falling a little behind', (i) => 20 * i - (i % 2) * 70, 0],
    ['counts only seconds', (i) => 1000 * Math.floor(i / 50), 0],
    ['stands still for a while', (i) => 20 * (i > 100 && i < 130 ? 100 : i), 0],
  ])('%s', (_, timeOf, clockJumps) => {
    const analysis = analyze(callAt(timeOf));
    expect(analysis.durationMs).toBeCloseTo(5000, -2);
    expect(analysis.corrected.clockJumps).toBe(clockJumps);
    expect(savingsOf(analysis).unbundled).toBeCloseTo(savingsOf(truth).unbundled, 0);
    expect(savingsOf(analysis).bundled).toBeCloseTo(savingsOf(truth).bundled, 0);
  });
});

test.each([50, 5000])('%d packets under a clock that stands still are not bundled', (count) => {
  const analysis = analyze(times(count, (i) => frameAt(123.4, voice(i))));
  expect(analysis).toMatchObject({ durationMs: 0, corrected: { untimed: count } });
  expect(savingsOf(analysis)).toEqual(
    savingsOf(analyze(times(count, (i) => frameAt(20 * i, voice(i))))),
  );
});

test('a real silence is no jump, and a real burst is bundled', () => {
  const reading = (id) => ipv4({ id }, udp({}, payload(40)));
  const analysis = analyze(times(100, (i) => frameAt(30_001 * Math.floor(i / 10), reading(i))));
  expect(analysis).toMatchObject({ durationMs: 270_009, corrected: { clockJumps: 0, untimed: 0 } });
  expect(savingsOf(analysis).bundled).toBeGreaterThan(savingsOf(analysis).unbundled + 3);
});
