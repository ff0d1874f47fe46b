// Headers spelt out from the RFCs' figures.
import { describe, expect, test } from 'vitest';
import { protocolOfTypeOctet, typeOctetOf } from '../../../src/codec/crtp/protocols.ts';
import { subPacketsOf } from '../../../src/codec/crtp/sub-packets.ts';
import { readDelta, writeDelta } from '../../../src/codec/crtp/update.ts';
import { Reader, Writer } from '../../../src/packet/cursor.ts';
import { ah, esp, hex, internetChecksum, ipv4, ipv6, ipv6Option } from '../../support/packets.ts';
import { mine, payload, raw, toHex, tunnelled, u16, udp } from '../../support/packets.ts';
import { range } from '../vj/pair.ts';
import { call, crtpPair, FULL, NON_TCP, protocolsOf, RTP, RTP16, UDP, UDP16 } from './support.ts';

const checksumOf = (packet, at = 26) => toHex(packet.subarray(at, at + 2));
/** `cc` stands for the checksum. */
const spelt = (text, checksum = '') => text.replace('cc', checksum).replaceAll(' ', '');
const DATA = toHex(payload(10));

test.each([
  [-16384, 'c00000'],
  [-129, 'c03f7f'],
  [-128, '8000'],
  [-1, '807f'],
  [0, '00'],
  [127, '7f'],
  [128, '8080'],
  [16383, 'bfff'],
  [16384, 'c04000'],
  [4194303, 'ffffff'],
])('the difference %i is %s (RFC 2508 §3.3.4)', (value, text) => {
  const [reader, writer] = [new Reader(), new Writer()];
  writer.reset(new Uint8Array(3), 0);
  writeDelta(writer, value);
  reader.reset(hex(text), 0, text.length / 2);
  expect([toHex(writer.bytes.subarray(0, writer.at)), readDelta(reader)]).toEqual([text, value]);
});

describe('CRTP', () => {
  test('puts generation, CID and link sequence into the length fields of a full header', () => {
    const expected = call(0);
    expected.set([0x41, 0x00], 2);
    expected.set([0x00, 0x01], 24);
    const { protocol, bytes } = crtpPair({ variant: 'crtp' }).send(call(0));
    expect([protocol, toHex(bytes)]).toEqual([FULL, toHex(expected)]);
  });

  test.each([
    ['no change', {}, RTP, '00 04 cc'],
    ['a marker', { marker: true }, RTP, '00 84 cc'],
    ['a lost packet', { id: 504, sn: 1004, ts: 640 }, RTP, '00 74 cc 02 02 8140'],
    ['a sequence number that falls', { sn: 1001 }, RTP, '00 44 cc c0ffff'],
    ['all four flags', { marker: true, id: 509, sn: 1005, ts: 321 }, RTP, '00 f4 cc f0 07 03 01'],
    ['new CSRCs', { csrcs: [1, 2] }, RTP, '00 f4 cc 02 00000001 00000002'],
    ['a new payload type', { payloadType: 0 }, UDP, '00 04 cc 8000 03eb 000001e0 cafe0001'],
    ['a timestamp far off', { ts: -20000, id: 0 }, UDP, '00 14 cc c0fe0a 801203ebffffb1e0cafe0001'],
  ])('sends %s', (_, fields, protocol, text) => {
    const pair = crtpPair({ variant: 'crtp' });
    pair.sendRange(call, 0, 3);
    const packet = call(3, fields);
    expect(pair.send(packet)).toMatchObject({ protocol, header: spelt(text, checksumOf(packet)) });
    pair.sendRange(call, 4, 7);
  });

  test('takes two octets without a checksum', () => {
    const frames = crtpPair({ variant: 'crtp' }).sendRange((i) => call(i, { checksum: 0 }), 0, 3);
    expect(frames[2].header).toBe('0003');
  });

  test("sends a tunnel's IP-ID as it is, after the checksum", () => {
    const packetAt = (i) => ipv4({ id: 0x7700 + 9 * i }, tunnelled(call(i)));
    const frames = crtpPair({ variant: 'crtp' }).sendRange(packetAt, 0, 2);
    expect(toHex(frames[0].bytes)).toMatch(/^45004100.{32}45000001/);
    expect(frames[1].header).toBe(spelt('00 22 cc 7709 80a0', checksumOf(packetAt(1), 46)));
  });

  test('goes on from COMPRESSED_NON_TCP with a link sequence', () => {
    const pair = crtpPair({ variant: 'crtp' });
    pair.send(call(0));
    const [first, second] = [call(7), call(8, { ts: 160 * 7 })];
    const nonTcp = spelt('00 41 09 01fb cc', checksumOf(first)) + toHex(first.subarray(28));
    expect(pair.decompress({ protocol: NON_TCP, bytes: hex(nonTcp) })).toEqual(first);
    const next = spelt('00 0a cc', checksumOf(second)) + DATA;
    expect(pair.decompress({ protocol: RTP, bytes: hex(next) })).toEqual(second);
  });

  test("does not take ECRTP's flags", () => {
    const pair = crtpPair({ variant: 'crtp' });
    pair.send(call(0));
    expect(pair.decompress({ protocol: UDP, bytes: hex(`00 42 1234 0001`) })).toBe('malformed');
  });
});

describe('ECRTP', () => {
  test.each([
    ['a new payload type', { payloadType: 0, marker: true }, '00 8b 90 cc 00'],
    ['new CSRCs', { csrcs: [7] }, '00 8b 08 01 cc 00000007'],
    ['a jump of all', { id: 1, sn: 2, ts: 3 }, '00 cb 60 cc 0001 0002 00000003'],
    ['a new padding bit', { padding: true }, '00 7b cc 01 80a0 01fe a01203f200000640cafe0001'],
  ])('sends %s', (_, fields, text) => {
    const pair = crtpPair();
    pair.sendRange(call, 0, 10);
    const packet = call(10, fields);
    const header = spelt(text, checksumOf(packet));
    expect(pair.send(packet)).toMatchObject({ protocol: UDP, header });
    pair.sendRange(call, 11, 20);
  });

  test.each([
    ['auto', 4],
    ['ip-id', 7],
    ['all', 13],
  ])('with absolute values %s takes %i octets', (absolute, size) => {
    expect(crtpPair({ absolute }).sendRange(call, 0, 10)[9].header).toHaveLength(2 * size);
  });

  test.each([
    ['RTP with CSRCs', (i) => call(i, { checksum: 0, csrcs: [1, 2] }), 20],
    ['three octets of data', (id) => ipv4({ id }, udp({ checksum: 0 }, payload(3))), 3],
  ])('puts HDRCKSUM in place of a zero checksum, for %s', (_, packetAt, covered) => {
    const expected = (packet) => {
      const pseudoHeader = [...packet.subarray(12, 20), 0, 17, ...packet.subarray(24, 26)];
      return toHex(u16(internetChecksum([...pseudoHeader, ...packet.subarray(20, 28 + covered)])));
    };
    const frames = crtpPair().sendRange(packetAt, 0, 10);
    expect(toHex(frames[0].bytes.subarray(24, 28))).toBe(`0011${expected(packetAt(0))}`);
    expect(frames[9].header.slice(4, 8)).toBe(expected(packetAt(9)));
  });

  test('uses 16-bit CIDs from the 257th flow on', () => {
    const pair = crtpPair({ nonTcpSpace: 1000 });
    for (const sourcePort of range(0, 258)) pair.send(call(0, { sourcePort }));
    const frames = pair.sendRange(call, 0, 8);
    expect(toHex(frames[0].bytes)).toMatch(/^4500c101.{40}0102/);
    expect(protocolsOf(frames)).toEqual([FULL, FULL, FULL, UDP16, UDP16, UDP16, RTP16, RTP16]);
    expect(frames[7].header).toBe(spelt('0102 08 cc', checksumOf(call(7))));
    // One length field has no room for such a CID, so that flow takes a silent one's.
    expect(pair.send(ipv4({}, raw(1, payload(8)))).header).toMatch(/^45000201/);
  });
});

describe('COMPRESSED_NON_TCP (RFC 2507 §7)', () => {
  const icmp = raw(1, payload(4));
  const options = (i) => [0, 5, 1, i, 1, 0];
  test.each([
    ['IPv4', (id) => ipv4({ id }, icmp), '0001'],
    ['IPv6', () => ipv6({}, icmp), ''],
    ['UDP', (id) => ipv4({ id }, udp({ checksum: 0x1234 }, [1])), '0001 1234'],
    ['UDP without a checksum', (id) => ipv4({ id }, udp({ checksum: 0 }, [1])), '0001'],
    ['ESP', (id) => ipv4({ id }, esp({ sn: id }, payload(8))), '0001'],
    ['AH', (sn) => ipv6({}, ah({ sn, icv: payload(4) }, icmp)), '00000001 11121314'],
    ['an IPv6 option', (i) => ipv6({}, ipv6Option(0, options(i), icmp)), '01'],
    ['a routing header', () => ipv6({}, ipv6Option(43, payload(6), icmp)), ''],
    ['minimal encapsulation', (id) => ipv4({ id }, mine({}, icmp)), '0001'],
    ['a tunnel', (id) => ipv4({ id }, tunnelled(ipv4({ id: 9 * id }, icmp))), '0001 0009'],
  ])('leaves of %s only the RANDOM fields', (_, packetAt, random) => {
    const frames = crtpPair({ variant: 'iphc' }).sendRange(packetAt, 0, 2);
    expect(frames[1]).toMatchObject({ protocol: NON_TCP, header: spelt(`00 01 ${random}`) });
  });

  test('has its size bit between the octets of a 16-bit CID', () => {
    const pair = crtpPair({ variant: 'iphc', nonTcpSpace: 300 });
    for (const sourcePort of range(0, 258)) pair.send(call(0, { sourcePort }));
    expect(pair.sendRange(call, 0, 2)[1].header).toMatch(/^018102/);
  });

  const fragment = (offset) => raw(44, [17, 0, ...u16(offset), 0, 0, 0, 9, ...payload(8)]);
  const inTunnel = (id, fields) => ipv4({ id }, tunnelled(ipv4({ id, ...fields }, icmp)));
  test.each([
    ['an IPv6 fragment', (i) => ipv6({}, fragment(8 * i)), [4], (p) => p.subarray(42)],
    [
      'an IPv4 fragment in a tunnel',
      (i) => inTunnel(i, { fragment: 0x2000 + i }),
      [2, 22],
      (p) => [...p.subarray(4, 6), ...p.subarray(20)],
    ],
    [
      'IPv4 options',
      (id) => ipv4({ id, options: [1, 1, 1, 1] }, udp({ checksum: 0 }, [7])),
      [2, 28],
      (p) => [...p.subarray(0, 24), 7],
    ],
  ])('restores from a peer %s, which we do not compress', (_, packetAt, lengthsAt, randomOf) => {
    const pair = crtpPair();
    expect([0x21, 0x57]).toContain(pair.send(packetAt(0)).protocol);
    const full = packetAt(0);
    lengthsAt.forEach((at, i) => full.set(i === 0 ? [5, 3] : [0, 0], at));
    expect(pair.decompress({ protocol: FULL, bytes: full })).toEqual(packetAt(0));
    const bytes = Uint8Array.from([3, 5, ...randomOf(packetAt(1))]);
    expect(pair.decompress({ protocol: NON_TCP, bytes })).toEqual(packetAt(1));
  });
});

describe("the forerunner's sub-packets", () => {
  test('are those of its example', () => {
    const bytes = hex(`800e 7c 85 92c1 ${DATA} b018 21bc6487 3e29 12 0a 037b 2c 4f87 0a ${DATA}`);
    expect([...subPacketsOf(bytes)]).toEqual([
      { protocol: RTP, start: 2, end: 16 },
      { protocol: 0x12069, start: 18, end: 42 },
    ]);
  });

  test('restore, and CRTPX sets the absolute values and the step', () => {
    const pair = crtpPair({ variant: 'crtp' });
    const jumped = (i) => call(i, { sn: 0x3e28 + i, ts: 0x21bc647d + 10 * i, payloadType: 3 });
    const bytes = hex(
      `2032 ${toHex(pair.compress(call(0)).bytes)}` +
        `b017 21bc6487 3e29 03 0a 0000 02 ${checksumOf(jumped(1))} ${DATA}` +
        `e000 800e 00 03 ${checksumOf(jumped(2))} ${DATA} 8005 00`,
    );
    const restored = [...subPacketsOf(bytes)].map(({ protocol, start, end }) =>
      pair.decompress({ protocol, bytes: bytes.subarray(start, end) }),
    );
    expect(restored).toEqual([call(0), jumped(1), 'malformed', jumped(2), 'malformed']);
  });
});

test('every protocol of VJ and CRTP has a type octet of its own', () => {
  const all = [
    0x21, 0x57, 0x2d, 0x2f, 0x61, 0x63, 0x65, 0x67, 0x69, 0x2063, 0x2065, 0x2067, 0x2069,
  ];
  expect([...Uint8Array.from(all, typeOctetOf)].map(protocolOfTypeOctet)).toEqual(all);
});
