import { describe, expect, test } from 'vitest';
import { Code } from '../../src/link/native/wire/control.ts';
import { pingAcrossModem } from './modem.ts';
import {
  codeOf,
  datagram,
  isControl,
  KEY,
  pair,
  peer,
  seeds,
  Segment,
  unsettledPair,
  voice,
} from './segment.ts';

const HOUR_MS = 3_600_000;
const countOf = (station, code) => station.sent.filter((frame) => codeOf(frame) === code).length;

describe.each([
  ['without', {}],
  ['with', { key: KEY }],
])('%s a key', (_, settings) => {
  test.each([
    { pingMs: 1000 },
    { pingMs: 1000, halfDuplex: true },
    { pingMs: 30_000, halfDuplex: true, delayMs: 2000 },
  ])('at 1200 bit/s, a ping takes under 20 s and 24 control messages (%j)', (modem) => {
    for (const headStartMs of [0, 5000, -2000]) {
      const { a, b, ...result } = pingAcrossModem(settings, { ...modem, headStartMs });
      expect(result.answeredMs).toBeLessThan(20_000);
      expect(result.controlMessages).toBeLessThanOrEqual(24);
      expect([a.peer().state, b.peer().state]).toEqual(['up', 'up']);
    }
  });

  test('a restart on a fast link that loses a tenth of its frames heals within 1 s', () => {
    for (const seed of seeds(10)) {
      const { segment, a, b } = pair(settings, { seed, delayMs: 5 });
      segment.loses = () => segment.random.chance(0.1);
      (seed % 2 ? a : b).start();
      segment.repeat(0, 10, (index) => a.send(voice(1, 2, index)), 100);
      expect([a.peer().state, b.peer().state]).toEqual(['up', 'up']);
    }
  });
});

describe('the round trip', () => {
  test('is unknown until the peer answers, and then measured at both ends', () => {
    expect(new Segment().add(1, { peers: [peer(2)] }).peer().roundTripMs).toBeUndefined();
    const { a, b } = pair({}, { delayMs: 300 });
    expect([a.peer().roundTripMs, b.peer().roundTripMs]).toEqual([600, 600]);
  });

  test('is measured again on a link that is too busy for keepalives', () => {
    const { segment, a, b } = pair();
    segment.impair(a, b, { delayMs: 401 });
    const talk = () => [a.send(datagram(1, 2, 1200)), b.send(datagram(2, 1, 1200))];
    segment.repeat(0, 45, talk, 1000);
    expect(a.peer().roundTripMs).toBeCloseTo(102);
  });

  test('of 12 s makes no peer silent', () => {
    const { segment, a, b } = pair({}, { delayMs: 6000 });
    segment.run(600_000);
    expect([...a.eventTypes, ...b.eventTypes]).toEqual([]);
  });
});

describe('retries', () => {
  test('of stations that start together fall out of step', () => {
    const segment = new Segment();
    const stations = [1, 2, 3].map((n) => segment.add(n, { peers: [peer(9)] }));
    segment.run(2000);
    expect(new Set(stations.map(({ link }) => link.nextDeadlineMs)).size).toBe(3);
  });

  test('leave a link of known rate the time to carry them', () => {
    const segment = new Segment();
    const a = segment.add(1, { peers: [peer(2)], rateKbps: 0.3 });
    segment.run(7900);
    expect(countOf(a, Code.Hello)).toBe(1);
  });

  test('wait, but not for ever, while a slow link delivers what the peer has repeated', () => {
    const { segment, a, b } = unsettledPair({}, { delayMs: 500 });
    segment.loses = (frame) => codeOf(frame) === Code.ConfigureAck;
    segment.run(2600);
    const echo = b.sent.find((frame) => codeOf(frame) === Code.EchoRequest);
    b.kill();
    a.clear();
    segment.repeat(0, 20, () => a.receive(echo), 500);
    expect(a.sent.filter((frame) => codeOf(frame) !== Code.ConfigureAck)).toEqual([]);
    segment.repeat(0, 6, () => a.receive(echo), 500);
    expect(countOf(a, Code.ConfigureRequest)).toBe(1);
  });

  test('to a dead peer with a key take under 10 kB an hour, though traffic waits', () => {
    const segment = new Segment();
    const a = segment.add(1, { peers: [peer(2)], key: KEY });
    const packet = datagram(1, 2);
    segment.repeat(0, 1800, () => a.send(packet), 2000);
    expect(a.status.totals.sent.wireBytes).toBeLessThan(10_000);
  });
});

test.each([
  ['Hello', Code.Hello, Code.Offer],
  ['Echo-Request', Code.EchoRequest, Code.EchoReply],
  ['Configure-Request', Code.ConfigureRequest, Code.ConfigureAck],
])('copies of a %s get one answer in a round trip, and a retry another', (_, question, answer) => {
  const { segment, a, b } = pair({}, { delayMs: 100 });
  a.start();
  // A Hello counts only until its session is there.
  if (question !== Code.Hello) segment.run(5000);
  const frame = a.sent.findLast((sent) => codeOf(sent) === question);
  segment.loses = () => true;
  a.kill();
  b.clear();
  segment.repeat(0, 19, () => b.receive(frame), 10);
  expect(countOf(b, answer)).toBe(1);
  segment.run(200);
  b.receive(frame);
  expect(countOf(b, answer)).toBe(2);
});

describe('without keepalives', () => {
  const QUIET = { keepaliveMs: 0 };

  test.each([{}, { key: KEY }, { peers: [], maxDiscoveredPeers: 2 }])(
    'an idle link is silent, and stays up (%#)',
    (settings) => {
      const { segment, a, b } = pair({ ...QUIET, ...settings });
      segment.run(120_000);
      segment.repeat(0, 20, (index) => a.send(voice(1, 2, index)));
      segment.run(2000);
      [a, b].forEach((station) => station.clear());
      segment.run(HOUR_MS);
      expect([...a.sent, ...b.sent]).toEqual([]);
      expect([a.peer().state, b.peer().state]).toEqual(['up', 'up']);
    },
  );

  test('a dead peer is probed only while traffic goes unanswered', () => {
    const { segment, a, b } = pair(QUIET);
    b.kill();
    segment.run(HOUR_MS);
    expect(a.peer().state).toBe('up');
    segment.repeat(0, 3, (index) => a.send(voice(1, 2, index)), 1000);
    segment.run(30_000);
    expect(a.eventTypes).toEqual(['peer_silent']);
    a.clear();
    segment.run(HOUR_MS);
    expect(a.sent).toEqual([]);
  });

  test('a peer that never answered is left alone until there is traffic for it', () => {
    const { segment, a, b } = pair({ ...QUIET, key: KEY });
    segment.loses = () => true;
    [a, b].forEach((station) => station.start());
    segment.run(120_000);
    a.clear();
    segment.run(HOUR_MS);
    expect(a.sent).toEqual([]);
    segment.loses = () => false;
    a.send(datagram(1, 2));
    segment.run(100);
    expect(b.delivered).toEqual(a.offered);
  });

  test('a reload brings them back, at its interval', () => {
    const { segment, a } = pair(QUIET);
    a.reconfigure({ keepaliveMs: 5000 });
    segment.run(70_000);
    expect(a.sent.filter(isControl).length).toBeGreaterThanOrEqual(10);
    expect(a.sent.filter(isControl).length).toBeLessThanOrEqual(15);
  });
});
