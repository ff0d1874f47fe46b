import { describe, expect, test } from 'vitest';
import { spedUp } from '../../src/lab/channel.ts';
import { play } from '../../src/lab/network/player.ts';
import { confidence95, sumOf } from '../../src/lab/results.ts';
import { findCapacity } from '../../src/lab/testbed/calls.ts';
import { countRun } from '../../src/lab/testbed/count.ts';
import { netemObstacle, qdiscsFor } from '../../src/lab/testbed/netem.ts';
import { scheduleOf } from '../../src/lab/testbed/schedule.ts';
import { runTestbed } from '../../src/lab/testbed/testbed.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { framesOf, incoming, outgoing } from './recorded-link.ts';

const { signal } = new AbortController();

describe('counting a run', () => {
  const traffic = { kind: 'testbed', packets: 7, flows: 1, intervalMs: 20 };
  const packets = [...builtInTraffic(traffic, 1)];
  const framed = packets.toSpliced(1, 1);
  const { before, forward, reverse } = framesOf(framed);
  const arp = { isOutgoing: true, atMs: 0, bytes: Buffer.from('00'.repeat(12) + '080601', 'hex') };
  const altered = { ...packets[4], bytes: Buffer.from(packets[4].bytes).fill(9, 8, 9) };
  const { figures, trace } = countRun(
    {
      near: {
        before: before[0],
        tunnel: outgoing(packets),
        link: [...forward, arp, ...incoming(reverse.slice(1))],
      },
      far: {
        before: before[1],
        link: [...reverse, ...incoming(forward.toSpliced(1, 1))],
        tunnel: incoming([packets[0], altered, packets[5], packets[6]]),
      },
    },
    { speed: 10, traffic },
  );

  test("tells the link's loss from the daemons' faults", () => {
    expect(trace.packets.map(({ fate }) => fate).join(' ')).toBe(
      'delivered withheld lost undelivered wrong delivered delivered',
    );
    expect(figures).toMatchObject({ sent: 7, withheld: 1, lost: 1, arrived: 5 });
    expect(figures).toMatchObject({ delivered: 3, undelivered: 1, wrong: 1 });
  });

  test("times recovery from the first packet that arrived in vain, on the experiment's clock", () => {
    expect(figures).toMatchObject({ meanRecoveryMs: 400, maxRecoveryMs: 400, durationMs: 1200 });
  });

  test('takes bytes from the frames, with padding and without ARP', () => {
    const headerBytesOut = sumOf(forward.map(({ bytes }) => bytes.length - 14 - 64));
    const wireBytes = 6 * (14 + 64) + headerBytesOut;
    expect(figures).toMatchObject({ headerBytesIn: 7 * 28, headerBytesOut, wireBytes });
    expect(figures.reverseWireBytes).toBe(60 * reverse.length);
    // A short frame opens with the length of what it holds.
    expect(trace.feedback).toEqual(
      reverse.map(({ atMs, bytes }, n) => ({ atMs: 10 * atMs, bytes: bytes[14], lost: n === 0 })),
    );
  });
});

describe('repeating runs', () => {
  function repeat(runs, outcomes) {
    const attempt = async (_, seed) => {
      const { overrun, ...figures } = outcomes.shift();
      return { result: { seed, undelivered: 0, wrong: 0, drops: {}, ...figures }, overrun };
    };
    return runTestbed({}, { runs, firstSeed: 1, signal }, attempt);
  }

  test("makes a run again if the machine's queues overflowed, and says so", async () => {
    const result = await repeat(2, [{ overrun: 'daemon', undelivered: 9 }, {}, { undelivered: 4 }]);
    expect(result).toMatchObject({ voidRuns: 1, mean: { undelivered: 2 } });
    expect(result.runs.map(({ seed }) => seed)).toEqual([1, 2]);
  });

  test('keeps such a run if it delivered a wrong packet', async () => {
    expect((await repeat(1, [{ overrun: 'daemon', wrong: 1 }])).mean.wrong).toBe(1);
  });

  test('gives up on a machine that never keeps up', async () => {
    const outcomes = Array.from({ length: 3 }, () => ({ overrun: 'recorder' }));
    await expect(repeat(1, outcomes)).rejects.toThrow('lower --speed');
  });

  test.each([
    [2, 12.706],
    [10, 2.262],
    [12, 2.201],
    [30, 2.045],
  ])("uses Student's t for the interval of %i runs", (count, t) => {
    const values = Array.from({ length: count }, (_, n) => (n % 2 ? 6 : 4));
    expect(confidence95(values) * Math.sqrt(count - 1)).toBeCloseTo(t, 2);
  });
});

describe('the traffic', () => {
  test('of several calls is not in step', () => {
    const schedule = scheduleOf({ kind: 'g729', packets: 101, flows: 20 }, 1);
    const starts = schedule.slice(0, 20);
    expect(schedule).toHaveLength(101);
    expect(new Set(starts.map(({ flow }) => flow)).size).toBe(20);
    expect(starts[19].atMs - starts[0].atMs).toBeGreaterThan(15);
  });

  test('slips after a stall, rather than flood the link', async () => {
    const schedule = [0, 10, 20].map((atMs) => ({ atMs, flow: 0, payload: atMs }));
    const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
    const end = { send: (payload) => payload === 0 && stall() };
    expect(await play(schedule, [end], { speed: 1, signal })).toBeGreaterThan(180);
  });
});

describe('netem', () => {
  test('is given a state model with the stated loss and length of bursts', () => {
    expect(qdiscsFor({ burstLoss: 0.2, burstLength: 25, loss: 0.6 }, 1)).toEqual([
      'netem limit 100000 loss gemodel 1% 4% 100% 60%',
    ]);
  });

  test('is given times and rates that are sped up, and nothing for a clean channel', () => {
    const model = { delayMs: 100, jitterMs: 40, reorder: 0.1, rateKbps: 128 };
    expect(qdiscsFor(spedUp(model, 10), 20)).toEqual([
      'netem limit 100000 delay 12000us 2000us rate 100gbit',
      'netem limit 100000 delay 70000us reorder 90%',
      'tbf rate 1280000bit burst 1514 limit 3200 mpu 60',
    ]);
    expect(qdiscsFor(spedUp({}, 10), 20)).toEqual([]);
  });

  test('is not used for outages', async () => {
    expect(await netemObstacle([{ outages: [{ startMs: 0, durationMs: 1 }] }])).toMatch('outages');
  });

  test('is not used to duplicate and reorder at once', async () => {
    expect(await netemObstacle([{ duplicate: 0.1, reorder: 0.1 }])).toMatch('cannot both');
  });
});

test.each([
  [0, 0, 0],
  [2, 5, 5],
  [9, 5, 5],
  [1, 37, 37],
  [2, 500, 100],
])('the search for calls, from %i where %i fit, finds %i', async (guess, fit, calls) => {
  const trial = async (count) => ({ calls: count, loss: count > fit ? 0.01 : 0.009 });
  const capacity = await findCapacity(guess, 100, trial);
  expect(capacity).toMatchObject({ calls, isLowerBound: fit > 100 });
  expect(capacity.trials.length).toBeLessThan(13);
});
