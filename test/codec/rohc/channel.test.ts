import { describe, expect, test } from 'vitest';
import { Compressor, Decompressor, MAX_EXPANSION } from '../../../src/index.ts';
import { hex, ipv6, payload, udp } from '../../support/packets.ts';
import { NO_FAULTS, Pair } from '../../support/pair.ts';
import { datagram, LOST, profiles, voice } from './v1/flows.ts';

const flowOn = (port) => (i) => datagram(i, {}, { sourcePort: port });
const ports = (pair) => pair.compressor.flows().map(({ sourcePort }) => sourcePort);
const drops = ({ stats }) =>
  Object.fromEntries(Object.entries(stats.drops).filter(([, n]) => n > 0));

describe('options', () => {
  test.each([
    [{ mode: 'x' }, /mode: expected u or o or r/],
    [{ cid: 'medium' }, /cid/],
    [{ maxCid: 16 }, /maxCid: .* 0 to 15/],
    [{ profiles: [5] }, /no profile 0x0005/],
    [{ profiles: [0x0002, 0x0102] }, /one of 0x0002 and 0x0102/],
    [{ rtpPorts: [70_000] }, /rtpPorts/],
  ])('%j is refused', (options, message) => {
    expect(() => new Compressor(options)).toThrow(message);
    expect(() => new Decompressor(options)).toThrow(RangeError);
  });

  test.each([
    [{}, 0x0001],
    [{ nonRtpPorts: [5002] }, 0x0002],
    [{ profiles: [0x0004] }, 0x0004],
    [{ profiles: [] }, 0x0000],
    [{ profiles: 'v2' }, 0x0101],
  ])('%j sends a call under profile %i', (options, profile) => {
    const pair = new Pair(options);
    pair.sendRange(voice, 0, 10);
    expect(profiles(pair)).toEqual([profile]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('a forced port is RTP from its first packet', () => {
    const pair = new Pair({ rtpPorts: [5002] });
    pair.send(voice(0));
    expect(pair.compressor.flows()).toMatchObject([{ profile: 0x0001, ssrc: 0xcafe0001 }]);
  });
});

describe('contexts', () => {
  test('large CIDs serve a thousand flows', () => {
    const pair = new Pair({ mode: 'r', cid: 'large' });
    pair.intervalMs = 0.01;
    for (let i = 0; i < 4; i++) for (let port = 0; port < 1000; port++) pair.send(flowOn(port)(i));
    const flows = pair.compressor.flows();
    expect([flows.length, flows[127].lastHeaderBytes, flows[128].lastHeaderBytes]).toEqual([
      1000, 4, 5,
    ]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('expire when idle, and their CIDs are used again', () => {
    const pair = new Pair({ mode: 'r', idleTimeoutMs: 10_000 });
    for (const port of [1, 2]) pair.sendRange(flowOn(port), 0, 30);
    pair.intervalMs = 1000;
    pair.sendRange(flowOn(2), 30, 45);
    expect(ports(pair)).toEqual([2]);
    pair.sendRange(flowOn(3), 0, 3);
    expect(ports(pair)).toEqual([3, 2]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('of sparse flows last while short flows keep the low CIDs in use', () => {
    const pair = new Pair({ mode: 'r', cid: 'large' });
    pair.intervalMs = 1000;
    const sizes = [];
    for (let i = 0; i < 1800; i++) {
      if (i % 300 === 0) sizes.push(pair.send(flowOn(1)(i / 300)).headerSize);
      pair.send(flowOn(10_000 + i)(0));
    }
    expect(Math.max(...sizes.slice(-3))).toBeLessThan(10);
    expect(pair.compressor.flows().at(-1).cid).toBeLessThan(128);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('of slow flows are refreshed in one packet of eight in mode u', () => {
    const pair = new Pair({ mode: 'u' });
    pair.intervalMs = 10_000;
    const sent = pair.sendRange(flowOn(1), 0, 44).slice(4);
    expect(sent.filter(({ rohc }) => rohc[0] === 0xfd)).toHaveLength(5);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('of established flows outlast a burst of short ones, even in a pause', () => {
    const pair = new Pair({ mode: 'o' });
    const established = Array.from({ length: 12 }, (_, i) => i + 1);
    for (const port of established) pair.sendRange(flowOn(port), 0, 20);
    pair.intervalMs = 5;
    for (let port = 100; port < 900; port++) pair.sendRange(flowOn(port), 0, 5);
    expect(ports(pair).slice(0, 12)).toEqual(established);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('go to a call that starts in a flood of one-packet flows', () => {
    const pair = new Pair({ mode: 'r' });
    for (let i = 0; i < 2000; i++) {
      pair.send(flowOn(10_000 + i)(0));
      if (i >= 1000 && i % 50 === 0) pair.send(voice(i / 50));
    }
    expect(profiles(pair)).toContain(0x0001);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('are not passed round among more steady flows than there are CIDs', () => {
    const pair = new Pair({ mode: 'o' });
    pair.intervalMs = 1;
    for (let i = 0; i < 50; i++) for (let port = 1; port <= 20; port++) pair.send(flowOn(port)(i));
    const packets = pair.compressor.flows().map((flow) => flow.packets);
    expect(packets).toEqual([...Array(15).fill(50), 250]);
  });

  test('a late ACK for the last flow of a CID does not confirm the next', () => {
    const pair = new Pair({ mode: 'r', idleTimeoutMs: 100, rtpPorts: [5001] });
    const late = pair.send(voice(0), { feedbackLost: true }).feedback;
    pair.nowMs += 200;
    const next = (i) => voice(i, { ssrc: 7 });
    pair.send(next(0), LOST);
    pair.compressor.receiveFeedback(late, pair.nowMs);
    expect(pair.send(next(1)).rohc[0]).toBe(0xfd);
    expect(pair.faults).toEqual(NO_FAULTS);
  });
});

describe('RTP', () => {
  test.each([5, 24])('is recognised in %i streams in turn on one pair of ports', (count) => {
    const pair = new Pair({ mode: 'r', cid: 'large' });
    pair.intervalMs = 1;
    for (let i = 0; i < 30; i++) {
      for (let ssrc = 1; ssrc <= count; ssrc++) pair.send(voice(i, { ssrc }));
    }
    expect(profiles(pair).filter((profile) => profile === 0x0001)).toHaveLength(count);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test.each([
    ['rises only now and then', (i) => ({ sn: [20, 17, 21, 12, 12, 14][i % 6] })],
    ['rises under a timestamp that leaps', (i) => ({ ts: (i * 0x3456789) >>> 0 })],
  ])('is not seen in a number that %s', (_, fields) => {
    const pair = new Pair({ mode: 'r' });
    pair.sendRange((i) => voice(i, fields(i)), 0, 100);
    expect(profiles(pair)).toEqual([0x0002]);
  });

  test('is recognised in a stream that outlasts the short ones before it', () => {
    const pair = new Pair({ mode: 'r' });
    pair.feedbackLag = 30;
    pair.sendRange((i) => voice(i, { ssrc: 1 + Math.floor(i / 25) }), 0, 250);
    expect(profiles(pair)).toEqual([0x0001, 0x0002]);
    pair.sendRange((i) => voice(i, { ssrc: 99 }), 0, 100);
    expect(pair.compressor.flows().at(-1)).toMatchObject({ profile: 0x0001, ssrc: 99 });
  });
});

describe('feedback', () => {
  test('rides in front of a packet, after any padding, to the paired compressor', () => {
    const options = { mode: 'r' };
    const [there, back] = [new Pair(options), new Pair(options)];
    back.decompressor = new Decompressor(options, there.compressor);
    for (let i = 0; i < 5; i++) {
      const { feedback } = there.send(datagram(i), { feedbackLost: true });
      const rohc = Uint8Array.of(0xe0, 0xe0, ...feedback, ...back.compress(voice(i)));
      expect(back.decompress(rohc)).toEqual(voice(i));
    }
    expect(there.compressor.flows()).toMatchObject([{ mode: 'r', state: 'so' }]);
  });

  test('is skipped where there is no paired compressor, and alone is no drop', () => {
    const pair = new Pair();
    expect(pair.decompress(Uint8Array.of(0xf1, 0x11, ...pair.compress(datagram(0))))).toEqual(
      datagram(0),
    );
    expect(pair.decompress(hex('f111 f2e811'))).toHaveLength(0);
    expect(drops(pair.decompressor)).toEqual({});
  });

  test('is taken in whole elements, as many as fit', () => {
    const pair = new Pair({ mode: 'o' });
    for (const port of [1, 2, 3]) pair.decompress(pair.compress(flowOn(port)(0)));
    const out = new Uint8Array(12);
    expect([0, 1, 2].map(() => pair.decompressor.takeFeedback(out))).toEqual([11, 6, 0]);
  });

  test('is never sent in mode u', () => {
    const pair = new Pair({ mode: 'u' });
    pair.sendRange(voice, 0, 8, LOST);
    pair.sendRange(voice, 8, 100);
    expect(pair.decompressor.stats.feedbackBytes).toBe(0);
  });
});

describe('segments', () => {
  const options = { mode: 'r', mtu: 256, mrru: 1400 };
  const large = (i) => ipv6({}, udp({}, payload(1232, i)));
  function segmentsOf(pair, packet) {
    const segments = [pair.compress(packet)];
    const out = new Uint8Array(256);
    for (let length; (length = pair.compressor.takeSegment(out));)
      segments.push(out.slice(0, length));
    return segments;
  }
  const deliver = (pair, segments) => segments.map((each) => pair.decompress(each)).at(-1);

  test('carry a packet that is longer than the MTU', () => {
    const pair = new Pair(options);
    const segments = segmentsOf(pair, large(0));
    expect(segments.map((each) => each[0])).toEqual([0xfe, 0xfe, 0xfe, 0xfe, 0xfe, 0xff]);
    expect(deliver(pair, segments)).toEqual(large(0));
  });

  test.each([0, 2, 5])('cost one packet and no more when number %i is lost', (lost) => {
    const pair = new Pair(options);
    expect(deliver(pair, segmentsOf(pair, large(0)).toSpliced(lost, 1))).toHaveLength(0);
    expect(deliver(pair, segmentsOf(pair, large(1)))).toEqual(large(1));
    expect(drops(pair.decompressor)).toEqual({ bad_segment: 1 });
  });

  test.each([0, 1000])('are refused past an MRRU of %i', (mrru) => {
    const pair = new Pair(options, { ...options, mrru });
    expect(deliver(pair, segmentsOf(pair, large(0)))).toHaveLength(0);
    expect(drops(pair.decompressor).bad_segment).toBeGreaterThan(0);
  });
});

describe('bad input', () => {
  test.each([
    ['', 'malformed'],
    ['e0 e0', 'malformed'],
    ['f3 00', 'malformed'],
    ['e1 f1 00', 'malformed'],
    ['fd 02 00 40', 'malformed'],
    ['e9 00', 'cid_out_of_range'],
    ['fd 05 00', 'unknown_profile'],
    ['00', 'no_context'],
    ['fc 00 00 45', 'crc_mismatch'],
    ['ff 00', 'bad_segment'],
  ])('"%s" is counted as %s', (bytes, reason) => {
    const pair = new Pair({ maxCid: 7 });
    expect(pair.decompress(hex(bytes))).toHaveLength(0);
    expect(drops(pair.decompressor)).toEqual({ [reason]: 1 });
  });

  test('an output that is too short is an error when compressing, and a drop when decompressing', () => {
    const pair = new Pair();
    expect(() => pair.compressor.compress(datagram(0), new Uint8Array(20), 0)).toThrow(RangeError);
    expect(pair.decompressor.decompress(pair.compress(datagram(1)), new Uint8Array(20), 0)).toBe(0);
    expect(drops(pair.decompressor)).toEqual({ too_large: 1 });
  });
});

test('slots of one array are used without touching their neighbours', () => {
  const [compressor, decompressor] = [new Compressor(), new Decompressor()];
  for (let i = 0; i < 30; i++) {
    const packet = voice(i);
    const arena = new Uint8Array(400).fill(0x55);
    arena.set(packet, 10);
    const length = compressor.compress(arena, arena, i, 10, 10 + packet.length, 100);
    decompressor.decompress(arena, arena, i, 100, 100 + length, 300, 300 + packet.length);
    expect(arena.subarray(300, 300 + packet.length)).toEqual(packet);
    const rest = [
      ...arena.subarray(100 + packet.length + MAX_EXPANSION, 300),
      ...arena.subarray(360),
    ];
    expect(new Set(rest)).toEqual(new Set([0x55]));
  }
});
