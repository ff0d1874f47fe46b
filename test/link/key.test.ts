import { describe, expect, test } from 'vitest';
import { datagram, isRohc, KEY, macOf, mesh, pair, peer, Segment, voice } from './segment.ts';

/** Two-way calls and broadcasts among three stations; returns all that the first has sent. */
function recorded(settings) {
  const segment = new Segment();
  const peersOf = (n) => [1, 2, 3].filter((m) => m !== n).map((m) => peer(m, `10.0.0.${m}/32`));
  const [a, b, c] = [1, 2, 3].map((n) =>
    segment.add(n, { key: KEY, peers: peersOf(n), ...settings }),
  );
  segment.run(1000);
  const talk = (index) => {
    a.send(voice(1, 2, index));
    a.send(voice(1, 255, index));
    b.send(voice(2, 1, index));
  };
  segment.repeat(0, 10, talk);
  // A second session, so that the recording holds the whole of an earlier one.
  a.reconfigure({ guard: true });
  segment.run(100);
  segment.repeat(10, 20, talk);
  segment.run(500);
  expect(b.delivered.length).toBe(40);
  const recording = a.sent.filter((frame) => frame[5] !== 3);
  segment.settle();
  return { segment, a, b, c, recording };
}

/** Nothing is delivered, no channel is reset, and the call goes on. */
function expectNoEffect({ segment, a, b }, interfere) {
  const flows = () => [a.link.flows(), b.link.flows()];
  const before = flows();
  interfere();
  segment.run(1000);
  expect([a.delivered, b.delivered]).toEqual([[], []]);
  expect([...a.eventTypes, ...b.eventTypes].filter((type) => type !== 'unknown_sender')).toEqual(
    [],
  );
  expect(flows()).toEqual(before);
  segment.repeat(20, 30, (index) => a.send(voice(1, 2, index)));
  segment.run(1000);
  expect(b.delivered).toEqual(a.offered);
}

const readdress = (frame, to, from) =>
  Uint8Array.of(...macOf(to), ...macOf(from), ...frame.slice(12));

describe.each([
  ['Ethernet', {}],
  ['fixed Ethernet', { negotiate: false }],
  ['UDP', { carrier: 'udp' }],
  ['fixed UDP', { carrier: 'udp', negotiate: false }],
])('with a key on %s', (_, settings) => {
  test('replayed frames have no effect', () => {
    const world = recorded(settings);
    expectNoEffect(world, () => {
      for (const frame of [...world.recording, ...world.recording.toReversed()]) {
        world.b.receive(frame);
        world.segment.run(5);
      }
    });
    expect(world.b.drops.replayed).toBeGreaterThan(0);
  });

  test.each(['a', 'b'])('nor have they after %s has restarted', (end) => {
    const world = recorded(settings);
    const replay = () => world.recording.forEach((frame) => world.b.receive(frame));
    world[end].start();
    replay();
    expect(world.b.delivered).toEqual([]);
    // On a fixed channel, only a packet shows the other end that its contexts are gone.
    world.a.send(voice(1, 2, 19));
    world.segment.settle();
    expectNoEffect(world, replay);
  });

  test('frames turned back on their sender have no effect', () => {
    const world = recorded(settings);
    expectNoEffect(world, () => {
      for (const frame of world.recording) world.a.receive(readdress(frame, 1, 2));
    });
  });

  test('frames with any bit altered, cut short or lengthened have no effect', () => {
    const world = recorded(settings);
    const { segment, a, b } = world;
    segment.loses = () => true;
    a.send(voice(1, 2, 99));
    a.send(voice(1, 255, 99));
    a.call((link, nowMs) => link.wake(nowMs));
    const unseen = a.sent.filter((frame) => frame[5] !== 3);
    segment.loses = () => false;
    a.clear();
    expectNoEffect(world, () => {
      for (const frame of unseen) {
        for (let bit = 8 * 14; bit < 8 * frame.length; bit++) {
          b.receive(frame.with(bit >> 3, frame[bit >> 3] ^ (1 << (bit % 8))));
        }
        b.receive(frame.slice(0, -1));
        b.receive(Uint8Array.of(...frame, 0));
      }
    });
  });

  test.each([undefined, KEY.toReversed()])('an impostor has no effect (%#)', (key) => {
    const world = recorded(settings);
    const elsewhere = pair({ ...settings, key });
    elsewhere.a.start();
    elsewhere.segment.repeat(0, 10, (index) => elsewhere.a.send(voice(1, 2, index)));
    elsewhere.a.stop();
    expectNoEffect(world, () => {
      for (const frame of elsewhere.a.sent) {
        world.b.call((link, nowMs) => link.receive(frame, 0, frame.length, nowMs));
      }
    });
    expect(world.b.drops.unauthenticated).toBeGreaterThan(5);
  });
});

describe('with a key', () => {
  test("a frame for one peer is refused by another, and as another's", () => {
    const { segment, stations } = mesh(3, { key: KEY, negotiate: false });
    const [a, b, c] = stations;
    segment.loses = () => true;
    a.send(datagram(1, 2));
    c.receive(readdress(a.sent[0], 3, 1));
    b.receive(readdress(a.sent[0], 2, 3));
    expect([b.drops, c.drops]).toEqual([{ unauthenticated: 1 }, { unauthenticated: 1 }]);
  });

  test('there is no fallback: packets wait for the peer', () => {
    const segment = new Segment();
    const a = segment.add(1, { key: KEY, peers: [peer(2)] });
    segment.repeat(0, 10, (index) => a.send(voice(1, 2, index)));
    expect(a.peer().counters.sent.packets).toBe(0);
    const b = segment.add(2, { key: KEY, peers: [peer(1)] });
    segment.run(100);
    expect(b.delivered).toEqual(a.offered);
  });

  test('a peer without it says so', () => {
    const { a, b } = pair({ key: KEY }, { b: { key: undefined } });
    expect([Object.keys(a.drops), Object.keys(b.drops)]).toEqual([['unauthenticated'], ['no_key']]);
  });

  test('reordered frames are no replays', () => {
    const { segment, a, b } = pair({ key: KEY, guard: true });
    segment.impair(a, b, { reorder: 0.3, duplicate: 0.1 });
    segment.repeat(0, 1000, (index) => a.send(voice(1, 2, index)));
    segment.run(2000);
    expect(b.delivered).toEqual(a.offered);
  });

  test('a one-way link works, once a slow clock has passed the time of the restart', () => {
    const { segment, a, b } = pair({ key: KEY, negotiate: false, rohc: { mode: 'u' } });
    a.clockErrorMs = -1000;
    b.start();
    segment.repeat(0, 500, (index) => a.send(voice(1, 2, index)));
    expect(b.drops.replayed).toBe(50);
    expect(b.delivered.at(-1)).toEqual(a.offered.at(-1));
    expect(b.sent.filter(isRohc)).toEqual([]);
  });
});
