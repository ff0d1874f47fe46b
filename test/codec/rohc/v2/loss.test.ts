import { describe, expect, test } from 'vitest';
import { EXPERIMENTS } from '../../../../src/lab/experiments.ts';
import { simulate } from '../../../../src/lab/simulation/simulate.ts';
import { NO_FAULTS } from '../../../support/pair.ts';
import { datagram, headerSizes, rtpPair, SETTLED as N, settled, v2Pair, voice } from './support.ts';

const FLOWS = [
  { kind: 'testbed' },
  { kind: 'testbed', ipId: 'jumping' },
  { kind: 'voice' },
  { kind: 'video', ipVersion: 6 },
];

const ROWS = [
  ...EXPERIMENTS.filter(({ forward }) => !forward.reorder),
  { name: 'bursts of 175', forward: { burstLoss: 0.5, burstLength: 175 }, reverse: { loss: 0.5 } },
];

function faults(scenario, options, seeds = 1) {
  const { max } = simulate({ ...scenario, rohc: { profiles: 'v2', ...options } }, { seeds });
  return { undelivered: max.undelivered, wrong: max.wrong };
}

describe('mode r delivers every packet that arrives, exactly', () => {
  test.each(ROWS)('$name', ({ forward, reverse }) => {
    for (const flow of FLOWS) {
      const scenario = { traffic: { ...flow, packets: 2000 }, forward, reverse };
      expect(faults(scenario, { mode: 'r' })).toEqual(NO_FAULTS);
    }
  });

  test.each(['testbed', 'g729'])(
    'with 20,000 %s packets sent before an ACK is back',
    (kind) => {
      const traffic = { kind, packets: 70_000, intervalMs: 0.03 };
      const scenario = {
        traffic,
        forward: { burstLoss: 0.3, burstLength: 400 },
        reverse: { delayMs: 600 },
      };
      expect(faults(scenario, { mode: 'r' })).toEqual(NO_FAULTS);
    },
    60_000,
  );

  // The MSN comes round to where it was, and 14 bits of an ACK fit several references.
  test.each([
    ['UDP', 65_536, (n) => datagram(n & 0xffff)],
    ['RTP', 140_000, (n) => voice(n & 0xffff, { ts: 160 * n })],
  ])(
    '%s after %d are lost in a row, and soon with small headers again',
    (_, count, packetAt) => {
      const pair = settled(
        packetAt(0).length > 40 ? rtpPair({ mode: 'r' }) : v2Pair({ mode: 'r' }),
        packetAt,
      );
      for (let n = N; n < N + count; n++) pair.send(packetAt(n), { lost: true });
      const sizes = headerSizes(pair.sendRange(packetAt, N + count, N + count + 2000));
      expect(pair.faults).toEqual(NO_FAULTS);
      // The flow has moved to a CID whose ACKs name one header: Add-CID, and pt_0_crc3.
      expect(pair.compressor.flows()).toMatchObject([{ cid: 1 }]);
      expect(sizes.slice(-1900)).toEqual(Array(1900).fill(1 + 1));
    },
    60_000,
  );
});

describe('an optimistic decompressor', () => {
  const checked = (n) => voice(n, {}, {}, {});

  test.each([
    ['the pace of the flow', v2Pair, datagram],
    ['the UDP checksum', rtpPair, checked],
  ])('mends a wrapped MSN by %s, again and again', (_, pairOf, packetAt) => {
    const pair = settled(pairOf({ mode: 'u' }), packetAt);
    for (let n = N; n < 300; n += 70) {
      pair.sendRange(packetAt, n, n + 20, { lost: true });
      pair.sendRange(packetAt, n + 20, n + 70);
    }
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test.each([datagram, checked])('takes no pause for a loss', (packetAt) => {
    const pair = settled(v2Pair(), packetAt);
    for (let n = N; n < 3000; n++) {
      if (n % 30 === 0) pair.nowMs += 16 * pair.intervalMs * (1 + (n % 7));
      pair.send(packetAt(n));
    }
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test("has under a tenth of rohc-lib's faults in bursts", () => {
    const { forward, packets, rohcLib } = EXPERIMENTS.find(({ name }) => name === 'burst-50');
    const worst = faults({ traffic: { kind: 'testbed', packets }, forward }, { mode: 'o' }, 3);
    expect(worst.undelivered).toBeLessThan(rohcLib.undelivered / 10);
    expect(worst.wrong).toBeLessThan(rohcLib.wrong / 10);
  });
});

describe('a reorder ratio', () => {
  test.each([
    ['none', 1],
    ['quarter', 3],
    ['half', 7],
    ['three-quarters', 11],
  ])('of %s lets pt_0_crc3 be overtaken by %d', (reorderRatio, depth) => {
    const pair = settled(v2Pair({ reorderRatio }), datagram);
    const held = pair.compress(datagram(N));
    expect(held[0] >> 7).toBe(0);
    pair.sendRange(datagram, N + 1, N + 1 + depth);
    expect(pair.decompress(held)).toEqual(datagram(N));
    pair.sendRange(datagram, N + 1 + depth, 2 * N);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('restores a late packet from before a jump of the timestamp and the IP-ID', () => {
    const pair = settled(rtpPair({ reorderRatio: 'half' }), voice);
    const held = pair.compress(voice(N));
    const later = (n) => voice(n, { ts: 160 * (5000 + n) }, { id: 2000 + n });
    pair.sendRange(later, N + 1, N + 5);
    expect(pair.decompress(held)).toEqual(voice(N));
    pair.sendRange(later, N + 5, 2 * N);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test.each(['testbed', 'voice'])(
    'makes %s traffic exact when a tenth is reordered by 3',
    (kind) => {
      const scenario = {
        traffic: { kind, packets: 5000 },
        forward: { reorder: 0.1, reorderDepth: 3 },
      };
      expect(faults(scenario, { mode: 'r', reorderRatio: 'half' }, 3)).toEqual(NO_FAULTS);
    },
  );

  test('must be one of the four', () => {
    expect(() => v2Pair({ reorderRatio: 'all' })).toThrow(/reorderRatio: expected none or quarter/);
  });
});
