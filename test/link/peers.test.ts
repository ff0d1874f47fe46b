import { describe, expect, test } from 'vitest';
import { formatPrefix, parseIp } from '../../src/values/addresses.ts';
import { ipv6, payload, udp } from '../support/packets.ts';
import {
  datagram,
  isControl,
  isRohc,
  KEY,
  macOf,
  mesh,
  pair,
  peer,
  prefixes,
  Segment,
  voice,
  wrongPackets,
} from './segment.ts';

const between = (source, destination, id = 0) =>
  source.includes(':')
    ? ipv6({ source: parseIp(source), destination: parseIp(destination) }, udp({}, payload(9, id)))
    : datagram(0, 0, 9, { source: parseIp(source), destination: parseIp(destination), id });

describe('many peers', () => {
  test.each([{}, { key: KEY, guard: true }])(
    'all use CID 0 without cross-talk (%#)',
    (settings) => {
      const { segment, stations } = mesh(4, { rohc: { mode: 'r', maxCid: 0 }, ...settings });
      segment.repeat(0, 100, (index) => {
        for (const from of stations) {
          for (const to of stations) if (to !== from) from.send(voice(from.n, to.n, index));
        }
      });
      for (const to of stations) {
        for (const from of stations.filter((other) => other !== to)) {
          const ours = (packet) => packet[15] === from.n && packet[19] === to.n;
          expect(to.delivered.filter(ours)).toEqual(from.offered.filter(ours));
        }
        expect(to.delivered.length).toBe(300);
      }
    },
  );

  function star() {
    const segment = new Segment();
    const peers = [
      peer(2, '0.0.0.0/0', '2001:db8::/32', '172.16.5.0/25'),
      peer(3, '172.16.0.0/12', '2001:db8:3::/48'),
    ];
    const stations = [1, 2, 3].map((n) => segment.add(n, { peers: n === 1 ? peers : [peer(1)] }));
    segment.settle();
    return { segment, stations };
  }

  test.each([
    ['8.8.8.8', 2],
    ['172.31.0.1', 3],
    ['172.16.5.127', 2],
    ['172.16.5.128', 3],
    ['2001:db8:3::1', 3],
    ['2001:db8:4::1', 2],
  ])('%s belongs to peer %i, as a destination and as a source', (address, n) => {
    const { segment, stations } = star();
    const [hub, ...spokes] = stations;
    const own = address.includes(':') ? 'fd00::1' : '10.0.0.1';
    hub.send(between(own, address));
    for (const spoke of spokes) spoke.send(between(address, own, spoke.n));
    segment.run(10);
    expect(spokes.map(({ delivered }) => delivered.length)).toEqual(n === 2 ? [1, 0] : [0, 1]);
    expect(hub.delivered).toEqual(stations[n - 1].offered);
    expect(hub.peer(5 - n).counters.drops.source_not_allowed).toBe(1);
  });

  test('a packet without a route is counted', () => {
    const [hub] = star().stations;
    hub.send(between('fd00::1', 'fd00::2'));
    expect(hub.drops).toEqual({ no_route: 1 });
  });

  test('sources are checked while parameters settle too', () => {
    const { segment, stations } = star();
    const [hub, , spoke] = stations;
    spoke.start();
    segment.run(2);
    spoke.send(between('8.8.8.8', '10.0.0.1'));
    segment.run(10);
    expect(spoke.peer().counters.sent.uncompressedPackets).toBe(1);
    expect(hub.drops).toEqual({ source_not_allowed: 1 });
  });

  test('a reload adds, reroutes and removes peers, and leaves the others alone', () => {
    const { segment, stations } = mesh(3);
    const [a, b, c] = stations;
    segment.repeat(0, 20, (index) => a.send(voice(1, 2, index)));
    const { flows } = a.link.flows()[0];
    const d = segment.add(4, { peers: [peer(1)] });
    a.reconfigure({ peers: [peer(4, '10.0.0.4/32'), peer(2, '10.0.0.2/31')] });
    segment.run(1000);
    expect(a.link.flows()[0].flows).toEqual(flows);
    expect(c.eventTypes).toEqual(['peer_left']);
    a.send(datagram(1, 3));
    a.send(datagram(1, 4));
    segment.run(10);
    expect(b.delivered).toEqual(a.offered.slice(0, -1));
    expect(d.delivered).toEqual(a.offered.slice(-1));
  });
});

describe('two peers that swap their MACs in a reload', () => {
  test("are not read on each other's channel", () => {
    const { segment, stations } = mesh(3, {}, { delayMs: 30 });
    const [a, b, c] = stations;
    const talk = (index) => [b.send(voice(2, 1, index)), c.send(voice(3, 1, 500 + index))];
    segment.repeat(0, 50, talk);
    a.reconfigure({
      peers: a.settings.peers.map((each, n, all) => ({ ...all[1 - n], name: each.name })),
    });
    segment.repeat(50, 100, talk);
    expect(wrongPackets({ offered: [...b.offered, ...c.offered] }, a)).toBe(0);
    expect(a.delivered.length).toBeGreaterThan(180);
    expect(Object.keys(a.drops)).toEqual(['not_negotiated']);
  });
});

describe('a peer whose MAC is learnt later', () => {
  const unresolved = { peers: [{ name: 'far', routes: [] }] };
  const resolve = (station, n) =>
    station.call((link, ms) => link.setPeerAddress('far', macOf(n), ms));

  test('gets the packets that waited for it', () => {
    const segment = new Segment();
    const a = segment.add(1, unresolved);
    const b = segment.add(2, { peers: [peer(1)] });
    segment.repeat(0, 10, (index) => a.send(voice(1, 2, index)));
    expect([a.peer().state, a.sent]).toEqual(['unresolved', []]);
    resolve(a, 2);
    segment.run(100);
    expect(b.delivered).toEqual(a.offered);
    a.reconfigure({ bundleMs: 1 });
    expect(a.peer().state).toBe('up');
  });

  test('holds only so many, for only so long', () => {
    const segment = new Segment();
    const a = segment.add(1, unresolved);
    segment.repeat(0, 100, (index) => a.send(voice(1, 2, index)));
    expect([a.link.heldPackets, a.drops]).toEqual([64, { peer_not_ready: 36 }]);
    segment.run(3000);
    expect([a.link.heldPackets, a.drops]).toEqual([0, { peer_not_ready: 100 }]);
  });

  test('can be replaced by another machine', () => {
    const { segment, a, b } = pair();
    a.start(unresolved);
    resolve(a, 2);
    segment.repeat(0, 20, (index) => a.send(voice(1, 2, index)));
    b.kill();
    const c = segment.add(3, { peers: [peer(1)] });
    segment.run(100_000);
    resolve(a, 3);
    segment.settle();
    segment.repeat(20, 40, (index) => a.send(voice(1, 2, index)));
    expect(c.delivered).toEqual(a.offered);
  });
});

describe.each([
  ['plain', {}],
  ['keyed', { key: KEY }],
  ['fixed and keyed', { key: KEY, negotiate: false }],
  ['small', { mtu: 200 }],
])('broadcasts on a %s segment', (_, settings) => {
  test.each([
    ['10.0.0.1', '224.0.0.5'],
    ['10.0.0.1', '10.0.0.255'],
    ['0.0.0.0', '255.255.255.255'],
    ['fe80::1', 'ff02::1:6'],
    ['fe80::1', 'fe80::2'],
  ])('from %s to %s reach everyone in one frame, without feedback', (source, destination) => {
    const { segment, stations } = mesh(3, settings);
    const [a, b, c] = stations;
    segment.repeat(0, 30, (index) => a.send(between(source, destination, index)));
    expect([b.delivered, c.delivered]).toEqual([a.offered, a.offered]);
    expect(a.sent.map((frame) => frame[0])).toEqual(Array(30).fill(0xff));
    expect([...b.sent, ...c.sent]).toEqual([]);
  });

  test('may be as long as the tunnel allows', () => {
    const { segment, stations } = mesh(3, settings);
    stations[0].send(datagram(1, 255, 1252));
    segment.run(10);
    expect(stations[2].delivered).toEqual(stations[0].offered);
  });
});

describe('the broadcast channel', () => {
  const hello = (index, port = 698) => voice(1, 255, index, { call: port });

  test('compresses', () => {
    const { segment, stations } = mesh(3);
    segment.repeat(0, 200, (index) => stations[0].send(hello(index)));
    expect(stations[0].status.totals.headerBytesOut / 200).toBeLessThan(10);
  });

  test('reaches a node that missed the start of a flow, within the tolerated loss', () => {
    const { segment, stations } = mesh(3, { rohc: { mode: 'r', toleratedLoss: 35 } });
    const [a, b] = stations;
    segment.loses = () => a.offered.length <= 35;
    segment.repeat(0, 100, (index) => a.send(hello(index)));
    expect(b.delivered).toEqual(a.offered.slice(35));
  });

  test('starts afresh for a peer that has restarted', () => {
    const { segment, stations } = mesh(3);
    const [a, b, c] = stations;
    segment.repeat(0, 100, (index) => a.send(hello(index)));
    c.start();
    segment.settle();
    segment.repeat(100, 110, (index) => a.send(hello(index)));
    expect([b.delivered, c.delivered]).toEqual([a.offered, a.offered]);
  });

  test("never reads a restarted sender's packets with its earlier contexts", () => {
    const { segment, stations } = mesh(3, { negotiate: false });
    const [a, b] = stations;
    segment.repeat(0, 100, (index) => a.send(hello(index)));
    const earlier = a.sent.at(-1);
    a.start();
    segment.loses = () => true;
    segment.repeat(0, 20, (index) => a.send(hello(index, 1)));
    segment.loses = () => false;
    segment.repeat(20, 22, (index) => a.send(hello(index, 1)));
    b.receive(earlier);
    segment.repeat(22, 400, (index) => a.send(hello(index, 1)));
    expect(wrongPackets(a, b)).toBe(0);
    expect(b.delivered.at(-1)).toEqual(a.offered.at(-1));
    expect(b.drops.late).toBe(1);
  });

  test('gives way to copies where there is no broadcast', () => {
    const { segment, stations } = mesh(3, { carrier: 'udp' });
    const [a, b, c] = stations;
    a.send(hello(0));
    segment.run(10);
    expect([b.delivered, c.delivered]).toEqual([a.offered, a.offered]);
    expect(a.sent.filter(isRohc).map((frame) => frame[5])).toEqual([2, 3]);
  });
});

describe('discovery', () => {
  const open = { maxDiscoveredPeers: 2 };
  const routesOf = (status) => status.routes.map(formatPrefix);

  test.each([{}, { key: KEY }])('finds neighbours, and routes their addresses (%#)', (settings) => {
    const segment = new Segment();
    const [a, b, c] = [1, 2, 3].map((n) => segment.add(n, { ...open, ...settings }));
    segment.settle();
    const name = a.medium.formatAddress(a.peer(3).address);
    expect(a.peer(3)).toMatchObject({ name, discovered: true, state: 'up' });
    expect(routesOf(a.peer(3))).toEqual(['10.0.0.3/32']);
    a.send(datagram(1, 3));
    b.send(datagram(1, 3, 5));
    segment.run(10);
    expect(c.delivered).toEqual(a.offered);
    expect(c.drops.source_not_allowed).toBe(1);
  });

  test('is off unless asked for, and keeps out those without the key', () => {
    const segment = new Segment();
    const stations = [{}, { ...open, key: KEY }, open].map((each, n) => segment.add(n + 1, each));
    segment.run(5000);
    expect(stations.map(({ status }) => status.peers)).toEqual([[], [], []]);
  });

  test('gives no route to an address that is ours, taken or off our subnets', () => {
    const segment = new Segment();
    const a = segment.add(1, { ...open, peers: [peer(8, '10.0.0.8/30'), peer(9, '0.0.0.0/0')] });
    segment.add(2, open);
    segment.settle();
    const wanted = ['10.0.0.1', '10.0.0.2', '10.0.0.9', '10.0.0.255', '8.8.8.8', '10.0.0.3'];
    segment.add(3, { ...open, addresses: prefixes(...wanted) });
    segment.settle();
    expect(routesOf(a.peer(3))).toEqual(['10.0.0.3/32']);
  });

  test('is bounded, and makes room when a peer has gone', () => {
    const segment = new Segment();
    const a = segment.add(1, open);
    const others = [2, 3, 4, 5].map((n) => segment.add(n, { peers: [peer(1)] }));
    segment.run(200_000);
    expect(a.status.peers.map(({ address }) => address.at(-1))).toEqual([2, 3]);
    others[0].kill();
    segment.run(100_000);
    expect(a.status.peers.length).toBe(2);
    expect(a.peer(2)).toBeUndefined();
    others.forEach((other) => other.kill());
    segment.run(700_000);
    expect(a.status.peers).toEqual([]);
  });

  test('finds a neighbour again at once after a restart', () => {
    const segment = new Segment();
    const [a, b] = [1, 2].map((n) => segment.add(n, open));
    segment.run(200_000);
    b.start();
    segment.run(50);
    a.send(datagram(1, 2));
    b.send(datagram(2, 1));
    segment.run(10);
    expect([b.delivered, a.delivered]).toEqual([a.offered, b.offered]);
  });

  test('invites back a forgotten peer that goes on sending', () => {
    const segment = new Segment();
    const a = segment.add(1, open);
    const b = segment.add(2, { peers: [peer(1)] });
    segment.settle();
    segment.loses = () => true;
    segment.run(1_000_000);
    expect(a.status.peers).toEqual([]);
    segment.loses = () => false;
    segment.repeat(0, 50, (index) => b.send(voice(2, 1, index)));
    expect(a.delivered).toEqual(b.offered.slice(1));
  });

  test('costs an idle segment one beacon a minute for each station', () => {
    const segment = new Segment();
    const [a] = [1, 2, 3].map((n) => segment.add(n, open));
    segment.run(200_000);
    a.clear();
    segment.run(600_000);
    expect(a.sent.filter((frame) => frame[0] === 0xff).length).toBe(10);
    expect(a.sent.filter(isControl).length).toBeLessThanOrEqual(10 + 2 * 20);
  });
});
