import { describe, expect, test } from 'vitest';
import { Compressor } from '../../../src/index.ts';
import { esp, ipv4, payload, raw, udp } from '../../support/packets.ts';
import { NO_FAULTS, Pair } from '../../support/pair.ts';

const tunnel = (host) => (sn) =>
  ipv4({ destination: [10, 0, 0, host], id: sn }, esp({ spi: host, sn }, payload(20)));
const datagram = (host) => (n) =>
  ipv4({ destination: [10, 0, 0, host], id: n }, udp({}, payload(20, n & 0x3f)));
/** Only profile 0x0000 takes a fragment. */
const fragment = (n) => ipv4({ id: n, fragment: 0x2000 }, raw(17, payload(24)));

const stateOf = ({ compressor }) => compressor.flows()[0].state;

describe('on a reused CID', () => {
  test.each([
    ['the same numbers', tunnel(1), tunnel(2)],
    ['no numbers', fragment, fragment],
  ])('an ACK that was held for an hour is not taken for a flow with %s', (_, first, second) => {
    const pair = new Pair({ mode: 'r', maxCid: 0 });
    pair.decompress(pair.compress(first(1)));
    for (const packet of [datagram(9)(1), datagram(9)(2), second(1), second(2)]) {
      pair.nowMs += 900_000;
      pair.compress(packet);
    }
    pair.compressor.receiveFeedback(pair.takeFeedback(), pair.nowMs);
    expect(stateOf(pair)).toBe('ir');
    pair.sendRange(second, 3, 3000);
    expect(stateOf(pair)).toBe('so');
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('a flow with generated numbers is acknowledged at once', () => {
    const pair = new Pair({ mode: 'r', idleTimeoutMs: 1000 });
    for (let host = 1; host <= 50; host++) {
      pair.nowMs += 2000;
      pair.send(datagram(host)(0), { feedbackLost: host < 50 });
    }
    expect(pair.compressor.flows()).toMatchObject([{ cid: 0, state: 'fo' }]);
  });
});

test('a restarted compressor takes no ACK for ten seconds', () => {
  const pair = new Pair({ mode: 'r' });
  const late = pair.sendRange(tunnel(1), 1, 400, { feedbackLost: true });
  pair.compressor = new Compressor({ mode: 'r', restarted: true });
  for (const [index, { feedback }] of late.entries()) {
    pair.send(tunnel(2)(index + 1), { lost: true });
    pair.compressor.receiveFeedback(feedback, pair.nowMs);
    expect(stateOf(pair)).toBe('ir');
  }
  pair.sendRange(tunnel(2), 400, 520);
  expect(stateOf(pair)).toBe('so');
  expect(pair.faults).toEqual(NO_FAULTS);
});

test.each(['v1', 'v2'])('a context that is discarded in %s is set up again at once', (profiles) => {
  const pair = new Pair({ mode: 'r', profiles });
  pair.send(datagram(1)(0));
  pair.sendRange(datagram(2), 0, 100);
  pair.decompressor.discardContext(pair.decompressor.lastCid, pair.nowMs);
  pair.sendRange(datagram(2), 100, 200);
  expect(pair.faults).toEqual({ undelivered: 1, wrong: 0 });
  expect(pair.compressor.flows()[1]).toMatchObject({ cid: 1, state: 'so' });
});

describe('headers get short again', () => {
  const lastSize = (sent) => sent.at(-1).headerSize;

  test('in mode o, for a flow that began long before its receiver', () => {
    const pair = new Pair({ mode: 'o', restarted: true });
    pair.sendRange(datagram(1), 0, 5000, { lost: true });
    expect(lastSize(pair.sendRange(datagram(1), 5000, 5020))).toBe(3);
  });

  test('after a restart, however many flows follow each other on a CID', () => {
    const pair = new Pair({ mode: 'r', restarted: true, maxCid: 1, idleTimeoutMs: 15 });
    pair.intervalMs = 10;
    let sent;
    for (let flow = 0; flow < 400; flow++) {
      pair.nowMs += 20;
      sent = pair.sendRange(datagram(flow & 0xff), 0, 10, { lost: flow < 100 });
    }
    expect(lastSize(sent)).toBe(3);
  });

  test('for a flow whose number stands still among those of the last one', () => {
    const pair = new Pair({ mode: 'r', idleTimeoutMs: 1000 });
    const same = () => tunnel(1)(7);
    pair.sendRange(same, 0, 10);
    pair.nowMs += 2000;
    expect(lastSize(pair.sendRange(same, 0, 2000))).toBeLessThan(8);
  });
});

test('in mode o, no ACK of the last flow cuts the IRs for a tolerated loss short', () => {
  const pair = new Pair({ mode: 'o', toleratedLoss: 32, maxCid: 1, idleTimeoutMs: 1000 });
  const [, { feedback }] = pair.sendRange(tunnel(1), 1, 200, { feedbackLost: true });
  pair.nowMs += 2000;
  pair.sendRange(tunnel(2), 1, 3, { lost: true });
  pair.compressor.receiveFeedback(feedback, pair.nowMs);
  pair.sendRange(tunnel(2), 3, 300);
  expect(pair.faults).toEqual(NO_FAULTS);
});

describe.each(['v1', 'v2'])('in mode o and %s, a late ACK', (profiles) => {
  test.each([0, 4096, 16_384])('is not taken for a lost header %i numbers on', (jump) => {
    const pair = new Pair({ mode: 'o', toleratedLoss: 16, profiles });
    pair.feedbackLag = 29;
    for (let n = 0; n < 100; n++) {
      pair.send(tunnel(1)(100 + (n < 29 ? n : jump + n - 29)), { lost: n === 29 });
    }
    expect(pair.faults).toEqual(NO_FAULTS);
  });
});
