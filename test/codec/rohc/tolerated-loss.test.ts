import { describe, expect, test } from 'vitest';
import { Compressor } from '../../../src/index.ts';
import { simulate } from '../../../src/lab/simulation/simulate.ts';
import { readIpPackets, sharedCaptures } from '../../support/captures.ts';
import { describeNeeding, sharedFiles, sharedPath } from '../../support/needs.ts';
import { ipv4, payload, udp } from '../../support/packets.ts';
import { NO_FAULTS, Pair } from '../../support/pair.ts';

/** Its TTL changes with packet 100, and its IP-ID jumps. */
const changing = (n) =>
  ipv4({ id: n < 100 ? n : n + 999, ttl: n < 100 ? 64 : 63 }, udp({}, payload(20, n & 0x3f)));

describe.each(['v1', 'v2'])('in %s, with a tolerated loss of 40', (profiles) => {
  function afterLoss(from, count) {
    const pair = new Pair({ mode: 'u', toleratedLoss: 40, profiles });
    pair.sendRange(changing, 0, from);
    pair.sendRange(changing, from, from + count, { lost: true });
    pair.sendRange(changing, from + count, 600);
    return pair.faults;
  }

  test.each([0, 61, 100])('a flow that loses 40 from packet %d on loses no more', (from) => {
    expect(afterLoss(from, 40)).toEqual(NO_FAULTS);
  });

  test('a flow that loses more waits for its next IR, and nothing is guessed', () => {
    for (let count = 41; count < 200; count++) {
      const { wrong, undelivered } = afterLoss(100, count);
      expect(wrong).toBe(0);
      expect(undelivered).toBeLessThanOrEqual(200);
    }
  });

  test('five minutes of speech take at most 12 header bytes with one of 256', () => {
    const traffic = { kind: 'voice', packets: 15_000 };
    const { mean } = simulate({ traffic, rohc: { mode: 'u', toleratedLoss: 256, profiles } });
    expect(mean.headerBytesOut / mean.sent).toBeLessThanOrEqual(12);
  });
});

test('a flow that is moved from mode r to mode o has the tolerated loss', () => {
  const pair = new Pair({ mode: 'r', toleratedLoss: 16 });
  pair.sendRange(changing, 0, 50);
  pair.decompressor.requestMode('o');
  pair.sendRange(changing, 50, 100);
  pair.sendRange(changing, 100, 116, { lost: true });
  pair.sendRange(changing, 116, 200);
  expect(pair.compressor.flows()[0].mode).toBe('o');
  expect(pair.faults).toEqual(NO_FAULTS);
});

test('profile 0x0000 takes any bytes, but not the headers of a flow whose IRs were lost', () => {
  const options = { mode: 'u', toleratedLoss: 4 };
  const pair = new Pair(options);
  pair.sendRange(
    (n) => (n % 2 ? Uint8Array.from(payload(30, n)) : ipv4({ fragment: 9 }, udp({}, [n]))),
    0,
    40,
  );
  expect(pair.faults).toEqual(NO_FAULTS);
  pair.compressor = new Compressor({ ...options, restarted: true });
  pair.sendRange(changing, 0, 5, { lost: true });
  const last = pair.sendRange(changing, 5, 50).at(-1);
  expect([pair.wrong, last.restored]).toEqual([0, changing(49)]);
});

test('a tolerated loss past the limit is refused', () => {
  expect(() => new Compressor({ toleratedLoss: 10_001 })).toThrow(/toleratedLoss: .* 0 to 10000/);
});

describeNeeding([sharedFiles], 'real captures with a tolerated loss of 256', () => {
  test.each(['v1', 'v2'])('lose nothing more to bursts of 35 in %s', (profiles) => {
    for (const name of sharedCaptures()) {
      const packets = readIpPackets(sharedPath('captures', name));
      const traffic = packets.map((bytes, n) => ({ atMs: 20 * n, bytes: Buffer.from(bytes) }));
      const rohc = { mode: 'u', toleratedLoss: 256, profiles };
      const { undelivered, wrong } = simulate({ traffic, forward: { burstLoss: 0.5 }, rohc }).max;
      expect({ name, undelivered, wrong }).toEqual({ name, ...NO_FAULTS });
    }
  });
});
