// Timings under which the first release delivered wrong packets, or dropped good ones.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadBuild } from './search/build.ts';
import { steadyFlow } from './search/flows.ts';
import { LinkPath } from './search/link-path.ts';
import { pcapOf } from './support/captures.ts';
import { rohcd, scratchFolder } from './support/cli.ts';
import { ipv4, payload, rtp, udp } from './support/packets.ts';
import { NO_FAULTS, Pair, sameBytes } from './support/pair.ts';

const build = await loadBuild();

/** The ends have negotiated by then. The times in the tests count from it. */
const START_MS = 5000;

/** `count` events `[atMs, packet]`, one every `intervalMs`. */
const every = (intervalMs, fromMs, count, packetAt) =>
  Array.from({ length: count }, (_, n) => [fromMs + n * intervalMs, packetAt(n)]);

/** A direction that loses the frames sent from `fromMs` to `toMs`. */
const outage = (fromMs, toMs, delayMs = 1) => ({
  delayMs,
  loses: (nowMs) => nowMs >= START_MS + fromMs && nowMs < START_MS + toMs,
});

/** A direction whose `fate` gives the delay of each frame by its number from 1, or else `lost`. */
function numbered(fate) {
  let count = 0;
  return {
    reorders: true,
    loses(nowMs) {
      this.delayMs = nowMs < START_MS ? 1 : fate(++count);
      return this.delayMs === 'lost';
    },
  };
}

/** Plays `[atMs, packet]` and `[atMs, 'restart']` at one end of a link on default settings. */
function expectNoFault(events, forward, { rohc, link, seed = 1, reverseDelayMs = 1 } = {}) {
  const setup = { seed, rohc: { mode: 'r', ...rohc }, link: { negotiate: true, ...link } };
  const path = new LinkPath(build, setup, [forward, outage(0, 0, reverseDelayMs)]);
  for (const [atMs, event] of events.sort((a, b) => a[0] - b[0])) {
    path.runUntil(START_MS + atMs);
    if (event === 'restart') path.restart(0);
    else path.send(event);
  }
  path.runUntil(path.nowMs + 12_000);
  const { sent, arrived, wrong, undelivered, excused } = path.tally;
  expect({ wrong, undelivered, excused }).toEqual({ ...NO_FAULTS, excused: 0 });
  expect(arrived).toBeGreaterThan(0);
  expect(arrived).toBeLessThan(sent);
}

describe('an ACK is not taken for the next flow on its CID', () => {
  test('when it has waited for 100 s', () => {
    const events = [
      [0, steadyFlow('esp', 1, 1)(0)],
      ...every(200, 100_000, 500, steadyFlow('esp', 2, 1)),
      ...every(10, 100_050, 2, steadyFlow('udp', 9)),
    ];
    expectNoFault(events, outage(99_000, 100_010));
  });

  test.each([false, true])('when it has waited through a long outage (guard: %s)', (guard) => {
    const events = [
      ...every(20, 0, 50_000, steadyFlow('detected-rtp', 9)),
      [9990, steadyFlow('udp', 1)(7)],
      ...every(200, 100_150, 5400, steadyFlow('udp', 2)),
    ];
    expectNoFault(events, outage(9995, 9995 + 16 * 60_000), { link: { guard } });
  });

  test('when five flows have had the CID within a round trip', () => {
    const last = steadyFlow('esp', 6);
    const events = [
      [0, steadyFlow('esp', 1, 1)(0)],
      ...[2, 3, 4, 5].flatMap((k) => every(50, 100 * k - 150, 2, steadyFlow('esp', k, 1000 * k))),
      ...every(50, 450, 2, last),
      ...every(200, 900, 500, (n) => last(n + 2)),
    ];
    expectNoFault(events, outage(490, 510, 300), { rohc: { maxCid: 1 }, reverseDelayMs: 300 });
  });

  test.each(['udp', 'tcp'])('when the sender of a fixed channel has restarted (%s)', (kind) => {
    const events = [
      [0, steadyFlow(kind, 1)(7)],
      [5000, 'restart'],
      ...every(200, 6000, 500, steadyFlow(kind, 2)),
      ...every(10, 6010, 2, steadyFlow('udp', 9)),
    ];
    expectNoFault(events, outage(6000, 6001), { link: { negotiate: false } });
  });
});

test.each(['udp', 'tcp'])('a %s flow heals after an ACK for an IR that never arrived', (kind) => {
  const [pair, other, stranger] = [1, 2, 3].map(() => new Pair({ mode: 'r' }));
  const flow = steadyFlow(kind, 2);
  pair.decompress(stranger.compress(steadyFlow(kind, 1)(7)));
  pair.takeFeedback();
  other.decompress(pair.compress(flow(0)));
  pair.compressor.receiveFeedback(other.takeFeedback(), 0);

  pair.intervalMs = 200;
  pair.sendRange(flow, 1, 100);
  const before = pair.faults;
  pair.sendRange(flow, 100, 1100);
  expect(pair.faults).toEqual(before);
});

describe('the guard drops no good frame', () => {
  const link = { guard: true };

  test('when a restarted sender draws a number in a recent gap', () => {
    const events = [[5599, 'restart'], ...every(20, 0, 600, steadyFlow('udp', 2))];
    for (let seed = 1; seed <= 100; seed++) {
      expectNoFault(events, outage(1000, 5000), { seed, link: { ...link, negotiate: false } });
    }
  });

  test('when the numbers come round into a recent gap', () => {
    const forward = numbered((k) => ((k > 400 && k <= 600) || (k > 700 && k <= 4600) ? 'lost' : 1));
    const events = every(0.2, 0, 5300, steadyFlow('udp', 2));
    expectNoFault(events, forward, { link: { ...link, resequenceMs: 20 } });
  });

  test('that is 50 ms late after forty losses', () => {
    const forward = numbered((k) => (k <= 800 && k % 20 === 0 ? 'lost' : k === 900 ? 51 : 1));
    expectNoFault(every(20, 0, 1000, steadyFlow('detected-rtp', 2)), forward, { link });
  });

  test.each(['v1', 'v2'])('by holding it, with timer-based timestamps in %s', (profiles) => {
    // After the loss the packets are sparse, and their timestamps no longer follow their numbers.
    const events = Array.from({ length: 400 }, (_, n) => {
      const tick = n < 200 ? n : 200 + 8 * (n - 200);
      const ts = 160 * (tick + (n < 200 ? 0 : n % 2));
      return [20 * tick, Buffer.from(ipv4({ id: n }, udp({}, rtp({ sn: n, ts }, payload(20, n)))))];
    });
    expectNoFault(events, outage(3975, 3985), { rohc: { profiles, timerBasedJitterMs: 5 }, link });
  });
});

test('a packet is reassembled after more than 64 segments without a final one', () => {
  const pair = new Pair({ mode: 'r', mtu: 160, mrru: 30_000 });
  const segmentsOf = (packet) => {
    const [segments, out] = [[pair.compress(packet)], new Uint8Array(160)];
    for (let length; (length = pair.compressor.takeSegment(out)) > 0;) {
      segments.push(out.slice(0, length));
    }
    return segments;
  };
  const [long, next] = [11_000, 500].map((size, id) => ipv4({ id }, udp({}, payload(size))));
  const unfinished = segmentsOf(long).slice(0, -1);
  expect(unfinished.length).toBeGreaterThan(64);
  const restored = [...unfinished, ...segmentsOf(next)].map((segment) => pair.decompress(segment));
  expect(sameBytes(restored.at(-1), next)).toBe(true);
});

test('simulate credits a delivery to the undamaged one of two equal packets', async () => {
  const [capture, flow] = [join(scratchFolder(), 'twins.pcap'), steadyFlow('udp', 2)];
  writeFileSync(capture, pcapOf(Array.from({ length: 1000 }, (_, n) => flow(n >> 1))));
  const flags = ['--json', '--capture', capture, '--guard', '--bit-error-rate', '1e-4'];
  const [run] = JSON.parse((await rohcd(['simulate', ...flags])).stdout).runs;
  expect(run).toMatchObject(NO_FAULTS);
  expect(run.drops.damaged).toBeGreaterThan(0);
});
