import { describe, expect, test } from 'vitest';
import { FATE_NAMES } from '../../src/lab/delivery.ts';
import { faultsOf, figuresOf } from '../../src/lab/demo/figures.ts';
import { pad } from '../../src/lab/ethernet.ts';
import { FrameReader } from '../../src/lab/network/frame-reader.ts';
import { countDelivery, observe } from '../../src/lab/network/observation.ts';
import { sumOf } from '../../src/lab/results.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { framesOf, incoming, outgoing } from './recorded-link.ts';

const PORT = 5002;
const trafficOf = (kind, packets, more) => [...builtInTraffic({ kind, packets, ...more }, 1)];
const fatesOf = ({ records }) => records.map(({ fate }) => FATE_NAMES[fate]).join(' ');

function observed({ before, sent, frames, arrivals = frames, delivered }) {
  const reader = new FrameReader();
  reader.read(before);
  const link = incoming(arrivals.map(({ atMs, bytes }) => ({ atMs, bytes: pad(bytes) })));
  const near = { tunnel: outgoing(sent), link: frames };
  return observe(near, { tunnel: incoming(delivered), link }, reader);
}

/** The link frames `framed`, and `choose` says which of its frames arrive. */
function crossing({ sent, framed = sent, choose = (frames) => frames, delivered, ...scenario }) {
  const { before, forward } = framesOf(framed, scenario);
  const arrivals = choose(forward);
  return observed({ before: before[0], sent, frames: forward, arrivals, delivered });
}

describe('what real hosts recorded', () => {
  test.each([
    ['by default', {}],
    ['with a guard and a key', { link: { guard: true, key: new Uint8Array(32) } }],
    ['with other parameters', { rohc: { cid: 'small', profiles: 'v2', mode: 'o' } }],
  ])('tells each fate from the others %s, and the demo fails for ours', (_, scenario) => {
    const sent = trafficOf('testbed', 5);
    const altered = { ...sent[3], bytes: Buffer.from(sent[3].bytes).fill(7, 8, 9) };
    const observation = crossing({
      ...scenario,
      sent,
      framed: sent.slice(1),
      choose: (frames) => frames.slice(1),
      delivered: [altered, sent[4]],
    });
    expect(fatesOf(observation)).toBe('withheld lost undelivered wrong delivered');
    const delivery = countDelivery(observation, PORT);
    expect(delivery).toMatchObject({ sent: 5, arrived: 3, undelivered: 1, wrong: 1 });
    expect(faultsOf(delivery, false)).toHaveLength(4);
  });

  test("does not take the link's loss and duplicates for ours", () => {
    const sent = trafficOf('testbed', 2);
    const choose = (frames) => [frames[1], frames[1]];
    const observation = crossing({ sent, choose, delivered: [sent[1], sent[1]] });
    expect(fatesOf(observation)).toBe('lost delivered');
    expect(faultsOf(countDelivery(observation, PORT), true)).toEqual([]);
  });

  test('follows packets that overtake each other, or are dropped, in the sender', () => {
    const sent = trafficOf('g729', 4, { flows: 4 }).map(({ bytes }) => ({ atMs: 0, bytes }));
    const framed = [sent[3], sent[0], sent[2]];
    const choose = (frames) => frames.slice(1);
    expect(fatesOf(crossing({ sent, framed, choose, delivered: [sent[2]] }))).toBe(
      'undelivered withheld delivered lost',
    );
  });

  test('follows packets that have no payload to be known by', () => {
    const sent = trafficOf('tcp-acks', 40);
    const isKept = (_, index) => index % 4 > 0;
    const choose = (frames) => frames.filter(isKept);
    expect(fatesOf(crossing({ sent, choose, delivered: sent.filter(isKept) }))).toBe(
      Array(10).fill('lost delivered delivered delivered').join(' '),
    );
  });

  test('loses a packet with any of its segments, and all packets with their bundle', () => {
    const choose = (frames) => frames.toSpliced(1, 1);
    const video = trafficOf('video', 2);
    const segments = crossing({ sent: video, link: { mtu: 256 }, choose, delivered: [video[1]] });
    expect(fatesOf(segments)).toBe('lost delivered');
    const sent = trafficOf('g729', 4, { flows: 2 });
    const bundles = crossing({ sent, link: { bundleMs: 5 }, choose, delivered: [sent[0]] });
    expect(fatesOf(bundles)).toBe('delivered undelivered lost lost');
  });

  test('counts a packet that is sent twice twice', () => {
    const [packet] = trafficOf('testbed', 1);
    expect(fatesOf(crossing({ sent: [packet, packet], delivered: [packet] }))).toBe(
      'delivered undelivered',
    );
  });

  test('tells apart equal frames that hold different packets', () => {
    // No checksum, one payload, and a header that comes round again.
    const sent = trafficOf('testbed', 600).map(({ atMs, bytes }) => ({
      atMs,
      bytes: bytes.fill(0, 26),
    }));
    const { before, forward } = framesOf(sent, { rohc: { mode: 'o' } });
    const twins = forward.filter(({ bytes }) => bytes.equals(forward.at(-1).bytes));
    expect(twins.length).toBeGreaterThan(1);
    const arrivals = forward.slice(-1);
    const delivered = sent.slice(-1);
    const observation = observed({ before: before[0], sent, frames: forward, arrivals, delivered });
    expect(countDelivery(observation, PORT)).toMatchObject({ lost: 599, delivered: 1 });
  });

  test('believes the tunnels where it cannot read the frames, and blames the rest on us', () => {
    const sent = trafficOf('testbed', 2);
    const observation = observed({ before: [], sent, frames: [], delivered: [sent[1]] });
    expect([fatesOf(observation), observation.wrong]).toEqual(['withheld delivered', 0]);
  });
});

test("the demo's savings include feedback and padding", () => {
  const sent = trafficOf('g729', 10);
  const { before, ...frames } = framesOf(sent);
  const forward = observed({ before: before[0], sent, frames: frames.forward, delivered: sent });
  const reverse = observed({ before: before[1], sent: [], frames: frames.reverse, delivered: [] });
  const lengths = [...frames.forward, ...frames.reverse].map(({ bytes }) => bytes.length);
  expect(frames.reverse.length).toBeGreaterThan(0);
  expect(figuresOf({ forward, reverse }, { port: PORT, innerHeader: 12 })).toMatchObject({
    packets: 10,
    header: { plain: 400, compressed: sumOf(lengths.map((length) => length - 14)) - 200 },
    wire: { plain: 740, compressed: sumOf(lengths.map((length) => Math.max(60, length))) },
  });
});
