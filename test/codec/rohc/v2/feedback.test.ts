import { describe, expect, test } from 'vitest';
import { Decompressor } from '../../../../src/index.ts';
import { FeedbackUrgency } from '../../../../src/codec/rohc/feedback.ts';
import { NO_FAULTS } from '../../../support/pair.ts';
import {
  DATA,
  datagram,
  feedback2,
  FIRST_MSN,
  headerSizes,
  rtpPair,
  SETTLED as N,
  settled,
  v2Pair,
  voice,
} from './support.ts';

const [ACK, NACK, STATIC_NACK] = [0, 1, 2];
const [IR, CO_REPAIR] = [0xfd, 0xfb];

/** Delivers a packet, and returns how urgent the feedback for it is. */
function urgencyAfter(pair, packet) {
  pair.decompress(pair.compress(packet));
  const urgency = pair.decompressor.feedbackUrgency;
  pair.takeFeedback();
  return urgency;
}

describe('the decompressor', () => {
  test('acknowledges an IR with 14 bits, and a steady flow sparsely with 8', () => {
    const results = v2Pair({ mode: 'r' }).sendRange(datagram, 0, 100);
    expect(results[0].feedback).toEqual(feedback2(ACK, FIRST_MSN));
    expect(results[10].feedback).toEqual(Uint8Array.of(0xf1, FIRST_MSN + 10));
    expect(results.filter(({ feedback }) => feedback.length > 0)).toHaveLength(10);
    expect(headerSizes(results.slice(1))).toEqual(Array(99).fill(1));
  });

  test.each(['o', 'r'])('spends no frame on the first IR alone in mode %s', (mode) => {
    const pair = v2Pair({ mode });
    expect(urgencyAfter(pair, datagram(0))).toBe(FeedbackUrgency.None);
    expect(urgencyAfter(pair, datagram(1))).toBe(FeedbackUrgency.Prompt);
  });

  test('hurries the ACK of a change, but not a routine one', () => {
    const pair = v2Pair({ mode: 'r' });
    pair.sendRange(datagram, 0, 10);
    expect(urgencyAfter(pair, datagram(10))).toBe(FeedbackUrgency.None);
    expect(urgencyAfter(pair, datagram(11, { ttl: 1 }))).toBe(FeedbackUrgency.Prompt);
  });

  test.each([
    ['UDP', datagram, 38],
    ['RTP', voice, 22],
  ])('spends few frames on a one-way %s flow, whose headers stay short', (_, packetAt, gap) => {
    const pair = settled(rtpPair({ mode: 'r' }), packetAt);
    let frames = 0;
    for (let n = N; n < N + 10 * gap; n++) {
      const rohc = pair.compress(packetAt(n));
      expect(rohc.length - DATA.length).toBeLessThanOrEqual(2);
      expect(pair.decompress(rohc)).toEqual(packetAt(n));
      if (pair.decompressor.feedbackUrgency === FeedbackUrgency.None) continue;
      pair.compressor.receiveFeedback(pair.takeFeedback(), pair.nowMs);
      frames++;
    }
    expect(frames).toBeLessThanOrEqual(10);
  });

  test('says nothing in mode u, and nothing of a steady flow in mode o', () => {
    const sizes = (pair) => pair.sendRange(datagram, N, 100).map(({ feedback }) => feedback.length);
    expect(Math.max(...sizes(v2Pair({ mode: 'u' })))).toBe(0);
    expect(Math.max(...sizes(settled(v2Pair(), datagram)))).toBe(0);
  });

  test('answers a failed CRC with one NACK, and gives up weak CRCs after a few', () => {
    const pair = settled(v2Pair(), datagram);
    const damaged = pair.compress(datagram(N));
    const intact = damaged.slice();
    damaged[0] ^= 1;
    const feedback = [1, 2, 3].map(() => (pair.decompress(damaged), pair.takeFeedback()));
    expect(feedback).toEqual([
      feedback2(NACK, FIRST_MSN + N - 1),
      Uint8Array.of(),
      Uint8Array.of(),
    ]);
    expect(pair.decompress(intact)).toHaveLength(0);
    expect(pair.decompressor.stats.drops).toMatchObject({ crc_mismatch: 3, context_damaged: 1 });

    pair.compressor.receiveFeedback(feedback[0], pair.nowMs);
    expect(pair.send(datagram(N + 1)).rohc[0]).toBe(CO_REPAIR);
    pair.sendRange(datagram, N + 2, 2 * N);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test.each(['o', 'r'])('loses one packet when it restarts in mode %s', (mode) => {
    const pair = settled(v2Pair({ mode }), datagram);
    pair.decompressor = new Decompressor({ profiles: 'v2', mode });
    const results = pair.sendRange(datagram, N, 2 * N);
    expect(results[0].feedback).toEqual(feedback2(STATIC_NACK, 0, [0x30]));
    expect(pair.faults).toEqual({ undelivered: 1, wrong: 0 });
  });

  test('leaves its context alone when the output has no room', () => {
    const pair = settled(v2Pair(), datagram);
    const rohc = pair.compress(datagram(N, { ttl: 1 }));
    const out = new Uint8Array(100);
    expect(pair.decompressor.decompress(rohc, out, pair.nowMs, 0, rohc.length, 0, 10)).toBe(0);
    expect(out.subarray(10)).toEqual(new Uint8Array(90));
    expect(pair.decompressor.stats.drops.too_large).toBe(1);
    expect(pair.decompress(rohc)).toEqual(datagram(N, { ttl: 1 }));
  });
});

describe('the compressor', () => {
  test.each([
    ['a NACK with co_repair', feedback2(NACK, FIRST_MSN + N - 1), CO_REPAIR],
    ['a STATIC-NACK with an IR', feedback2(STATIC_NACK, FIRST_MSN + N - 1), IR],
    ['a NACK that names no packet with an IR', feedback2(NACK, 0, [0x30]), IR],
  ])('answers %s', (_, feedback, type) => {
    const pair = settled(v2Pair(), datagram);
    pair.compressor.receiveFeedback(feedback, pair.nowMs);
    expect(pair.send(datagram(N)).rohc[0]).toBe(type);
  });

  test.each([
    ['an unknown option', [0x50]],
    ['an option twice', [0x30, 0x30]],
  ])('discards feedback with %s', (_, options) => {
    const pair = settled(v2Pair(), datagram);
    pair.compressor.receiveFeedback(feedback2(STATIC_NACK, 0, options), pair.nowMs);
    expect(pair.compressor.stats.feedbackRejected).toBe(1);
    expect(pair.send(datagram(N)).headerSize).toBe(1);
  });

  test.each([0x20, 0x90])('stops compressing a flow on option %d', (option) => {
    const pair = settled(v2Pair(), datagram);
    pair.compressor.receiveFeedback(feedback2(ACK, FIRST_MSN + N - 1, [option]), pair.nowMs);
    const { rohc, restored } = pair.send(datagram(N));
    expect(rohc.length).toBeGreaterThan(restored.length);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('sends only IRs in mode r until one is acknowledged', () => {
    const pair = v2Pair({ mode: 'r' });
    const results = pair.sendRange(datagram, 0, 50, { feedbackLost: true });
    expect(results.every(({ rohc }) => rohc[0] === IR)).toBe(true);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('refreshes a one-way flow, so that a late receiver is in step within 5 s', () => {
    const pair = v2Pair({ mode: 'u' });
    pair.sendRange(datagram, 0, 1000, { lost: true });
    pair.sendRange(datagram, 1000, 1500);
    expect(pair.undelivered * pair.intervalMs).toBeLessThanOrEqual(5000);
    expect(pair.wrong).toBe(0);
  });

  test('refreshes in mode r too, once the way back has failed', () => {
    const pair = settled(v2Pair({ mode: 'r' }), datagram);
    pair.decompressor = new Decompressor({ profiles: 'v2', mode: 'r' });
    const results = pair.sendRange(datagram, N, 400, { feedbackLost: true });
    expect(results.at(-1).restored).toEqual(datagram(399));
  });
});
