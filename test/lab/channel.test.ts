import { describe, expect, test } from 'vitest';
import { Channel, MAX_IN_FLIGHT } from '../../src/lab/channel.ts';
import { Random } from '../../src/lab/random.ts';

/** Sends `count` frames of zeros, 10 ms apart and tagged with their number, and takes all out. */
function cross(model, count, { seed = 1, length = 4 } = {}) {
  const channel = new Channel(model, new Random(seed));
  const arrivals = [];
  const receiveUntil = (endMs) => {
    while (channel.nextArrivalMs < endMs) arrivals.push(channel.receive(channel.nextArrivalMs));
  };
  for (let n = 0; n < count; n++) {
    receiveUntil(10 * n);
    channel.send(new Uint8Array(length), 10 * n, n);
  }
  receiveUntil(Infinity);
  return { arrivals, order: arrivals.map(({ tag }) => tag), stats: channel.stats };
}

const gapsIn = (order) => order.map((n, i) => n - (order[i - 1] ?? -1) - 1).filter(Boolean);
const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

describe('a channel', () => {
  test('with no faults hands over a copy of each frame at once', () => {
    const channel = new Channel({}, new Random(1));
    const frame = Uint8Array.of(1, 2, 3);
    expect(channel.send(frame, 5)).toBe(true);
    frame.fill(0);
    expect([...channel.receive(5).bytes]).toEqual([1, 2, 3]);
    expect(channel.receive(Infinity)).toBeUndefined();
    expect(channel.nextArrivalMs).toBe(Infinity);
  });

  test('loses the stated share independently', () => {
    const { order, stats } = cross({ loss: 0.4 }, 50_000);
    expect(stats.lost / 50_000).toBeCloseTo(0.4, 2);
    expect(order).toHaveLength(50_000 - stats.lost);
    expect(mean(gapsIn(order))).toBeCloseTo(1 / 0.6, 1);
  });

  test.each([
    [0.15, 35],
    [0.5, 35],
    [0.5, 175],
  ])('loses a share of %d in bursts of mean length %d', (burstLoss, burstLength) => {
    const { order, stats } = cross({ burstLoss, burstLength }, 400_000);
    expect(Math.abs(stats.lost / stats.sent - burstLoss)).toBeLessThan(0.03);
    expect(Math.abs(mean(gapsIn(order)) / burstLength - 1)).toBeLessThan(0.1);
  });

  test('is as likely to be in a burst at the start as later', () => {
    const lost = (seed) => cross({ burstLoss: 0.3 }, 1, { seed }).stats.lost;
    expect(mean(Array.from({ length: 2000 }, (_, seed) => lost(seed)))).toBeCloseTo(0.3, 1);
  });

  test('loses exactly what is sent during an outage', () => {
    const outages = [
      { startMs: 10, durationMs: 20 },
      { startMs: 50, durationMs: 5 },
    ];
    expect(cross({ outages }, 7).order).toEqual([0, 3, 4, 6]);
  });

  test('keeps a frame for its delay', () => {
    const channel = new Channel({ delayMs: 250 }, new Random(1));
    channel.send(Uint8Array.of(1), 100);
    expect(channel.receive(349)).toBeUndefined();
    expect(channel.receive(350).atMs).toBe(350);
  });

  test('jitters within its bound and keeps the order', () => {
    const { arrivals, order } = cross({ delayMs: 100, jitterMs: 40 }, 2000);
    const delays = arrivals.map(({ atMs, tag }) => atMs - 10 * tag);
    expect(order).toEqual([...Array(2000).keys()]);
    expect(Math.min(...delays)).toBeGreaterThanOrEqual(100);
    expect(Math.max(...delays)).toBeLessThan(140);
    expect(Math.max(...delays) - Math.min(...delays)).toBeGreaterThan(35);
  });

  test('lets the stated number of frames overtake a reordered one', () => {
    const { order, stats } = cross({ reorder: 0.1, reorderDepth: 3 }, 20_000);
    let highest = -1;
    const lateness = order.map((n) => (highest = Math.max(highest, n)) - n);
    expect(new Set(order).size).toBe(20_000);
    expect(stats.reordered / 20_000).toBeCloseTo(0.1, 2);
    expect(Math.max(...lateness)).toBe(3);
    expect(lateness.filter((by) => by === 3).length / stats.reordered).toBeCloseTo(0.9, 1);
  });

  test('lets a held frame go after a second when nothing overtakes it', () => {
    expect(cross({ reorder: 1 }, 1).arrivals).toMatchObject([{ tag: 0, atMs: 1000 }]);
  });

  test('duplicates the stated share', () => {
    const { order, stats } = cross({ duplicate: 0.2 }, 20_000);
    expect(stats.duplicated / 20_000).toBeCloseTo(0.2, 1);
    expect(order).toHaveLength(20_000 + stats.duplicated);
  });

  test('flips bits at the stated rate and says which frames it hit', () => {
    const { arrivals } = cross({ bitErrorRate: 0.001 }, 10_000, { length: 100 });
    const ones = (byte) => (byte === 0 ? 0 : (byte & 1) + ones(byte >> 1));
    const flips = arrivals.map(({ bytes }) => bytes.reduce((sum, byte) => sum + ones(byte), 0));
    expect(mean(flips)).toBeCloseTo(0.8, 1);
    expect(arrivals.map(({ damaged }) => damaged)).toEqual(flips.map((count) => count > 0));
  });

  test('repeats itself for a seed, and only for that seed', () => {
    const model = { loss: 0.1, burstLoss: 0.1, jitterMs: 30, reorder: 0.1, bitErrorRate: 0.01 };
    expect(cross(model, 500)).toEqual(cross(model, 500));
    expect(cross(model, 500, { seed: 2 }).order).not.toEqual(cross(model, 500).order);
  });

  test('holds a bounded number of frames', () => {
    const { stats } = cross({ delayMs: 1e9 }, MAX_IN_FLIGHT + 7);
    expect(stats.lost).toBe(7);
  });
});

describe('a channel with a rate', () => {
  test('sends frames in turn, and loses those that would wait too long', () => {
    // A frame takes 20 ms, and one comes every 10.
    const { arrivals } = cross({ rateKbps: 40, queueMs: 100, delayMs: 5 }, 1000, { length: 100 });
    expect(arrivals.map(({ atMs }) => atMs)).toEqual(arrivals.map((_, n) => 25 + 20 * n));
    expect(Math.max(...arrivals.map(({ atMs, tag }) => atMs - 10 * tag))).toBe(125);
    expect(arrivals).toHaveLength(505);
  });

  test('charges a short frame as padded, unless told that nothing pads', () => {
    const firstArrivalMs = (model) => cross(model, 1, { length: 30 }).arrivals[0].atMs;
    expect(firstArrivalMs({ rateKbps: 8 })).toBe(60);
    expect(firstArrivalMs({ rateKbps: 8, minFrameBytes: 0 })).toBe(30);
  });
});
