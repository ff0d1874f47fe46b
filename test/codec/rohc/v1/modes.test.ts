import { describe, expect, test } from 'vitest';
import { Decompressor } from '../../../../src/index.ts';
import { Random } from '../../../../src/lab/random.ts';
import { FeedbackUrgency } from '../../../../src/codec/rohc/feedback.ts';
import { NO_FAULTS, Pair } from '../../../support/pair.ts';
import { datagram, LOST, sizes, voice } from './flows.ts';

const FLOWS = Object.entries({ UDP: datagram, RTP: voice });
const modeOf = (pair) => pair.compressor.flows()[0].mode;
const isIr = ({ rohc }) => rohc[0] === 0xfd;

describe.each(FLOWS)('%s', (_, flow) => {
  test.each(['uo', 'ur', 'ou', 'or', 'ru', 'ro'])(
    'goes through transition %s under loss both ways',
    ([from, to]) => {
      for (let seed = 0; seed < 10; seed++) {
        const random = new Random(seed);
        const pair = new Pair({ mode: from });
        pair.feedbackLag = seed;
        pair.sendRange(flow, 0, 60);
        expect(modeOf(pair)).toBe(from);
        pair.decompressor.requestMode(to);
        for (let i = 60; i < 400; i++) {
          pair.send(flow(i), { lost: random.chance(0.3), feedbackLost: random.chance(0.5) });
        }
        expect(modeOf(pair)).toBe(to);
        expect(Math.min(...sizes(pair.sendRange(flow, 400, 420)))).toBe(3);
        expect(pair.faults).toEqual(NO_FAULTS);
      }
    },
  );

  test('in mode r sends IRs for as long as no feedback comes, and all are delivered', () => {
    const pair = new Pair({ mode: 'r' });
    expect(pair.sendRange(flow, 0, 300, { feedbackLost: true }).every(isIr)).toBe(true);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('in mode r is exact after an outage longer than its sequence numbers', () => {
    const pair = new Pair({ mode: 'r' });
    pair.sendRange(flow, 0, 50);
    const out = new Uint8Array(200);
    for (let i = 50; i < 70_050; i++) pair.compressor.compress(flow(i), out, 20 * i);
    pair.nowMs = 20 * 70_050;
    const last = pair.sendRange(flow, 70_050, 70_070).at(-1);
    // No ACK on CID 0 names one header any more, so the flow has moved: Add-CID, and 3 octets.
    expect([last.rohc[0], last.headerSize - 1]).toEqual([0xe1, 3]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('in mode r sends sparse, short ACKs that may wait for a ride', () => {
    const pair = new Pair({ mode: 'r' });
    pair.sendRange(flow, 0, 50);
    const acks = [];
    for (let i = 50; i < 450; i++) {
      pair.decompress(pair.compress(flow(i)));
      expect(pair.decompressor.feedbackUrgency).not.toBe(FeedbackUrgency.Prompt);
      const feedback = pair.takeFeedback();
      pair.compressor.receiveFeedback(feedback, pair.nowMs);
      if (feedback.length > 0) acks.push(feedback.length);
    }
    expect(acks).toEqual(Array(10).fill(2));
  });

  test.each(['o', 'r'])('in mode %s recovers from a restart of the decompressor', (mode) => {
    const pair = new Pair({ mode });
    pair.sendRange(flow, 0, 60);
    pair.decompressor = new Decompressor({ mode });
    expect(pair.sendRange(flow, 60, 80).at(-1).headerSize).toBe(3);
    expect(pair.faults).toEqual({ undelivered: 1, wrong: 0 });
  });

  test.each([20, 200, 1500])(
    'in mode u is joined within 5 s, at one packet in %i ms',
    (intervalMs) => {
      for (const joinAt of [5, 130, 777]) {
        const pair = new Pair({ mode: 'u' });
        pair.intervalMs = intervalMs;
        pair.sendRange(flow, 0, joinAt, LOST);
        pair.sendRange(flow, joinAt, joinAt + 300);
        expect(pair.undelivered * intervalMs).toBeLessThan(5000);
        expect(pair.wrong).toBe(0);
      }
    },
  );

  test.each(['u', 'o'])(
    'in mode %s repairs a wrap of the sequence number from the time',
    (mode) => {
      for (const burst of [17, 40, 100, 1000]) {
        const pair = new Pair({ mode });
        pair.sendRange(flow, 0, 60);
        pair.sendRange(flow, 60, 60 + burst, LOST);
        pair.sendRange(flow, 60 + burst, 70 + burst);
        expect(pair.faults).toEqual(NO_FAULTS);
      }
    },
  );

  test('in mode o takes no pause for a loss', () => {
    const pair = new Pair({ mode: 'o' });
    for (let i = 0; i < 2000; i++) {
      if (i % 20 === 19) pair.nowMs += 16 * (i % 7) * pair.intervalMs;
      pair.send(flow(i));
    }
    expect(pair.faults).toEqual(NO_FAULTS);
  });
});

test('refreshes in mode u start fast and back off', () => {
  const pair = new Pair({ mode: 'u' });
  pair.intervalMs = 1;
  const irs = pair.sendRange(datagram, 0, 800).flatMap((sent, i) => (isIr(sent) ? [i] : []));
  expect(irs).toEqual([0, 1, 2, 3, 19, 51, 115, 243, 499, 755]);
});

test('a reference that a damaged packet has moved is given up for the one before', () => {
  const pair = new Pair({ mode: 'o' });
  pair.sendRange(voice, 0, 60);
  // A header from far ahead that passes its CRC stands for damage that the CRC missed.
  const twin = new Pair({ mode: 'o' });
  const ahead = twin.sendRange(voice, 0, 70).at(-1).rohc;
  pair.nowMs += 10 * pair.intervalMs;
  expect(pair.decompress(ahead)).toEqual(voice(69));
  pair.sendRange(voice, 60, 70);
  expect(pair.faults).toEqual(NO_FAULTS);
});

test.each([3, 30, 150])(
  'a talkspurt whose first %i packets are lost is found from the time',
  (lost) => {
    const pair = new Pair({ mode: 'o' });
    pair.sendRange(voice, 0, 60);
    pair.nowMs += 75 * pair.intervalMs;
    const resumed = (i) => voice(i, { ts: 160 * (i + 75) });
    pair.sendRange(resumed, 60, 60 + lost, LOST);
    pair.sendRange(resumed, 60 + lost, 70 + lost);
    expect(pair.faults).toEqual(NO_FAULTS);
  },
);

test('a damaged context is reported at once, and then seldom', () => {
  const pair = new Pair({ mode: 'o' });
  pair.sendRange(datagram, 0, 30);
  const changed = (i) => datagram(i, { ttl: 9 });
  pair.sendRange(changed, 30, 38, LOST);
  pair.intervalMs = 10;
  const sent = pair.sendRange(changed, 38, 138, { feedbackLost: true });
  const nacks = sent.flatMap(({ feedback }, i) => (feedback[1] >> 6 === 1 ? [i] : []));
  expect(nacks[0]).toBe(sent.findIndex(({ restored }) => restored.length === 0));
  expect(nacks.length).toBeGreaterThan(3);
  expect(nacks.length).toBeLessThan(10);
});

test('mode o repeats a change more often once it has seen loss, and less again when that ends', () => {
  const pair = new Pair({ mode: 'o' });
  let next = 0;
  const send = (count, ttl, fate) =>
    pair.sendRange((i) => datagram(i, { ttl }), next, (next += count), fate);
  const repetitions = (ttl) => sizes(send(20, ttl)).filter((size) => size > 3).length;
  send(30, 1);
  expect(repetitions(2)).toBe(3);
  send(6, 2, LOST);
  send(5, 2);
  expect(repetitions(3)).toBe(7);
  send(3000, 3);
  expect(repetitions(4)).toBe(3);
});

test('timer-based timestamps keep a talkspurt short after any silence', () => {
  const firstAfterSilence = (options) => {
    const pair = new Pair({ mode: 'o', ...options });
    pair.sendRange(voice, 0, 100);
    pair.nowMs += 30_000 * pair.intervalMs;
    const sent = pair.sendRange((i) => voice(i, { ts: 160 * (i + 30_000) }), 100, 110);
    expect(pair.faults).toEqual(NO_FAULTS);
    return sent[0].headerSize;
  };
  const idleTimeoutMs = 3_600_000;
  expect(firstAfterSilence({ idleTimeoutMs, timerBasedJitterMs: 40 })).toBe(4);
  expect(firstAfterSilence({ idleTimeoutMs })).toBeGreaterThan(6);
});
