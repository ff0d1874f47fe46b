import { describe, expect, test } from 'vitest';
import { NATIVE } from '../../src/link/native/link.ts';
import { hex, ipv4, ipv6, payload, raw, udp } from '../support/packets.ts';
import {
  countArrivals,
  datagram,
  etherTypeOf,
  isControl,
  KEY,
  linkSettings,
  pair,
  seeds,
  voice,
  wrongPackets,
} from './segment.ts';

const WAYS = {
  default: {},
  fixed: { negotiate: false },
  guarded: { guard: true },
  bundled: { bundleMs: 5 },
  keyed: { key: KEY },
  'fixed and keyed': { key: KEY, negotiate: false },
  UDP: { carrier: 'udp' },
  'everything at once': { carrier: 'udp', key: KEY, bundleMs: 5, mtu: 256 },
};

describe.each(Object.entries(WAYS))('a %s link', (_, settings) => {
  test('carries payloads of 0 to 70 bytes and of the full MTU, bit for bit and both ways', () => {
    const { segment, a, b } = pair(settings);
    const mtu = NATIVE.tunnelMtu(linkSettings(a.settings));
    for (const length of [mtu - 28, ...Array(71).keys(), mtu - 28]) {
      a.send(datagram(1, 2, length));
      b.send(ipv6({}, udp({}, payload(Math.min(length, mtu - 48)))));
      segment.run(3);
    }
    segment.run(100);
    expect(b.delivered).toEqual(a.offered);
    expect(a.delivered).toEqual(b.offered);
    expect([a.drops, b.drops]).toEqual([{}, {}]);
    const lengths = [...a.sent, ...b.sent].map(({ length }) => length - 14);
    expect(Math.max(...lengths)).toBeLessThanOrEqual(a.medium.mtu);
  });

  test('delivers all that arrives under burst loss in both directions, and nothing else', () => {
    for (const seed of seeds(2)) {
      const { segment, a, b } = pair(settings, { seed });
      segment.impair(a, b, { burstLoss: 0.5 });
      segment.impair(b, a, { loss: 0.5 });
      const arrived = countArrivals(segment, b);
      segment.repeat(0, 1000, (index) => a.send(voice(1, 2, index)));
      segment.run(2000);
      expect(arrived.packets).toBeGreaterThan(200);
      expect(b.delivered.length).toBe(arrived.packets);
      expect(wrongPackets(a, b)).toBe(0);
    }
  });

  test('has no deadline left once it is closed', () => {
    const { segment, a, b } = pair(settings);
    segment.repeat(0, 5, (index) => b.send(voice(2, 1, index)));
    a.send(voice(1, 2, 0));
    a.call((link, nowMs) => link.close(nowMs));
    segment.run(50);
    expect(b.delivered).toEqual(a.offered);
    expect(a.link.nextDeadlineMs).toBe(Infinity);
  });
});

describe('plain frames', () => {
  test('a packet of 46 bytes or more goes under 0x8888, a shorter one behind its length', () => {
    const { segment, a } = pair({ rohc: { profiles: [0], mode: 'r' } });
    segment.repeat(0, 5, () => a.send(datagram(1, 2)));
    a.clear();
    const [short, long] = [17, 18].map((length) => datagram(1, 2, length));
    a.send(short);
    a.send(long);
    expect(a.sent).toEqual([
      Uint8Array.of(...hex('020000000002 020000000001 8889 2d'), ...short),
      Uint8Array.of(...hex('020000000002 020000000001 8888'), ...long),
    ]);
  });

  test('the EtherTypes can be others', () => {
    const { a, b } = pair({ etherType: 0x8889, controlEtherType: 0x8888, negotiate: false });
    a.send(datagram(1, 2));
    expect(a.sent.map(etherTypeOf)).toEqual([0x8889]);
    b.receive(a.sent[0]);
    expect(b.delivered).toEqual(a.offered);
  });

  test('a lone peer without routes gets packets that are hardly IP', () => {
    const { segment, a, b } = pair();
    a.send(hex('45'));
    a.send(ipv4({ length: 999, checksum: 1 }, raw(253, payload(3))));
    segment.run(10);
    expect(b.delivered).toEqual(a.offered);
  });

  test('frames from strangers, for others and cut short are counted and ignored', () => {
    const { a, b } = pair();
    a.send(datagram(1, 2));
    const [frame] = a.sent;
    b.receive(frame.with(11, 9));
    b.receive(frame.with(11, 9));
    b.receive(frame.with(5, 9));
    b.receive(hex('020000000002 020000000001 8889 20 0102'));
    b.call((link, nowMs) => link.receive(frame, 0, 13, nowMs));
    expect(b.delivered).toEqual([]);
    expect(b.drops).toEqual({ unknown_sender: 2, not_for_us: 1, malformed_frame: 2 });
    expect(b.events.filter(({ type }) => type === 'unknown_sender')).toEqual([
      { type: 'unknown_sender', sender: expect.stringMatching(/^(02:00:00:00:00:|0x00)09$/) },
    ]);
  });

  test("the decompressor's drops are among the link's", () => {
    const { segment, a, b } = pair({ negotiate: false });
    segment.repeat(0, 20, (index) => a.send(voice(1, 2, index)), 1000);
    b.start();
    b.receive(a.sent.at(-1));
    expect(b.drops).toEqual({ no_context: 1 });
  });
});

describe('feedback', () => {
  const feedbackFrames = (station) => station.sent.length - station.offered.length;

  test('that the compressor is waiting for leaves at once', () => {
    const { segment, a, b } = pair({ negotiate: false });
    segment.repeat(0, 20, (index) => a.send(voice(1, 2, index)), 1000);
    b.start();
    b.clear();
    b.receive(a.sent.at(-1));
    expect(b.sent.length).toBe(1);
  });

  test('rides on the packets of a two-way call', () => {
    const { segment, a, b } = pair();
    const talk = (index) => {
      a.send(voice(1, 2, index));
      segment.run(10);
      b.send(voice(2, 1, index));
    };
    segment.repeat(0, 20, talk, 10);
    b.clear();
    const before = b.peer().counters.sent.feedbackBytes;
    segment.repeat(20, 500, talk, 10);
    expect(b.peer().counters.sent.feedbackBytes).toBeGreaterThan(before);
    expect(feedbackFrames(b)).toBe(0);
  });

  test('goes alone when there is nothing to ride on, and headers stay within the padding', () => {
    const { segment, a, b } = pair();
    segment.repeat(0, 500, (index) => a.send(voice(1, 2, index)));
    expect(feedbackFrames(b)).toBeGreaterThan(0);
    // Without padding every octet counts, so more frames pay.
    expect(feedbackFrames(b)).toBeLessThan(linkSettings(a.settings).medium.minPayload ? 12 : 50);
    expect(a.sent.slice(10).every(({ length }) => length < 60)).toBe(true);
    expect(a.peer().lastFeedbackMs).toBeGreaterThan(segment.nowMs - 3000);
  });
});

describe('overload', () => {
  test('a full queue drops before compression', () => {
    const { segment, a, b } = pair();
    a.stalled = true;
    for (let index = 0; index < 30_000; index++) a.send(voice(1, 2, index));
    const { sent, headerBytesIn, drops } = a.peer().counters;
    const { heldPackets } = a.link;
    expect(sent.packets + heldPackets + drops.queue_full).toBe(30_000);
    expect(drops.queue_full).toBeGreaterThan(700);
    expect(headerBytesIn).toBeLessThanOrEqual(40 * sent.packets);

    a.stalled = false;
    // Each turn makes room for what the link still holds.
    while (a.link.heldPackets > 0) a.pump();
    segment.run(10);
    // The oldest of those that wait give way.
    const kept = [...a.offered.slice(0, sent.packets), ...a.offered.slice(-heldPackets)];
    expect(b.delivered).toEqual(kept);
  });

  test('a full queue still takes feedback', () => {
    const { segment, a, b } = pair();
    a.stalled = true;
    for (let index = 0; index < 1000; index++) a.send(voice(1, 2, index));
    segment.repeat(0, 3, (index) => b.send(voice(2, 1, index)));
    expect(a.peer().counters.sent.feedbackBytes).toBeGreaterThan(0);
  });

  test('with the tunnel full, packets are counted and contexts stay in step', () => {
    const { segment, a, b } = pair();
    b.tunnel.reserve = () => false;
    segment.repeat(0, 100, (index) => a.send(voice(1, 2, index)));
    delete b.tunnel.reserve;
    segment.repeat(100, 110, (index) => a.send(voice(1, 2, index)));
    expect(b.drops).toEqual({ tunnel_full: 100 });
    expect(b.delivered).toEqual(a.offered.slice(100));
  });
});

describe('counters', () => {
  test('agree with the frames, and at both ends', () => {
    const { segment, a, b } = pair({ negotiate: false });
    segment.repeat(0, 100, (index) => a.send(voice(1, 2, index)));
    segment.run(500);
    const { sent, received, headerBytesIn, headerBytesOut } = a.peer().counters;
    expect(sent).toEqual(b.peer().counters.received);
    expect(received).toEqual(b.peer().counters.sent);
    expect(sent).toMatchObject({ packets: 100, packetBytes: 6000, frames: 100 });
    const { overhead, minPayload } = a.medium;
    const costs = a.sent.map(({ length }) => overhead + Math.max(minPayload, length - 14));
    expect(sent.wireBytes).toBe(costs.reduce((sum, cost) => sum + cost));
    expect(sent.rohcBytes - headerBytesOut).toBe(6000 - headerBytesIn);
  });

  test('come with the flows that have a context', () => {
    const { a } = pair();
    a.send(voice(1, 2, 0));
    expect(a.link.flows()[0].flows.length).toBeGreaterThan(0);
  });

  test('outlive the session and the peer', () => {
    const { segment, a, b } = pair();
    segment.repeat(0, 10, (index) => a.send(voice(1, 2, index)));
    const { headerBytesIn } = a.status.totals;
    b.start();
    segment.run(100);
    expect(a.peer().counters.headerBytesIn).toBe(headerBytesIn);
    a.reconfigure({ peers: [] });
    expect(a.status.totals).toMatchObject({ headerBytesIn, sent: { packets: 10 } });
  });
});

describe('an idle link', () => {
  test('without negotiation has no deadline and sends nothing', () => {
    const { segment, a, b } = pair({ negotiate: false });
    segment.repeat(0, 10, (index) => a.send(voice(1, 2, index)));
    segment.run(1000);
    expect([a.link.nextDeadlineMs, b.link.nextDeadlineMs]).toEqual([Infinity, Infinity]);
    expect(a.sent.filter(isControl)).toEqual([]);
  });
});

describe('sizes', () => {
  test.each([
    [{ mtu: 1500, negotiate: true }, 1463],
    [{ mtu: 1500, negotiate: true, key: KEY }, 1448],
    [{ mtu: 1500, negotiate: false, key: KEY }, 1440],
    [{ mtu: 9000, negotiate: true }, 8963],
    [{ mtu: 256, negotiate: true }, 1280],
  ])('the tunnel MTU for case %# is derived', (settings, tunnelMtu) => {
    expect(NATIVE.tunnelMtu(linkSettings(settings))).toBe(tunnelMtu);
  });

  test('a link MTU too small for fragments is refused', () => {
    expect(() => pair({ mtu: 63 })).toThrow('a link MTU of 63 is too small: the least is 64');
  });

  test.each([64, 127, 160, 256])('a 1280-byte IPv6 packet crosses a %i-byte link', (mtu) => {
    const { segment, a, b } = pair({ mtu });
    segment.repeat(0, 5, (index) => a.send(ipv6({}, udp({}, payload(1232, index)))));
    expect(b.delivered).toEqual(a.offered);
    expect(Math.max(...a.sent.map(({ length }) => length))).toBe(14 + a.medium.mtu);
  });

  test.each([false, true])('a lost segment costs only its own packet (guard: %s)', (guard) => {
    const { segment, a, b } = pair({ mtu: 256, guard });
    segment.repeat(0, 14, (id) => {
      // Every other packet loses one of its five segments, a different one each time.
      const lostFrame = id % 2 === 1 ? a.sent.length + 1 + (id % 5) : 0;
      segment.loses = (_, from) => from === a && a.sent.length === lostFrame;
      a.send(datagram(1, 2, 1100, { id }));
    });
    segment.run(2000);
    expect(b.delivered).toEqual(a.offered.filter((_, id) => id % 2 === 0));
  });

  test('a packet of the full link MTU is segmented only while its header is too long', () => {
    const { segment, a, b } = pair({ tunnelMtu: 1500 });
    segment.repeat(0, 20, (id) => a.send(datagram(1, 2, 1472, { id })));
    expect(b.delivered).toEqual(a.offered);
    expect(a.sent.length).toBeLessThan(25);
  });

  test.each([100, 576])('frames keep to the smaller of two MTUs (%i)', (mtu) => {
    const { segment, a, b } = pair({}, { b: { mtu } });
    a.send(datagram(1, 2, 1400));
    segment.run(10);
    expect(b.delivered).toEqual(a.offered);
    expect(a.sent[0].length).toBe(14 + b.medium.mtu);
  });

  test('a packet beyond what the peer reassembles is counted', () => {
    const { a } = pair();
    a.send(datagram(1, 2, 3000));
    expect(a.drops).toEqual({ too_big: 1 });
  });
});
