import { describe, expect, test } from 'vitest';
import { CaptureDecompression } from '../../src/capture/decompress.ts';
import { TrafficClass } from '../../src/queue/classes.ts';
import { pcapOf, readFrames, readIpPackets } from '../support/captures.ts';
import { toHex } from '../support/packets.ts';
import { datagram, isRohc, KEY, pair, parse, voice, wrongPackets } from './segment.ts';

const isVoice = (packet) => packet[1] === 0xb8;
const wireBits = (frames) =>
  frames.reduce((bits, { length }) => bits + 8 * Math.max(60, length), 0);

/** A call for 20 s, beside a flood at twice the modem's rate. */
function callBesideFlood(settings, rateKbps = 64) {
  const world = pair({ rateKbps: (rateKbps * 62) / 64, ...settings });
  const { segment, a, b } = world;
  segment.impair(a, b, { rateKbps, queueMs: 10_000, minFrameBytes: 60 });
  const delaysMs = [];
  const startMs = segment.nowMs;
  const deliver = b.deliver.bind(b);
  b.deliver = (packet) => {
    if (isVoice(packet)) delaysMs.push(segment.nowMs - startMs - 20 * delaysMs.length);
    deliver(packet);
  };
  segment.repeat(0, 1000, (index) => {
    a.send(voice(1, 2, index));
    if (index % Math.round(288 / rateKbps) === 0) a.send(datagram(1, 2, 1400, { id: index }));
  });
  return { ...world, delaysMs };
}

describe.each([
  ['by default', {}],
  ['with a guard and a key', { guard: true, key: KEY }],
  ['with bundles', { bundleMs: 5 }],
])('a paced link, %s,', (_, settings) => {
  test('keeps a call within 50 ms beside a flood, and the modem busy', () => {
    const { segment, a, b, delaysMs } = callBesideFlood(settings);
    expect(wireBits(a.sent) / 20_000).toBeCloseTo(62, 0);
    segment.run(100);
    expect(delaysMs).toHaveLength(1000);
    expect(Math.max(...delaysMs.slice(10))).toBeLessThan(50);
    expect([wrongPackets(a, b), b.drops]).toEqual([0, {}]);
    expect(a.status.queue.expedited.delayMs).toBeLessThanOrEqual(40);
  });

  test('accounts for every packet', () => {
    const { segment, a, b } = callBesideFlood(settings);
    segment.run(60_000);
    const { queue_full: full = 0, queue_delay: late, ...others } = a.drops;
    expect([b.delivered.length + full + late, others]).toEqual([a.offered.length, {}]);
    expect([a.link.heldPackets, a.status.queue.default.drops]).toEqual([0, full + late]);
  });
});

test('long packets go whole again once the call has ended', () => {
  const { segment, a } = callBesideFlood({});
  segment.run(60_000);
  a.clear();
  a.send(datagram(1, 2, 1400));
  expect(a.sent.map(({ length }) => length > 1400)).toEqual([true]);
});

test('a call that is too much for the link leaves a share to the rest', () => {
  const { a } = callBesideFlood({}, 9.6);
  expect(a.status.queue.expedited.delayMs).toBeLessThan(2200);
  const others = a.sent.filter((frame) => parse(frame).trafficClass === TrafficClass.Default);
  expect(wireBits(others) / wireBits(a.sent)).toBeGreaterThan(0.15);
});

test('a fixed channel, which has no lanes, finishes one packet before the next', () => {
  const { segment, a, b } = callBesideFlood({ negotiate: false, mtu: 100, tunnelMtu: 1500 });
  segment.run(60_000);
  expect([wrongPackets(a, b), b.drops]).toEqual([0, {}]);
  expect(b.delivered.filter(isVoice)).toHaveLength(1000);
});

test('a capture of lanes and fragments gives the packets that were delivered', () => {
  const { segment, a, b } = callBesideFlood({});
  segment.run(60_000);
  const decompression = new CaptureDecompression({});
  for (const frame of readFrames(pcapOf(a.sent, 1))) decompression.take(frame);
  decompression.finish();
  expect(readIpPackets(decompression.output.finish()).map(toHex)).toEqual(b.delivered.map(toHex));
});

test('feedback for a fast way in takes no more than its turns of a slow way out', () => {
  const { segment, a, b } = pair({ rateKbps: 9.6 }, { b: { rateKbps: undefined } });
  for (let id = 0; id < 20; id++) a.send(datagram(1, 2, 200, { id }));
  segment.repeat(0, 8000, (id) => b.send(datagram(2, 1, 20, { id, sourcePort: id })), 1);
  expect(wireBits(a.sent) / 8000).toBeLessThan(9.9);
  expect(a.status.queue.default.packets).toBe(0);
});

test('a packet that fits a frame but not the MRRU is not cut for a call', () => {
  const settings = { mtu: 9000, tunnelMtu: 8000, rateKbps: 1000 };
  const { segment, a, b } = pair(settings, { b: { tunnelMtu: 1500 } });
  a.send(voice(1, 2, 0));
  for (const id of [0, 1, 2]) a.send(datagram(1, 2, 7000, { id }));
  a.reconfigure({ tunnelMtu: 1400 });
  segment.run(1000);
  expect([b.delivered.length + (a.drops.too_big ?? 0), b.drops.bad_fragment]).toEqual([
    4,
    undefined,
  ]);
});

describe('classes', () => {
  const mixed = (station) => (index) => {
    station.send(voice(1, 2, index));
    station.send(datagram(1, 2, 64, { id: index }));
  };
  /** The lane and the outward class of each frame from now on. */
  function watch(station) {
    const seen = new Set();
    const push = station.wire.push.bind(station.wire);
    station.wire.push = (end, trafficClass) => {
      const frame = station.wire.bytes.slice(station.wire.nextAt, end);
      if (isRohc(frame)) seen.add(`lane ${parse(frame).trafficClass}, class ${trafficClass}`);
      push(end);
    };
    return seen;
  }

  test('share one lane while the carrier empties between them', () => {
    const { segment, a } = pair();
    const seen = watch(a);
    segment.repeat(0, 20, mixed(a));
    expect([...seen]).toEqual(['lane 2, class 0', 'lane 2, class 2']);
  });

  test('part once one could overtake another', () => {
    const { segment, a } = pair();
    a.wire.drains = () => false;
    const seen = watch(a);
    segment.repeat(0, 20, mixed(a));
    expect([...seen]).toEqual(['lane 0, class 0', 'lane 2, class 2']);
  });

  test('stay unmarked on a fixed channel', () => {
    const { segment, a } = pair({ negotiate: false });
    const seen = watch(a);
    segment.repeat(0, 20, mixed(a));
    expect([...seen]).toEqual(['lane 2, class 2']);
  });

  test.each([{}, { key: KEY }])(
    'may overtake by any distance, with one CID and a guard (%#)',
    (more) => {
      const rohc = { mode: 'r', cid: 'small', maxCid: 0 };
      const { segment, a, b } = pair({ guard: true, rateKbps: 10_000, rohc, ...more });
      const held = [];
      segment.loses = (frame, from) =>
        from === a && isRohc(frame) && parse(frame).trafficClass !== 0 && held.push(frame);
      segment.repeat(0, 400, mixed(a));
      expect(b.delivered).toEqual(a.offered.filter(isVoice));
      b.clear();
      for (const frame of held) b.receive(frame);
      expect([b.delivered, b.drops]).toEqual([a.offered.filter((packet) => !isVoice(packet)), {}]);
    },
  );

  test("an earlier session's lane is refused", () => {
    const { segment, a, b } = pair({ rateKbps: 1000 });
    a.send(voice(1, 2, 0));
    const [stale] = a.sent;
    a.start();
    segment.settle();
    b.receive(stale);
    expect([b.delivered, b.drops.not_negotiated]).toEqual([[], 1]);
  });
});
