import { describe, expect, test } from 'vitest';
import { simulate, simulateRun } from '../../src/lab/simulation/simulate.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { TRAFFIC_KINDS } from '../../src/lab/traffic/spec.ts';
import { Pair } from '../support/pair.ts';

const testbed = { kind: 'testbed', packets: 1000 };
const calls = { kind: 'g729', flows: 5, packets: 1000 };
const run = (scenario, trace) => simulateRun({ traffic: testbed, ...scenario }, 1, trace);
const sum = (values) => values.reduce((total, value) => total + value, 0);

function traced(scenario) {
  const trace = { packets: [], feedback: [] };
  return { result: run(scenario, trace), ...trace };
}

describe('a simulation', () => {
  test.each(TRAFFIC_KINDS)('of %s on a clean link delivers everything', (kind) => {
    for (const ipVersion of [4, 6]) {
      const result = run({ traffic: { kind, ipVersion, packets: 300 } });
      expect(result).toMatchObject({ sent: 300, delivered: 300, wrong: 0, maxDelayMs: 0 });
    }
  });

  test('counts the bytes that the engine makes, and the framing apart from them', () => {
    const pair = new Pair();
    pair.intervalMs = 200;
    const sizes = [...builtInTraffic(testbed, 1)].map(({ bytes }) => pair.send(bytes).headerSize);
    expect(run({ rohc: { mode: 'u', cid: 'small', restarted: false } })).toMatchObject({
      headerBytesIn: 28_000,
      headerBytesOut: sum(sizes),
      plainWireBytes: 1000 * (14 + 92),
      wireBytes: 1000 * (14 + 64) + sum(sizes),
      feedbackBytes: 0,
      reverseWireBytes: 0,
      durationMs: 999 * 200,
    });
  });

  test('charges a short frame with its padding, and the guard to the wire alone', () => {
    // Known for RTP from the first packet, so that every payload has 20 bytes.
    const rohc = { rtpPorts: [5002, 5004, 5006, 5008, 5010] };
    const { result, packets, feedback } = traced({ traffic: calls, rohc });
    const frames = packets.map(({ headerBytes }) => Math.max(60, 14 + headerBytes + 20));
    expect(result.wireBytes).toBe(sum(frames));
    expect(result.reverseWireBytes).toBe(60 * feedback.length);
    const [plain, guarded] = [false, true].map((guard) => run({ link: { guard } }));
    expect(guarded.headerBytesOut).toBe(plain.headerBytesOut);
    expect(guarded.wireBytes - plain.wireBytes).toBe(5 * 1000);
  });

  test.each([
    ['loss', { forward: { loss: 0.3, burstLoss: 0.3, delayMs: 300, jitterMs: 50 } }],
    ['bit errors', { forward: { bitErrorRate: 1e-3 }, reverse: { bitErrorRate: 1e-3 } }],
    ['reordering', { forward: { reorder: 0.3, reorderDepth: 40 }, rohc: { mode: 'o' } }],
    ['a guard', { forward: { loss: 0.2, reorder: 0.2 }, link: { guard: true, bundleMs: 300 } }],
    [
      'segments',
      { traffic: { kind: 'video', packets: 1000 }, forward: { loss: 0.1 }, link: { mtu: 256 } },
    ],
    ['a key', { forward: { loss: 0.3 }, link: { key: new Uint8Array(32) } }],
    ['a dead link', { forward: { loss: 1 }, reverse: { loss: 1 } }],
  ])('accounts for each packet once, under %s', (_, scenario) => {
    const { delivered, lost, undelivered, wrong, discarded, damagedPayload } = run(scenario);
    expect(delivered).toBeLessThan(1000);
    expect(delivered + lost + undelivered + wrong + discarded + damagedPayload).toBe(1000);
  });

  test.each([
    ['bit errors', { forward: { bitErrorRate: 1e-4 }, link: { guard: true } }],
    ['lost segments', { forward: { loss: 0.1 }, link: { guard: true, mtu: 256 } }],
  ])('does not take a packet for its equal that met %s', (_, scenario) => {
    const traffic = [...builtInTraffic({ kind: 'video', packets: 300 }, 1)].flatMap((packet) => [
      packet,
      packet,
    ]);
    const { delivered, undelivered, wrong } = run({ ...scenario, traffic });
    expect(delivered).toBeLessThan(500);
    expect({ undelivered, wrong }).toEqual({ undelivered: 0, wrong: 0 });
  });

  test('charges a lost bundle with all its packets', () => {
    const forward = { outages: [{ startMs: 100, durationMs: 40 }] };
    const result = run({ traffic: calls, forward, link: { bundleMs: 5 } });
    expect(result).toMatchObject({ lost: 10, delivered: 990, maxDelayMs: 5 });
  });

  test('shows as undelivered what the receiver itself says it dropped', () => {
    const forward = { outages: [{ startMs: 0, durationMs: 2100 }] };
    const { undelivered, lost, drops } = run({ forward, rohc: { mode: 'u' } });
    expect(lost).toBe(11);
    expect(undelivered).toBeGreaterThan(0);
    expect(drops).toEqual({ no_context: undelivered });
  });

  test('sees damaged packets come out, unless the guard stops them', () => {
    const forward = { bitErrorRate: 1e-3 };
    const [open, guarded] = [false, true].map((guard) => run({ forward, link: { guard } }));
    expect(open.damagedPayload).toBeGreaterThan(200);
    // Nothing in ROHC protects the UDP checksum that it carries.
    expect(open.wrong).toBeGreaterThan(0);
    expect(guarded).toMatchObject({ damagedPayload: 0, wrong: 0 });
  });

  test('counts duplicates apart, and waits for what is still on its way', () => {
    const result = run({ forward: { duplicate: 1, delayMs: 5000 } });
    expect(result).toMatchObject({ delivered: 1000, meanDelayMs: 5000 });
    expect(result.duplicates + sum(Object.values(result.drops))).toBe(1000);
  });

  test('waits for the last segment of the last packet', () => {
    const traffic = { kind: 'video', packets: 1 };
    const result = run({ traffic, link: { mtu: 256 }, forward: { rateKbps: 9.6, queueMs: 5000 } });
    expect(result).toMatchObject({ delivered: 1, undelivered: 0 });
  });

  test('takes given packets of any size, and says if the link refuses one', () => {
    const traffic = [40, 9000, 65_575, 40].map((size, n) => ({
      atMs: n,
      bytes: new Uint8Array(size).fill(n + 1),
    }));
    expect(run({ traffic })).toMatchObject({ delivered: 3, withheld: 1, drops: { too_big: 1 } });
  });

  test('leaves a trace that agrees with its totals', () => {
    const { result, packets, feedback } = traced({
      forward: { loss: 0.2 },
      reverse: { loss: 0.5 },
    });
    expect(packets.slice(0, 2).map(({ atMs }) => atMs)).toEqual([0, 200]);
    expect(packets.filter(({ fate }) => fate === 'lost')).toHaveLength(result.lost);
    expect(sum(packets.map(({ headerBytes }) => headerBytes))).toBe(result.headerBytesOut);
    expect(sum(feedback.map(({ bytes }) => bytes))).toBe(result.feedbackBytes);
    expect(new Set(feedback.map(({ lost }) => lost))).toEqual(new Set([true, false]));
  });

  test('of many seeds has each run as it is alone, with their mean and maximum', () => {
    const scenario = { traffic: testbed, forward: { burstLoss: 0.3 }, link: { guard: true } };
    const { runs, mean, max, perPacket } = simulate(scenario, { seeds: 3, firstSeed: 7 });
    const lost = runs.map((each) => each.lost);
    expect(runs).toEqual([7, 8, 9].map((seed) => simulateRun(scenario, seed)));
    expect(new Set(lost).size).toBe(3);
    expect([mean.lost, max.lost]).toEqual([sum(lost) / 3, Math.max(...lost)]);
    expect(perPacket.headerBytesIn).toBe(28);
  });
});
