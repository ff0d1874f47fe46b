import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { NATIVE } from '../../src/link/native/link.ts';
import { Session } from '../../src/link/native/session/session.ts';
import { ABSENT } from '../../src/link/native/wire/frame.ts';
import { addressScheme } from './address-scheme.ts';
import {
  datagram,
  isControl,
  KEY,
  linkSettings,
  macOf,
  mesh,
  pair,
  parse,
  peer,
  voice,
  wrongPackets,
} from './segment.ts';

const isFragment = (frame) => parse(frame).fragment !== ABSENT;
const long = (id, to = 2) => datagram(1, to, 1200, { id });

const PROTECTIONS = {
  nothing: {},
  'the guard': { guard: true },
  'a key': { key: KEY },
  'the guard, a key and bundles': { guard: true, key: KEY, bundleMs: 2 },
};
const WAYS = Object.entries(PROTECTIONS).flatMap(([name, settings]) => [
  [`negotiated, with ${name}`, settings],
  [`fixed, with ${name}`, { ...settings, negotiate: false }],
]);

/** Every packet that was offered has left, is held or has been dropped: one of them, once. */
function expectAccounted(station) {
  const { sent, drops } = station.status.totals;
  const dropped = drops.queue_full + drops.peer_not_ready + drops.too_big + drops.no_route;
  expect(sent.packets + station.link.heldPackets + dropped).toBe(station.offered.length);
}

describe.each(WAYS)('a small link, %s', (_, settings) => {
  // The least, either side of the least without fragments, and what a last fragment's header shifts.
  test.each([
    ...[64, 65, 66, 67, 127, 159, 160, 161].map((mtu) => ['ethernet', mtu]),
    ...[64, 127, 160].map((mtu) => ['radio', mtu]),
    ['udp', 64],
  ])('carries every length on %s with an MTU of %i, to one and to all', (carrier, mtu) => {
    const { segment, stations } = mesh(3, { ...settings, carrier, mtu });
    const [a, b, c] = stations;
    // Every length of a last fragment, and from one frame to two.
    const lengths = [...Array(mtu + 4).keys(), 1252];
    lengths.forEach((length, id) => {
      a.send(datagram(1, 2, length, { id }));
      a.send(datagram(1, 255, length, { id }));
      segment.run(5);
    });
    segment.run(100);
    const to = (host, packets) => packets.filter((packet) => packet[19] === host);
    expect(to(2, b.delivered)).toEqual(to(2, a.offered));
    expect(to(255, b.delivered)).toEqual(to(255, a.offered));
    expect(c.delivered).toEqual(to(255, a.offered));
    expect(stations.map(({ drops }) => drops)).toEqual([{}, {}, {}]);
    expect(Math.max(...a.sent.map(({ length }) => length))).toBe(14 + mtu);
  });

  test.each([2, 255])('loses only the packet of a lost fragment, and counts it (to .%i)', (to) => {
    const { segment, stations } = mesh(3, { ...settings, mtu: 100 });
    const [a, b] = stations;
    const send = () => {
      a.send(datagram(1, to, 300, { id: a.offered.length }));
      segment.run(100);
    };
    segment.repeat(0, 10, send);
    const before = a.sent.length;
    send();
    const fragments = a.sent.length - before;
    expect(fragments).toBeGreaterThan(3);
    const lost = new Set();
    for (let index = 0; index < fragments; index++) {
      const lostFrame = a.sent.length + 1 + index;
      segment.loses = (_, from) => from === a && a.sent.length === lostFrame;
      lost.add(a.offered.length);
      segment.repeat(0, 2, send);
      expect(b.drops, `fragment ${index}`).toEqual({ bad_fragment: index + 1 });
    }
    expect(b.delivered).toEqual(a.offered.filter((_, index) => !lost.has(index)));
  });
});

/** As the first release does. */
function announceNoFragments() {
  const { encode } = Session.prototype;
  const spy = vi.spyOn(Session.prototype, 'encode').mockImplementation(function (announcement) {
    const parameters = { ...announcement.parameters, mrru: 0, lanes: false };
    return encode.call(this, { ...announcement, parameters });
  });
  onTestFinished(() => spy.mockRestore());
}

describe('the choice of fragments or segments', () => {
  test.each([
    ['a peer that has sent option 7', { mtu: 256 }, {}, true],
    ['a peer that has not', { mtu: 256 }, { mtu: 1500 }, false],
    ['a peer that has not, from the least MTU', { mtu: 64, key: KEY }, { mtu: 1500 }, false],
    ['a peer with the least MTU, from a large one', { mtu: 1500 }, { mtu: 64 }, true],
    ['a fixed peer', { mtu: 160, negotiate: false }, {}, false],
    ['a fixed peer below 160', { mtu: 159, negotiate: false }, {}, true],
    ['a scheme without segments', { mtu: 256, scheme: addressScheme() }, { mtu: 1500 }, true],
  ])('for %s', (_, settings, other, inFragments) => {
    if (!inFragments) announceNoFragments();
    const { segment, a, b } = pair(settings, { b: other });
    segment.repeat(0, 3, (id) => a.send(long(id)));
    expect(b.delivered).toEqual(a.offered);
    expect(a.peer().sending.fragments).toBe(inFragments);
    expect(new Set(a.sent.map(isFragment))).toEqual(new Set([inFragments]));
    const mtu = Math.min(a.settings.mtu, b.settings.mtu);
    expect(Math.max(...a.sent.map(({ length }) => length))).toBe(14 + mtu);
  });

  test('the longest packet that the peer reassembles crosses, and a longer one is counted', () => {
    const { segment, a, b } = pair({ mtu: 64, scheme: addressScheme(0) });
    for (const length of [1500, 1501]) a.send(datagram(1, 2, length - 28));
    segment.run(10);
    expect([b.delivered, a.drops]).toEqual([a.offered.slice(0, 1), { too_big: 1 }]);
  });

  test("a packet is cut for a peer whose tunnel is smaller than the sender's", () => {
    const { segment, a, b } = pair({ mtu: 127, tunnelMtu: 4000 }, { b: { tunnelMtu: 1280 } });
    for (const length of [1400, 3000]) a.send(datagram(1, 2, length));
    segment.run(10);
    expect([b.delivered, a.drops, b.drops]).toEqual([a.offered.slice(0, 1), { too_big: 1 }, {}]);
  });

  test('a TAP frame that must cross whole and fits no frame is counted', () => {
    const { segment, a, b } = pair({ mtu: 127, tunnelMode: 'tap' });
    const header = [...macOf(2), ...macOf(1), 0x88, 0xb5];
    for (const length of [108, 109]) a.send(Uint8Array.of(...header, ...Array(length).fill(7)));
    segment.run(10);
    expect([b.delivered, a.drops]).toEqual([a.offered.slice(0, 1), { too_big: 1 }]);
  });
});

describe('control messages in fragments', () => {
  test.each([{}, { key: KEY }])('are asked for again if any one is lost (%#)', (settings) => {
    for (let lostFrame = 1; lostFrame <= 8; lostFrame++) {
      const { segment, a, b } = pair({ mtu: 64, ...settings });
      let frames = 0;
      segment.loses = (frame) => isControl(frame) && isFragment(frame) && ++frames === lostFrame;
      a.start();
      segment.run(1000);
      expect([a.peer().state, b.peer().state]).toEqual(['up', 'up']);
      const counted = (a.drops.bad_fragment ?? 0) + (b.drops.bad_fragment ?? 0);
      expect(counted, `fragment ${lostFrame}`).toBe(1);
    }
  });
});

describe.each([
  ['for a peer', 2],
  ['for all', 255],
])('a packet %s that has left in part', (_, to) => {
  /** The first station's carrier has filled up in the middle of a packet, with two more behind. */
  function interrupted(settings = {}) {
    const { segment, stations } = mesh(3, { mtu: 64, guard: true, ...settings });
    const [a, b] = stations;
    let room = 10;
    const { wire } = a;
    const push = wire.push.bind(wire);
    wire.push = (end) => [room--, push(end)];
    wire.reserve = (count) => count <= room;
    for (let id = 0; id < 3; id++) a.send(long(id, to));
    segment.run(10);
    expect([b.delivered, a.sent.length > 0]).toEqual([[], true]);
    const release = () => {
      delete wire.reserve;
      a.pump();
      segment.run(2000);
    };
    return { segment, a, b, release };
  }

  test('is held until the carrier has room, and then finished', () => {
    const { a, b, release } = interrupted();
    expect([a.link.heldPackets, a.status.totals.sent.packets]).toEqual([3, 0]);
    release();
    expect([b.delivered, b.drops, a.link.heldPackets]).toEqual([a.offered, {}, 0]);
    expectAccounted(a);
  });

  test('lets feedback pass, and is none the worse for it', () => {
    const { segment, a, b, release } = interrupted();
    segment.repeat(0, 3, (index) => b.send(voice(2, 1, index)));
    expect(b.peer(1).counters.received.feedbackBytes).toBeGreaterThan(0);
    release();
    expect([b.delivered, b.drops]).toEqual([a.offered, {}]);
  });

  const EVENTS = {
    'a new MTU': (a) => a.reconfigure({ mtu: 100 }),
    'a new scheme at both ends': (...ends) => {
      for (const end of ends) end.reconfigure({ scheme: addressScheme() });
    },
    'other tuning': (a) => a.reconfigure({ bundleMs: 5 }),
    'a restart of the peer': (_, b) => b.start(),
    'the peer leaving the list and coming back': (a) => {
      const { peers } = a.settings;
      a.reconfigure({ peers: [peer(3, '10.0.0.3/32')] });
      a.reconfigure({ peers });
    },
  };

  describe.each([true, false])('with negotiation %s', (negotiate) => {
    test.each(Object.keys(EVENTS))('is counted once after %s, and harms no later one', (event) => {
      const { segment, a, b, release } = interrupted({ negotiate });
      EVENTS[event](a, b);
      expectAccounted(a);
      segment.run(10);
      release();
      segment.run(5000);
      expect([a.link.heldPackets, wrongPackets(a, b)]).toEqual([0, 0]);
      expectAccounted(a);
      a.send(datagram(1, to, 1200, { id: 9, ttl: 9 }));
      segment.run(100);
      expect(b.delivered.at(-1)).toEqual(a.offered.at(-1));
    });
  });

  test('is counted as dropped when the link closes', () => {
    const { a } = interrupted();
    a.call((link, nowMs) => link.close(nowMs));
    expect([a.link.heldPackets, a.drops]).toEqual([0, { queue_full: 3 }]);
    expectAccounted(a);
  });

  test.each([true, false])(
    'is not joined to what its sender says after a restart (%#)',
    (guard) => {
      const { segment, a, b } = interrupted({ guard, negotiate: false });
      a.start();
      a.clear();
      a.send(long(7, to));
      segment.run(2000);
      expect([b.delivered, b.drops]).toEqual([a.offered, { bad_fragment: 1 }]);
    },
  );
});

test('the tunnel of the smallest link is still large enough for IPv6', () => {
  expect(NATIVE.tunnelMtu(linkSettings({ mtu: 64, key: KEY }))).toBe(1280);
});
