import { describe, expect, test } from 'vitest';
import { datagram, pair, parse, voice } from './segment.ts';

const counts = (station) => station.sent.map((frame) => parse(frame).count);

describe('bundling', () => {
  test.each([false, true])('five G.729 calls take at most 60 kbit/s (two-way: %s)', (twoWay) => {
    const { segment, a, b } = pair({ bundleMs: 5 });
    const talk = (index) => {
      for (let call = 0; call < 5; call++) {
        a.send(voice(1, 2, index, { call }));
        if (twoWay) b.send(voice(2, 1, index, { call }));
        segment.run(0.5);
      }
    };
    segment.repeat(0, 500, talk, 17.5);
    const bytes = a.sent.reduce((sum, { length }) => sum + Math.max(60, length), 0);
    expect((8 * bytes) / 10_000).toBeLessThanOrEqual(60);
    expect(b.delivered).toEqual(a.offered);
  });

  test('the first packet waits for the limit and no longer', () => {
    const { segment, a } = pair({ bundleMs: 5 });
    a.send(datagram(1, 2, 0));
    segment.run(4.9);
    a.send(datagram(1, 2, 1));
    expect([a.sent, a.link.heldPackets]).toEqual([[], 2]);
    segment.run(0.1);
    expect([counts(a), a.link.heldPackets]).toEqual([[2], 0]);
  });

  test('a packet that stays alone goes in a plain frame', () => {
    const [bundled, plain] = [5, 0].map((bundleMs) => {
      const { segment, a } = pair({ bundleMs });
      segment.repeat(0, 10, (id) => a.send(datagram(1, 2, 20 * id, { id })));
      return a.sent;
    });
    expect(bundled).toEqual(plain);
  });

  test('expedited packets share no frame with others, and all keep their order', () => {
    const { segment, a, b } = pair({ bundleMs: 5 });
    [0xb8, 0xb8, 0, 0x28, 0, 0xb8].forEach((tos, id) => a.send(datagram(1, 2, 0, { tos, id })));
    segment.run(10);
    expect(counts(a).slice(0, 3)).toEqual([2, 3, 1]);
    expect(b.delivered).toEqual(a.offered);
  });

  test.each([{}, { guard: true }])('frames are filled up to the MTU (%#)', (settings) => {
    const { segment, a, b } = pair({ bundleMs: 50, mtu: 600, ...settings });
    const { mtu } = a.medium;
    const longest = Math.floor(mtu / 3);
    segment.repeat(0, 1000, (id) => a.send(datagram(1, 2, (7 * id) % longest, { id })), 0.1);
    segment.run(100);
    expect(b.delivered).toEqual(a.offered);
    const lengths = a.sent.slice(0, -1).map(({ length }) => length - 14);
    expect(Math.max(...lengths)).toBeLessThanOrEqual(mtu);
    expect(Math.min(...lengths)).toBeGreaterThan(mtu - longest - 40);
  });

  test('a frame holds at most 64 packets', () => {
    const { segment, a, b } = pair({ bundleMs: 50, mtu: 9000 });
    segment.repeat(0, 130, (id) => a.send(datagram(1, 2, 0, { id })), 0);
    segment.run(100);
    expect(counts(a)).toEqual([64, 64, 2]);
    expect(b.delivered).toEqual(a.offered);
  });

  test('urgent feedback takes the open bundle with it', () => {
    const { segment, a, b } = pair({ bundleMs: 100, negotiate: false });
    segment.repeat(0, 20, (index) => b.send(voice(2, 1, index)), 1000);
    a.start();
    a.clear();
    a.send(voice(1, 2, 0));
    a.receive(b.sent.at(-1));
    expect(counts(a)).toEqual([2]);
    segment.run(2);
    expect(b.delivered).toEqual(a.offered);
  });
});
