import { describe, expect, test } from 'vitest';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { checkGuarded } from '../../src/link/wire/checks.ts';
import { rohcd } from '../support/cli.ts';
import { u16 } from '../support/packets.ts';
import { countArrivals, datagram, pair, seeds, voice, wrongPackets } from './segment.ts';

/** A guarded pair, and `count` frames of a call that have yet to arrive. */
function intercepted(count, settings = {}) {
  const { segment, a, b } = pair({ guard: true, ...settings });
  segment.repeat(0, 10, (index) => a.send(voice(1, 2, index)));
  segment.settle();
  segment.loses = () => true;
  for (let index = 0; index < count; index++) a.send(voice(1, 2, 10 + index));
  const arrive = (...indexes) => indexes.forEach((index) => b.receive(a.sent[index]));
  const delivered = () => b.delivered.map((packet) => ((packet[4] << 8) | packet[5]) - 10);
  return { segment, a, b, arrive, delivered };
}

describe('the guard', () => {
  test('adds at most 5 bytes to a frame of any length', () => {
    const [guarded, plain] = [true, false].map((guard) => {
      const { segment, a } = pair({ guard });
      segment.repeat(0, 100, (id) => a.send(datagram(1, 2, id, { id })));
      return a.sent.map(({ length }) => length);
    });
    expect(Math.max(...guarded.map((length, index) => length - plain[index]))).toBe(5);
  });

  test('puts frames back in order, and drops duplicates', () => {
    const { b, arrive, delivered } = intercepted(5);
    arrive(0, 2, 3, 2);
    expect(delivered()).toEqual([0]);
    arrive(1, 0, 4, 4);
    expect(delivered()).toEqual([0, 1, 2, 3, 4]);
    expect(b.drops).toEqual({ duplicate: 3 });
  });

  test('waits no longer than it is allowed, and drops what comes later', () => {
    const { segment, b, arrive, delivered } = intercepted(2, { resequenceMs: 40 });
    arrive(1);
    segment.run(39);
    expect(delivered()).toEqual([]);
    segment.run(1);
    arrive(0, 0);
    expect(delivered()).toEqual([1]);
    expect(b.drops).toEqual({ late: 1, duplicate: 1 });
  });

  test('holds fewer than 128 frames', () => {
    const { arrive, delivered } = intercepted(129);
    for (let index = 1; index < 128; index++) arrive(index);
    expect(delivered().length).toBe(0);
    arrive(128);
    expect(delivered().length).toBe(128);
  });

  test('learns to hardly wait on a link that loses but does not reorder', () => {
    const { segment, arrive, delivered } = intercepted(200);
    segment.repeat(0, 99, (index) => arrive(2 * index + 1), 1000);
    arrive(199);
    segment.run(10);
    expect(delivered().at(-1)).toBe(199);
  });

  test('delivers all after an outage of any number of frames', () => {
    for (const lost of [127, 128, 1024, 3583, 3584, 4000, 4094, 4095, 4096, 4097]) {
      const { segment, arrive, delivered } = intercepted(lost + 21);
      arrive(0);
      segment.repeat(lost + 1, lost + 21, arrive);
      expect(delivered().length, `after ${lost}`).toBe(21);
    }
  });

  test.each([
    ['testbed', {}],
    ['g729', {}],
    ['video', {}],
    ['g729', { carrier: 'udp', guard: false, bundleMs: 30 }],
  ])(
    '%s under a tenth lost and a tenth reordered: none wrong, 999 in 1000 delivered',
    (kind, settings) => {
      for (const seed of seeds(2)) {
        const { segment, a, b } = pair({ guard: true, ...settings }, { seed });
        segment.impair(a, b, { loss: 0.1, reorder: 0.1, reorderDepth: 3 });
        segment.impair(b, a, { loss: 0.1, reorder: 0.1, reorderDepth: 3 });
        const arrived = countArrivals(segment, b);
        const startMs = segment.nowMs;
        for (const { atMs, bytes } of builtInTraffic({ kind, packets: 5000 }, seed)) {
          segment.run(startMs + atMs - segment.nowMs);
          a.send(bytes);
        }
        segment.run(3000);
        expect(wrongPackets(a, b)).toBe(0);
        expect(b.delivered.length).toBeGreaterThanOrEqual(0.999 * arrived.packets);
        expect(arrived.packets).toBeGreaterThan(4300);
      }
    },
  );

  test('lets no single flipped bit through', () => {
    const { a, b, arrive, delivered } = intercepted(1);
    const [frame] = a.sent;
    for (let bit = 8 * 13; bit < 8 * frame.length; bit++) {
      const damaged = frame.with(bit >> 3, frame[bit >> 3] ^ (1 << (bit % 8)));
      b.call((link, nowMs) => link.receive(damaged, 0, damaged.length, nowMs));
    }
    expect(delivered()).toEqual([]);
    arrive(0);
    expect(delivered()).toEqual([0]);
  });

  test('drops a bundle whose restored headers are not those that were sent', () => {
    const { segment, a, b } = pair({ guard: true, negotiate: false, bundleMs: 5 });
    segment.loses = () => true;
    segment.repeat(0, 3, (index) => a.send(voice(1, 2, index)), 2);
    const [frame] = a.sent;
    frame[16] ^= 1;
    frame.set(u16(checkGuarded(0xffff, frame, 14, frame.length)), 17);
    b.receive(frame);
    expect([b.delivered, b.drops]).toEqual([[], { header_check: 3 }]);
  });

  test('is required of a fixed peer once it is on', () => {
    const { segment, a, b } = pair({ negotiate: false }, { b: { guard: true } });
    a.send(datagram(1, 2));
    b.send(datagram(2, 1));
    segment.run(10);
    expect([a.delivered, b.drops]).toEqual([b.offered, { unguarded: 1 }]);
  });

  // The simulator runs the same link, and built code is several times quicker than code under test.
  test('with bit errors, none of a million packets is wrong', { timeout: 600_000 }, async () => {
    const traffic = '--traffic g729 --packets 1000000';
    const channel = '--bit-error-rate 1e-3 --reverse-bit-error-rate 1e-3';
    const { stdout } = await rohcd(`simulate --guard --json ${traffic} ${channel}`.split(' '));
    const { mean } = JSON.parse(stdout);
    expect(mean).toMatchObject({ sent: 1_000_000, wrong: 0, undelivered: 0 });
    expect(mean.discarded).toBeGreaterThan(250_000);
  });
});
