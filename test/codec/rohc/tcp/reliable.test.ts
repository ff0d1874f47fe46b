import { describe, expect, test } from 'vitest';
import { Decompressor } from '../../../../src/index.ts';
import { Channel } from '../../../../src/lab/channel.ts';
import { EXPERIMENTS } from '../../../../src/lab/experiments.ts';
import { Random } from '../../../../src/lab/random.ts';
import { builtInTraffic } from '../../../../src/lab/traffic/index.ts';
import { FeedbackUrgency } from '../../../../src/codec/rohc/feedback.ts';
import { NO_FAULTS, Pair, sameBytes } from '../../../support/pair.ts';
import { segment, SEQ } from './segments.ts';

const SEEDS = Number(process.env.SEEDS ?? 1);

/** Built-in traffic over a channel model, on virtual time. */
function run({ forward, reverse }, spec, seed) {
  const pair = new Pair({ mode: 'r' });
  const there = new Channel(forward, new Random(seed, 0));
  const back = new Channel(reverse, new Random(seed, 1));
  const result = { arrived: 0, ...NO_FAULTS };
  for (const { atMs, bytes } of builtInTraffic(spec, seed)) {
    pair.nowMs = atMs;
    for (let got; (got = back.receive(atMs));) pair.compressor.receiveFeedback(got.bytes, atMs);
    there.send(pair.compress(bytes), atMs, bytes);
    for (let got; (got = there.receive(atMs)); result.arrived++) {
      const restored = pair.decompress(got.bytes);
      if (restored.length === 0) result.undelivered++;
      else if (!sameBytes(restored, got.tag)) result.wrong++;
      if (pair.decompressor.feedbackUrgency) back.send(pair.takeFeedback(), atMs);
    }
  }
  return result;
}

const ROWS = [
  ...EXPERIMENTS.filter(({ forward }) => !forward.reorder),
  { name: 'bursts of 175', forward: { burstLoss: 0.5, burstLength: 175 }, reverse: { loss: 0.5 } },
  { name: 'an outage', forward: { outages: [{ startMs: 2000, durationMs: 20_000 }] }, reverse: {} },
  { name: 'late feedback', forward: { burstLoss: 0.3 }, reverse: { delayMs: 6000, loss: 0.2 } },
  { name: 'no feedback', forward: { burstLoss: 0.3 }, reverse: { loss: 1 } },
];

test.each(ROWS)('every packet that arrives is delivered exactly: $name', (row) => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    for (const kind of ['tcp', 'tcp-acks']) {
      const ipId = ['rising', 'jumping', 'random'][(seed - 1) % 3];
      const { arrived, ...faults } = run(row, { kind, ipId, packets: 4000 }, seed);
      expect(arrived).toBeGreaterThan(500);
      expect(faults).toEqual(NO_FAULTS);
    }
  }
});

const data = (i, fields) => segment({ id: (7 + i) & 0xffff, seq: SEQ + 8 * i, size: 8, ...fields });
const sizesOf = (sent) => sent.map(({ headerSize }) => headerSize);
/** seq_2 and the checksum. */
const STEADY = 5;

function established(options) {
  const pair = new Pair({ mode: 'r', ...options });
  pair.sendRange(data, 0, 20);
  return pair;
}

describe('an MSN that is misread', () => {
  test.each([11, 12, 15, 16, 17, 32, 240, 252, 256, 4096])(
    'after %i losses does no harm, and is soon set right',
    (losses) => {
      const pair = established();
      pair.sendRange(data, 20, 20 + losses, { lost: true });
      const sent = pair.sendRange(data, 20 + losses, 60 + losses);
      expect(pair.faults).toEqual(NO_FAULTS);
      expect(sizesOf(sent.slice(20))).toEqual(Array(20).fill(STEADY));
    },
  );

  test.each([11, 12, 13, 14, 15, 240, 252])(
    'after %i losses never acknowledges a later change that was lost',
    (losses) => {
      // Eight bits of an MSN from just before the window would match a packet 250 or so later.
      for (let from = 20; from < 24; from++) {
        const pair = established();
        pair.sendRange(data, 20, from);
        pair.feedbackLag = 400;
        const arriving = from + losses;
        pair.sendRange(data, from, arriving, { lost: true });
        pair.send(data(arriving));
        const changed = (i) => data(i, { ttl: 1 });
        pair.sendRange(changed, arriving + 1, arriving + 420, { lost: true });
        pair.send(changed(arriving + 420));
        expect(pair.faults).toEqual(NO_FAULTS);
      }
    },
  );
});

test('headers are short again after more unacknowledged packets than the MSN can number', () => {
  const pair = established();
  const same = segment({ size: 8 });
  const out = new Uint8Array(100);
  for (let i = 0; i < 200_000; i++) pair.compressor.compress(same, out, pair.nowMs);
  let headerSize = Infinity;
  for (let i = 0; i < 40_000 && headerSize > STEADY; i++) ({ headerSize } = pair.send(same));
  // The flow has moved to a CID whose ACKs name one header. Add-CID, and rnd_2 for a zero IP-ID.
  expect(pair.compressor.flows()).toMatchObject([{ cid: 1 }]);
  expect(headerSize - 1).toBe(4);
  expect(pair.faults).toEqual(NO_FAULTS);
});

test('with many packets in flight the IP-ID goes whole, beside a short base header', () => {
  const pair = established();
  pair.feedbackLag = 400;
  const sizes = sizesOf(pair.sendRange(data, 20, 3000).slice(-500));
  // rnd_1, the IP-ID and the checksum; the rest are the IR-DYNs that look for a misread MSN.
  expect(sizes.filter((size) => size === 8).length).toBeGreaterThan(480);
  pair.feedbackLag = 0;
  expect(sizesOf(pair.sendRange(data, 3000, 3100)).at(-1)).toBe(STEADY);
  expect(pair.faults).toEqual(NO_FAULTS);
});

test('a reused CID has IRs until one is acknowledged, whatever comes late for its last flow', () => {
  const pair = established({ maxCid: 0, idleTimeoutMs: 1000 });
  pair.feedbackLag = 600;
  pair.sendRange(data, 20, 620);
  pair.nowMs += 2000;
  const other = (i) => data(i, { source: [10, 0, 0, 1] });
  const sent = pair.sendRange(other, 0, 700, { lost: true });
  expect(new Set(sent.map(({ rohc }) => rohc[0]))).toEqual(new Set([0xfd]));
  pair.sendRange(other, 700, 710);
  expect(pair.faults).toEqual(NO_FAULTS);
});

test.each(['o', 'r'])('in mode %s a restarted decompressor loses one packet', (mode) => {
  const pair = established({ mode });
  pair.decompressor = new Decompressor({ mode });
  expect(sizesOf(pair.sendRange(data, 20, 40)).at(-1)).toBe(STEADY);
  expect(pair.faults).toEqual({ undelivered: 1, wrong: 0 });
});

test('the first IR is not worth a frame of feedback, a second is, and routine ACKs can wait', () => {
  const pair = new Pair({ mode: 'r' });
  const urgencies = Array.from({ length: 12 }, (_, i) => {
    pair.decompress(pair.compress(data(i)));
    const urgency = pair.decompressor.feedbackUrgency;
    if (urgency !== FeedbackUrgency.None) pair.compressor.receiveFeedback(pair.takeFeedback(), 0);
    return urgency;
  });
  const { None, Lazy, Prompt } = FeedbackUrgency;
  const routine = [None, None, None, Lazy];
  expect(urgencies).toEqual([None, Prompt, ...routine, ...routine, None, None]);
});
