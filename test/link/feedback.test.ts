// What feedback, contexts and the choice of profile cost on the wire.
import { describe, expect, test } from 'vitest';
import { ipv4, payload, rtp, udp } from '../support/packets.ts';
import { ipOf, isRohc, pair } from './segment.ts';

const cost = (length) => Math.max(60, length);
const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
const between = (from, to, id, content) =>
  ipv4({ source: ipOf(from), destination: ipOf(to), id }, content);
const reading = (id, length, sourcePort = 4000) =>
  between(1, 2, id, udp({ sourcePort }, payload(length)));
const media = (id, sn, ssrc) =>
  between(1, 2, id, udp({}, rtp({ sn, ts: 160 * sn, ssrc }, payload(80))));

/** Sends `count` packets one way, and checks that all are delivered. */
function run(packetAt, count, intervalMs, { delayMs = 50, loses, ...settings } = {}) {
  const { segment, a, b } = pair(settings, { delayMs });
  if (loses) segment.loses = (frame, from) => from === b && isRohc(frame) && loses();
  segment.repeat(0, count, (index) => a.send(packetAt(index)), intervalMs);
  segment.run(2000);
  expect(b.delivered).toEqual(a.offered);
  const [forward, feedback] = [a, b].map(({ sent }) => sent.filter(isRohc));
  const wire = sum([...forward, ...feedback].map(({ length }) => cost(length)));
  const plain = sum(a.offered.map(({ length }) => cost(14 + length)));
  return { forward, feedback, share: wire / plain };
}

describe('a frame of feedback', () => {
  test('is rare where padding hides what it would save', () => {
    const { feedback, share } = run((i) => reading(i, 4), 600, 20);
    expect(feedback.length).toBeGreaterThan(2);
    expect(share).toBeLessThan(1.015);
  });

  test('is soon sent where headers count', () => {
    const { forward } = run((i) => reading(i, 100), 10, 1000);
    expect(forward[4].length).toBeLessThan(forward[0].length - 15);
  });

  test('answers a whole burst of IRs', () => {
    expect(run((i) => reading(i, 100), 400, 1, { delayMs: 300 }).feedback.length).toBeLessThan(5);
  });

  test('is repeated if it is lost', () => {
    let sent = 0;
    const { forward } = run((i) => reading(i, 100), 100, 200, { loses: () => ++sent <= 3 });
    expect(forward.at(-1).length).toBeLessThan(forward[0].length - 15);
  });

  test.each([1, 2, 3, 4, 5, 8])('costs little if every flow ends after %i packets', (packets) => {
    const { share } = run((i) => reading(i, 50, 1000 + Math.floor(i / packets)), 240, 1000);
    expect(share).toBeLessThan(1.03);
  });

  test('takes at most a tenth of a slow way back', () => {
    const jumpy = (i) => reading(i, 100, 1000 + (i >> 4));
    const { feedback } = run(jumpy, 1000, 20, { delayMs: 5 });
    expect(feedback.length).toBeGreaterThan(20);
    const { segment, a, b } = pair({}, { delayMs: 5, b: { rateKbps: 2.4 } });
    segment.repeat(0, 1000, (i) => a.send(jumpy(i)));
    expect(b.sent.filter(isRohc).length).toBeLessThanOrEqual(10);
  });
});

test('flows of one packet draw few ACKs, even on packets that go the other way', () => {
  const { segment, a, b } = pair();
  segment.repeat(0, 300, (i) => {
    a.send(reading(i, 50, 1000 + i));
    b.send(between(2, 1, i, udp({ destinationPort: 1000 + i }, payload(50))));
  });
  expect(b.status.totals.sent.feedbackBytes).toBeGreaterThan(0);
  expect(b.status.totals.sent.feedbackBytes).toBeLessThan(200);
});

test('a datagram every five minutes takes fewer bytes than without rohcd', () => {
  expect(run((i) => reading(i, 24), 100, 300_000).share).toBeLessThan(0.95);
});

test('streams that end within a round trip go as UDP', () => {
  const { forward } = run((i) => media(i, i % 25, 1 + Math.floor(i / 25)), 500, 20, {
    delayMs: 300,
  });
  const headers = forward.slice(250).map(({ length }) => length - 14 - 80);
  expect(sum(headers) / headers.length).toBeLessThan(18);
});
