import { describe, expect, test } from 'vitest';
import { parseIp } from '../../src/values/addresses.ts';
import { hex, ipv6, payload, u16, udp } from '../support/packets.ts';
import { datagram, etherTypeOf, KEY, macOf, mesh, pair, peer, Segment, voice } from './segment.ts';

const BROADCAST = hex('ffffffffffff');
const frame = (to, from, type, body) => Uint8Array.of(...to, ...from, ...u16(type), ...body);
const ipFrame = (from, to, packet) => frame(macOf(to), macOf(from), 0x0800, packet);
const tap = { tunnelMode: 'tap' };

describe.each([
  ['Ethernet', {}],
  ['keyed Ethernet', { key: KEY, guard: true }],
])('TAP mode on %s', (_, settings) => {
  function three() {
    const segment = new Segment();
    const peersOf = (n) => [1, 2, 3].filter((m) => m !== n).map((m) => peer(m));
    const stations = [1, 2, 3].map((n) =>
      segment.add(n, { ...tap, ...settings, peers: peersOf(n) }),
    );
    segment.settle();
    return [segment, ...stations];
  }

  test('sends a packet to the next hop, whatever its addresses, without its Ethernet header', () => {
    const [segment, a, b, c] = three();
    segment.repeat(0, 20, (index) => a.send(ipFrame(1, 3, voice(77, 2, index))));
    expect([b.delivered, c.delivered]).toEqual([[], a.offered]);
    expect(a.peer(3).counters.sent).toMatchObject({ uncompressedPackets: 0, packetBytes: 1200 });
  });

  test('compresses multicast, and restores its Ethernet address', () => {
    const [segment, a, b, c] = three();
    const babel = ipv6({ destination: parseIp('ff02::1:6') }, udp({}, payload(9)));
    const to = (address) => datagram(1, 0, 9, { destination: parseIp(address) });
    a.send(frame(hex('333300010006'), macOf(1), 0x86dd, babel));
    a.send(frame(hex('01005e010203'), macOf(1), 0x0800, to('239.129.2.3')));
    a.send(frame(BROADCAST, macOf(1), 0x0800, to('255.255.255.255')));
    segment.run(10);
    expect([b.delivered, c.delivered]).toEqual([a.offered, a.offered]);
    expect(a.status.totals.sent.uncompressedPackets).toBe(0);
  });

  test.each([
    ['ARP', frame(BROADCAST, macOf(1), 0x0806, payload(28))],
    ['an ARP reply', frame(macOf(2), macOf(1), 0x0806, payload(28))],
    ['a bare header', frame(macOf(2), macOf(1), 0x9000, [])],
    ['a VLAN frame', frame(macOf(2), macOf(1), 0x8100, [0, 5, 8, 0, ...datagram(1, 2)])],
    ['a bridged frame', ipFrame(50, 2, datagram(1, 2))],
    ['a frame for an unknown station', ipFrame(1, 60, datagram(1, 2))],
    ['IPv4 under the EtherType of IPv6', frame(macOf(2), macOf(1), 0x86dd, datagram(1, 2))],
    ['a padded packet', ipFrame(1, 2, [...datagram(1, 2, 0), 0, 0, 0])],
    ['a subnet broadcast', frame(BROADCAST, macOf(1), 0x0800, datagram(1, 255))],
    [
      'multicast sent to one station',
      ipFrame(1, 2, datagram(1, 0, 9, { destination: [224, 0, 0, 1] })),
    ],
  ])('carries %s unchanged', (_, sent) => {
    const [segment, a, b] = three();
    a.send(sent);
    segment.run(10);
    expect(b.delivered).toEqual([sent]);
  });
});

describe('TAP mode', () => {
  test('holds a peer to its routes, if it has any, in whole frames too', () => {
    const { segment, stations } = mesh(2, tap);
    const [a, b] = stations;
    a.send(ipFrame(1, 2, datagram(9, 2)));
    a.send(ipFrame(50, 2, datagram(9, 2)));
    a.send(frame(macOf(2), macOf(1), 0x8100, [0, 0, 8, 0, ...datagram(9, 2)]));
    a.send(ipFrame(1, 2, datagram(1, 2)));
    segment.run(10);
    expect(b.delivered).toEqual(a.offered.slice(3));
    expect(b.drops).toEqual({ source_not_allowed: 3 });
  });

  test('over UDP loses nothing before the ends know each other', () => {
    const { segment, a, b } = pair({ ...tap, carrier: 'udp' }, { delayMs: 50 });
    a.start();
    segment.repeat(0, 50, (index) => a.send(ipFrame(1, 2, voice(1, 2, index))));
    segment.run(100);
    expect(b.delivered).toEqual(a.offered);
  });

  test('has its other frames counted by a TUN', () => {
    const { segment, a, b } = pair({}, { b: tap });
    b.send(frame(BROADCAST, macOf(2), 0x0806, payload(28)));
    segment.run(10);
    expect(a.drops).toEqual({ not_ip: 1 });
  });
});

describe('selection', () => {
  const selective = { ...tap, selective: true, tunnelMtu: 1500 };

  test('compresses for a peer, and lets frames for others go as they were', () => {
    const { a } = pair({ ...selective, key: KEY });
    a.send(ipFrame(1, 2, datagram(1, 2)));
    a.send(ipFrame(1, 7, datagram(1, 7)));
    expect(a.sent.map(etherTypeOf)).toEqual([0x8889, 0x0800]);
    expect(a.sent[1]).toEqual(a.offered[1]);
  });

  test('loses no full-size packet, also while it settles', () => {
    const { segment, a, b } = pair(selective, { delayMs: 30 });
    a.start();
    segment.repeat(0, 30, (id) => a.send(ipFrame(1, 2, datagram(1, 2, 1472, { id }))));
    segment.run(100);
    const packets = (frames) => frames.map((bytes) => bytes.subarray(-1500));
    expect(packets(b.delivered)).toEqual(packets(a.offered));
    expect(etherTypeOf(a.sent.at(-1))).toBe(0x8888);
  });

  test('sends a foreign peer a full-size packet as it was, rather than in segments', () => {
    const { a } = pair({ ...selective, negotiate: false });
    a.send(ipFrame(1, 2, datagram(1, 2, 1472)));
    expect(a.sent).toEqual(a.offered);
  });
});
