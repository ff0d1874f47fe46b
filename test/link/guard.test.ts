import { describe, expect, test } from 'vitest';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { checkGuarded } from '../../src/link/native/wire/checks.ts';
import { rohcd } from '../support/cli.ts';
import { ipv4, rtp, u16, udp } from '../support/packets.ts';
import { CHANNELS, GuardedPath, LOST, NO_FAULTS } from './guarded-path.ts';
import {
  countArrivals,
  datagram,
  ipOf,
  isRohc,
  pair,
  seeds,
  voice,
  wrongPackets,
} from './segment.ts';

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
      // Without feedback, whose timing follows the cost of frames, the headers are the same.
      const { segment, a } = pair({ guard, rohc: { mode: 'u' } });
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

describe.each(Object.keys(CHANNELS))('the guard of a %s channel', (channel) => {
  test.each([2, 20, 200])('holds frames %i ms apart for 50 ms at most after a loss', (gapMs) => {
    const path = new GuardedPath(channel).send(20, gapMs);
    for (const lost of [1, 1, 3, 1]) path.send(lost, gapMs, LOST).send(5, gapMs);
    expect(path.faults()).toEqual(NO_FAULTS);
    expect(path.longestHoldMs()).toBeCloseTo(50);
  });

  test.each([
    [2, 900],
    [20, 90],
    [200, 700],
  ])('delivers the first late frame, with frames %i ms apart and it %i ms late', (gapMs, ms) => {
    const path = new GuardedPath(channel).send(20, gapMs);
    for (let loss = 0; loss < 80; loss++) path.send(1, gapMs, LOST).send(3, gapMs);
    const late = path.packets.length;
    path.send(1, gapMs, [ms]).send(500, gapMs);
    expect(path.faults()).toEqual(NO_FAULTS);
    expect(path.packets[late].deliveredMs).toHaveLength(1);
  });

  test('keeps order once the path has reordered, until it has long stopped', () => {
    const path = new GuardedPath(channel).send(20, 20).send(1, 20, [300]).send(100, 20);
    path.send(1, 20, [400]).send(100, 20);
    const times = path.packets.slice(100).map(({ deliveredMs }) => deliveredMs[0]);
    expect(times).toEqual(times.toSorted((a, b) => a - b));
    for (let loss = 0; loss < 200; loss++) path.send(1, 200, LOST).send(3, 200);
    const first = path.packets.length;
    path.send(1, 20, LOST).send(50, 20);
    expect(path.longestHoldMs(first)).toBeLessThanOrEqual(50);
  });

  test('forgets lateness that has not come back for a minute', () => {
    const path = new GuardedPath(channel).send(20, 20).send(1, 20, [300]).send(70, 1000);
    path.send(1, 20, LOST).send(50, 20);
    expect(path.longestHoldMs(91)).toBeLessThanOrEqual(50);
  });

  test.each([
    [2, 1],
    [5, 6000],
  ])('delivers %i frames, %i ms apart, that a wrap has put in an old gap', (count, gapMs) => {
    const path = new GuardedPath(channel);
    path.fields = { fragment: 0x2000 };
    path
      .send(100, 1)
      .send(30, 1, LOST)
      .send(1, 1)
      .send(4096 - 7, 1, LOST)
      .send(count, gapMs);
    expect(path.faults()).toEqual(NO_FAULTS);
    expect(path.longestHoldMs()).toBeLessThanOrEqual(60);
  });

  test('delivers a packet whose middle segment is late', () => {
    const path = new GuardedPath(channel, { mtu: 200 });
    path.extraBytes = 450;
    let frames = 0;
    path.send(30, 20, () => [++frames === 41 ? 200 : 0]);
    expect(path.faults()).toEqual(NO_FAULTS);
    expect(path.b.status.totals.received.packets).toBe(30);
  });

  test.each([
    [0.2, 200],
    [2, 200],
    [200, 103],
    [2, 50],
  ])('loses nothing when frames %f ms apart wrap to %i behind', (gapMs, behind) => {
    const path = new GuardedPath(channel);
    // Fragments need no context, so mode u survives the outage.
    path.fields = { fragment: 0x2000 };
    path.send(100, gapMs).send(200, gapMs, LOST).send(100, gapMs);
    path.send(4096 - behind, gapMs, LOST).send(300, gapMs);
    expect(path.faults()).toEqual(NO_FAULTS);
    expect(path.b.status.totals.received.packets).toBe(500);
    expect(path.longestHoldMs()).toBeLessThanOrEqual(60);
  });
});

describe('the guard and the order of frames', () => {
  test.each(['fixed', 'one-way'])('a %s channel loses nothing to a restart in a gap', (channel) => {
    for (const gapMs of [2, 20, 200, 2000]) {
      for (const behind of [1, 3, 5, 9, 40, 62]) {
        const path = new GuardedPath(channel).send(20, gapMs).send(60, gapMs, LOST).send(2, gapMs);
        path.run(20).restart(behind).send(80, gapMs);
        expect(path.faults(), `${gapMs} ms apart, ${behind} behind`).toEqual(NO_FAULTS);
        expect(path.packets.slice(82).every(({ due }) => due)).toBe(true);
      }
    }
  });

  test.each([30, 300, 1000])('no frame in doubt is held longer than %i ms', (resequenceMs) => {
    const path = new GuardedPath('fixed', { resequenceMs });
    path.send(20, 20).send(30, 20, LOST).send(1, 20).restart(7).send(20, 700);
    expect(path.faults()).toEqual(NO_FAULTS);
    expect(path.longestHoldMs()).toBeLessThanOrEqual(resequenceMs + 1e-6);
  });

  test('a restart that passed for a late frame teaches no longer wait', () => {
    const path = new GuardedPath('fixed').send(20, 20).send(30, 20, LOST).send(1, 400);
    path.restart(7).send(1, 1500).send(50, 20).send(1, 20, LOST).send(50, 20);
    expect(path.longestHoldMs(60)).toBeLessThanOrEqual(50);
  });

  test.each([0.2, 20])(
    'new frames %f ms apart that repeat old bytes are no duplicates',
    (gapMs) => {
      const { segment, a, b } = pair({ guard: true });
      const packet = datagram(1, 2, 30, { fragment: 0x2000 });
      segment.repeat(0, 600, () => a.send(packet), gapMs);
      segment.loses = isRohc;
      segment.repeat(0, 4096 - 100, () => a.send(packet), gapMs);
      segment.loses = () => false;
      segment.repeat(0, 200, () => a.send(packet), gapMs);
      segment.run(100);
      expect([b.delivered.length, b.drops]).toEqual([800, {}]);
    },
  );

  test.each(['negotiated', 'fixed'])(
    'a %s channel drops copies that come much later',
    (channel) => {
      const path = new GuardedPath(channel).send(300, 20, [0, 3000]);
      expect(path.faults()).toEqual(NO_FAULTS);
      expect(path.b.drops).toEqual({ duplicate: 300 });
    },
  );

  test.each(['negotiated', 'fixed'])('a %s channel drops what is later than allowed', (channel) => {
    const path = new GuardedPath(channel).send(20, 200).send(1, 200, [1500]).send(20, 200);
    expect(path.faults()).toEqual({ ...NO_FAULTS, undelivered: 1 });
    expect(path.b.drops).toEqual({ late: 1 });
  });

  test('a frame that the first one has overtaken is delivered', () => {
    const path = new GuardedPath('one-way').send(1, 20, [100]).send(20, 20);
    expect(path.faults()).toEqual(NO_FAULTS);
  });

  test('timer-based timestamps go by when a held frame arrived', () => {
    const rohc = { mode: 'r', timerBasedJitterMs: 5 };
    const { segment, a, b } = pair({ guard: true, rohc });
    const send = (sn, ts) => {
      const ports = { sourcePort: 6000, destinationPort: 7000 };
      const body = udp(ports, rtp({ sn, ts: 160 * ts, ssrc: 1 }, u16(sn)));
      a.send(ipv4({ source: ipOf(1), destination: ipOf(2), id: sn }, body));
    };
    segment.repeat(0, 199, (sn) => send(sn, sn));
    segment.loses = isRohc;
    segment.repeat(199, 200, (sn) => send(sn, sn));
    segment.loses = () => false;
    segment.repeat(200, 300, (sn) => send(sn, 200 + 8 * (sn - 200) + (sn % 2)), 160);
    expect([b.delivered.length, wrongPackets(a, b)]).toEqual([299, 0]);
  });
});
