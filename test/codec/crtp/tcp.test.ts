// TCP under RFC 2507.
import { expect, test } from 'vitest';
import { ACK, ECE, NOP, sack, tcp, timestamps } from '../rohc/tcp/segments.ts';
import { hex, ipv4, ipv6, toHex, tunnelled } from '../../support/packets.ts';
import { withValidChecksum } from '../vj/traffic.ts';
import { crtpPair, FULL, NO_DELTA, protocolsOf, TCP } from './support.ts';

function segment(i, { ip = ipv4, ...fields } = {}) {
  const options = [NOP, NOP, timestamps(1, 2)];
  const inner = tcp({ seq: 100 * i, ack: 0, size: 100, options, ...fields });
  return withValidChecksum(ip({ id: i, tos: fields.tos, ttl: fields.ttl }, inner));
}

const inTunnel = (fields, inner) => ipv4({ id: 0x7700 }, tunnelled(ipv4(fields, inner)));

test.each([
  ['a transfer', {}, {}, '00 0f cc'],
  ['a transfer over IPv6', { ip: ipv6 }, {}, '00 0f cc'],
  ['a transfer in a tunnel', { ip: inTunnel }, {}, '00 0f cc 7700'],
  ['new options', {}, { options: [timestamps(3, 4)] }, '00 4f cc 080a0000000300000004 0000'],
  ['ECN', {}, { tos: 3, flags: ACK | ECE, ack: 5 }, '00 8c cc 07 05 64'],
  ['ECN over IPv6', { ip: ipv6 }, { tos: 2 }, '00 8f cc 02'],
])('COMPRESSED_TCP carries %s', (_, always, once, text) => {
  const pair = crtpPair();
  pair.send(segment(0, always));
  const packet = segment(1, { ...always, ...once });
  const header = text.replace('cc', toHex(packet.subarray(-116, -114))).replaceAll(' ', '');
  expect(pair.send(packet)).toMatchObject({ protocol: TCP, header });
  // The R-octet has not changed the context.
  expect(pair.send(segment(2, { ...always, ack: 5 })).bytes[1] & 0x80).toBe(0);
});

test('a header of another size goes without differences', () => {
  const pair = crtpPair();
  pair.send(segment(0));
  const packet = segment(1, { options: [sack(1, 2, 3, 4)] });
  const header = `000001${toHex(packet.subarray(24, 60))}`;
  expect(pair.send(packet)).toMatchObject({ protocol: NO_DELTA, header });
});

test('a retransmission has a full header, with the CID in its length', () => {
  const pair = crtpPair();
  pair.send(segment(0, { sourcePort: 1 }));
  pair.sendRange(segment, 0, 3);
  const { protocol, header } = pair.send(segment(1));
  expect([protocol, header.slice(0, 8)]).toEqual([FULL, '45000001']);
});

test('a loss brings a header request, and then headers that survive the next loss', () => {
  const pair = crtpPair();
  pair.sendRange(segment, 0, 2);
  const [, ...frames] = pair.loseRange(segment, 2, 5);
  const reasons = frames.map((frame) => pair.decompress(frame));
  expect(reasons).toEqual(['checksum_mismatch', 'context_damaged']);
  expect(pair.feedBack()).toBe('030100');
  expect(protocolsOf(pair.sendRange(segment, 5, 7))).toEqual([FULL, NO_DELTA]);
  pair.loseRange(segment, 7, 20);
  expect(pair.sendRange(segment, 20, 80).at(-1).protocol).toBe(TCP);
});

test('a lost change of TTL does not hide behind a header without differences', () => {
  const pair = crtpPair();
  pair.sendRange(segment, 0, 2);
  pair.compress(segment(2, { ttl: 9 }));
  expect(pair.send(segment(3, { ttl: 9, options: [] })).protocol).toBe(FULL);
});

test("a peer's packet numbers are skipped (§11.2)", () => {
  const pair = crtpPair();
  const full = segment(0);
  full.set([1, 4], 2);
  expect(pair.decompress({ protocol: FULL, bytes: full })).toEqual(segment(0));
  const packet = segment(1);
  const bytes = hex(`04 0f ${toHex(packet.subarray(36, 38))} 0002 ${toHex(packet.subarray(52))}`);
  expect(pair.decompress({ protocol: TCP, bytes })).toEqual(packet);
});

test('a segment whose own checksum is wrong crosses as it is', () => {
  const pair = crtpPair();
  const packets = [segment(0), segment(1).with(60, 0), segment(2)];
  expect(protocolsOf(packets.map((packet) => pair.send(packet)))).toEqual([FULL, 0x21, TCP]);
});
