// Tunnels and extension headers, against chain items worked out from RFC 5225 and RFC 6846.
import { describe, expect, test } from 'vitest';
import { Packet, Reach } from '../../../../src/packet/packet.ts';
import { ChainVariant, IpChange } from '../../../../src/codec/rohc/chain/changes.ts';
import { IpChain } from '../../../../src/codec/rohc/chain/ip-chain.ts';
import { Reader, Writer } from '../../../../src/packet/cursor.ts';
import { ReferenceWindow } from '../../../../src/codec/rohc/encoding/window.ts';
import {
  ah,
  gre,
  hex,
  ipv4,
  ipv6,
  ipv6Option,
  mine,
  nullEsp,
  payload,
  raw,
  toHex,
  tunnelled,
  u16,
  udp,
} from '../../../support/packets.ts';
import { NO_FAULTS } from '../../../support/pair.ts';
import {
  bits,
  controlCrc,
  crc,
  DATA,
  datagram,
  expectDropped,
  expectRead,
  expectSent,
  FIRST_MSN,
  ir,
  PORTS,
  SETTLED as N,
  settled,
  v2Pair,
  V4_ADDRESSES as V4,
  V6_ADDRESSES as V6,
} from './support.ts';

const MSN = FIRST_MSN + N;
const UDP = udp({ checksum: 0 }, DATA);
const UDP_DYNAMIC = ['0000', u16(FIRST_MSN), '00'];
const ICV = [0xa1, 0xa2, 0xa3, 0xa4];
const pt0 = (packet, msn = MSN) => bits('0', [4, msn], crc(3, packet));

describe('a tunnel', () => {
  const packetAt = (n, outer = {}) => ipv4({ id: 50 + n, ...outer }, tunnelled(datagram(n)));

  test('has the innermost header flagged, and a random outer IP-ID', () => {
    const header = ir(
      2,
      `0004 ${V4} 4011 ${V4} ${PORTS}`,
      '06 00 40 0032',
      '04 00 40 03e8',
      ...UDP_DYNAMIC,
    );
    expectSent(v2Pair(), packetAt(0), header);
    expectSent(settled(v2Pair(), packetAt), packetAt(N), pt0(packetAt(N)), u16(50 + N));
  });

  test('changes its TOS and TTL in the irregular chain of co_common', () => {
    const packet = packetAt(N, { ttl: 7 });
    const fixed = bits(
      '11111010',
      '0',
      crc(7, packet),
      '100',
      '00',
      controlCrc('00', u16(MSN), '02 00'),
    );
    const lowBits = bits([8, MSN], [8, 1000 - FIRST_MSN]);
    expectSent(settled(v2Pair(), packetAt), packet, fixed, 'c0', lowBits, u16(50 + N), '00 07');
  });

  test('changes its DF in co_repair', () => {
    const pair = settled(v2Pair(), packetAt);
    expect(pair.send(packetAt(N, { df: false })).rohc[0]).toBe(0xfb);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('may not have a sequential IP-ID', () => {
    const header = ir(
      2,
      `0004 ${V4} 4011 ${V4} ${PORTS}`,
      '04 00 40 0032',
      '04 00 40 03e8',
      ...UDP_DYNAMIC,
    );
    expectDropped(v2Pair(), 'malformed', header);
  });
});

describe('IPv6 options', () => {
  const withOptions = (hop, route) =>
    ipv6({}, ipv6Option(0, payload(6, hop), ipv6Option(43, payload(6, route), UDP)));
  const steady = () => settled(v2Pair(), () => withOptions(1, 0x21));

  test('have their value in the dynamic chain, except for a routing header', () => {
    const chain = `c000 ${V6}   2b00   1100 212223242526   ${PORTS}`;
    expectSent(v2Pair(), withOptions(1, 0x21), ir(2, chain, '00 40 010203040506', ...UDP_DYNAMIC));
  });

  test.each([
    ['nothing while they stay', withOptions(1, 0x21), pt0(withOptions(1, 0x21))[0]],
    ['co_repair for a new value', withOptions(2, 0x21), 0xfb],
    ['an IR for a new route', withOptions(1, 0x22), 0xfd],
    ['an IR when they go', ipv6({}, UDP), 0xfd],
  ])('cost %s', (_, packet, type) => {
    const pair = steady();
    expect(pair.send(packet).rohc[0]).toBe(type);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('come after the MSN in the dynamic chain of profile 0x0104', () => {
    const packet = ipv6({}, ipv6Option(60, payload(6, 1), raw(58, DATA)));
    expectSent(
      v2Pair(),
      packet,
      ir(4, `c03c ${V6} 3a00`, '00 40 00', u16(FIRST_MSN), '010203040506'),
    );
  });
});

describe('GRE', () => {
  const packetAt = (n) =>
    ipv4({}, gre({ checksum: n, key: 0x4b, sn: 500 + n }, tunnelled(ipv6({}, UDP))));

  test('has its flags and key in the static chain', () => {
    const chain = `002f ${V4}   f0 0000004b   c011 ${V6} ${PORTS}`;
    expectSent(
      v2Pair(),
      packetAt(0),
      ir(2, chain, '07 00 40', '0000 000001f4', '00 40', ...UDP_DYNAMIC),
    );
  });

  test('sends its checksum and 7 bits of its sequence number', () => {
    expectSent(
      settled(v2Pair(), packetAt),
      packetAt(N),
      pt0(packetAt(N)),
      u16(N),
      bits('0', [7, 500 + N]),
    );
  });

  test('sends 31 bits after a jump', () => {
    const packet = packetAt(N + 300);
    expectSent(
      settled(v2Pair(), packetAt),
      packet,
      pt0(packet),
      u16(N + 300),
      bits('1', [31, 800 + N]),
    );
  });

  test('reads 7 bits up to 31 behind the reference', () => {
    const packet = packetAt(N - 32);
    expectRead(
      settled(v2Pair(), packetAt),
      packet,
      pt0(packet),
      u16(N - 32),
      bits('0', [7, 468 + N]),
    );
  });
});

test('AH sends its sequence number and ICV in every packet', () => {
  const packetAt = (n) => ipv4({}, ah({ sn: n, icv: ICV }, UDP));
  const header = ir(
    2,
    `4033 ${V4}   11 02 00002000   ${PORTS}`,
    '07 00 40',
    '00000000',
    ICV,
    ...UDP_DYNAMIC,
  );
  expectSent(v2Pair(), packetAt(0), header);
  expectSent(settled(v2Pair(), packetAt), packetAt(N), pt0(packetAt(N)), [N], ICV);
});

test('MINE is static, and its checksum is inferred', () => {
  const packet = ipv4({}, mine({ source: [10, 0, 0, 1] }, UDP));
  const chain = `4037 ${V4}   11 80 0a000002 0a000001   ${PORTS}`;
  expectSent(v2Pair(), packet, ir(2, chain, '07 00 40', ...UDP_DYNAMIC));
});

describe('what a chain cannot restore', () => {
  const plain = (layer) => [...layer.bytes([])];

  test.each([
    ['MINE with a wrong checksum', ipv4({}, raw(55, plain(mine({}, UDP)).with(2, 0)))],
    ['AH with its reserved field set', ipv4({}, raw(51, plain(ah({}, UDP)).with(3, 1)))],
    ['GRE that does not carry IP', ipv4({}, raw(47, hex('0000 6558 01020304')))],
    ['an option that is cut short', ipv6({}, raw(60, hex('1104 0000')))],
  ])('%s goes uncompressed', (_, packet) => {
    const pair = settled(v2Pair(), () => packet);
    expect(pair.compressor.flows().map(({ profile }) => profile)).toEqual([0]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('what null ESP carries is payload, even where a v1 profile has it parsed', () => {
    const pair = settled(v2Pair({ profiles: [0x0004, 0x0102] }), (sn) =>
      ipv4({}, nullEsp({ sn }, UDP)),
    );
    expect(pair.compressor.flows().map(({ profile }) => profile)).toEqual([0x0004]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test.each([
    ['17 IP headers', `0004 ${V4}`.repeat(16) + `4001 ${V4}`],
    ['16 extension headers', `c03c ${V6}` + '3c00'.repeat(15) + '3a00'],
    [
      '16 extension headers in two levels',
      `803c ${V6} ${'3c00'.repeat(7)} 2900 c03c ${V6} ${'3c00'.repeat(7)} 3a00`,
    ],
    ['more than 4096 octets of headers', `c03c ${V6} 3cff 3aff`],
  ])('an IR with %s is refused', (_, chain) => {
    const dynamic = ['070040'.repeat(17), Array(5000).fill(0)];
    expectDropped(v2Pair(), 'malformed', ir(4, chain, ...dynamic));
  });

  test.each([
    [15, 0x0104],
    [16, 0x0000],
  ])('%i extension headers in two levels go in profile %i', (count, profile) => {
    const withOptions = (length, inner) =>
      ipv6(
        {},
        Array.from({ length }).reduce((next) => ipv6Option(60, payload(6), next), inner),
      );
    const pair = v2Pair();
    pair.send(withOptions(8, tunnelled(withOptions(count - 8, raw(58, DATA)))));
    expect(pair.compressor.flows()).toMatchObject([{ profile }]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });
});

describe("ROHC-TCP's items", () => {
  const TCP = raw(6, []);

  function chainOf(bytes) {
    const packet = new Packet(Reach.Tunnels);
    packet.parse(bytes, 0, bytes.length);
    const chain = IpChain.of(packet, ChainVariant.Tcp);
    chain.update(packet, new ReferenceWindow(1));
    return chain;
  }

  function written(write) {
    const out = new Writer();
    out.reset(new Uint8Array(200), 0);
    write(out);
    return out.bytes.slice(0, out.at);
  }

  function readerOf(bytes) {
    const input = new Reader();
    input.reset(bytes, 0, bytes.length);
    return input;
  }

  /** A decompressor's chain, from the static and dynamic chains of a compressor's. */
  function received(chain) {
    const copy = IpChain.fromStatic(
      readerOf(written((out) => chain.writeStatic(out))),
      ChainVariant.Tcp,
      false,
    );
    copy.readDynamic(readerOf(written((out) => chain.writeDynamic(out))));
    return copy;
  }

  test('have no innermost flag, and the reserved field of AH', () => {
    const chain = chainOf(ipv4({ id: 9 }, ah({ sn: 1, icv: ICV }, TCP)));
    expect(written((out) => chain.writeStatic(out))).toEqual(hex(`0033 ${V4} 06 02 00002000`));
    expect(written((out) => chain.writeDynamic(out))).toEqual(
      hex('06 00 40 0009 0000 00000001 a1a2a3a4'),
    );
  });

  const option = (value) => ipv6({}, ipv6Option(60, value, TCP));
  const overGre = (fields) => ipv6({}, gre(fields, tunnelled(ipv6({}, TCP))));
  const overAh = (fields) => ipv6({}, ah({ icv: ICV, ...fields }, TCP));
  const overMine = (fields) => ipv4({}, mine(fields, TCP));

  test.each([
    ['IPv4', ipv4({}, TCP), ipv4({ id: 9, tos: 4, df: false }, TCP), '08 04 0009'],
    ['IPv4 with a new TTL', ipv4({}, TCP), ipv4({ id: 9, ttl: 5 }, TCP), '0b 00 0009 05'],
    ['IPv6', ipv6({}, TCP), ipv6({ tos: 4, flowLabel: 0x12345 }, TCP), '04 112345'],
    ['the same option', option(payload(6)), option(payload(6)), '0000 00'],
    ['a new option', option(payload(14)), option(payload(6, 1)), '0000 80 00 010203040506'],
    ['the same GRE', overGre({ sn: 1 }), overGre({ sn: 2 }), '0000 00 00000002 0000'],
    ['a new GRE', overGre({}), overGre({ checksum: 7, key: 8 }), '0000 86 0007 00000008 0000'],
    ['the same AH', overAh({}), overAh({ sn: 2 }), '0000 00 00000002 a1a2a3a4'],
    ['a new AH', overAh({}), overAh({ spi: 5 }), '0000 80 02 0000 00000005 00000000 a1a2a3a4'],
    ['the same MINE', overMine({}), overMine({}), '09 00 0000 00'],
    [
      'a new MINE',
      overMine({}),
      overMine({ source: [1, 2, 3, 4] }),
      '09 00 0000 80 80 0a000002 01020304',
    ],
  ])('replicate %s', (_, basePacket, packet, items) => {
    const [base, chain] = [chainOf(basePacket), chainOf(packet)];
    expect(chain.isReplicableFrom(base, 0, false)).toBe(true);
    expect(toHex(written((out) => chain.writeReplicate(out, base, 0)))).toBe(toHex(hex(items)));
    const input = readerOf(hex(items));
    const replica = received(base).replicate(input);
    expect(input.remaining).toBe(0);
    expect(written((out) => replica.build(out, 0))).toEqual(packet);
  });

  test('cannot replicate other addresses, or a hop limit that is not known to be the same', () => {
    const chain = chainOf(ipv6({}, TCP));
    expect(chain.isReplicableFrom(chainOf(ipv6({ source: payload(16) }, TCP)), 0, false)).toBe(
      false,
    );
    expect(chain.isReplicableFrom(chainOf(ipv6({ ttl: 1 }, TCP)), 0, false)).toBe(false);
    expect(chain.isReplicableFrom(chain, IpChange.Ttl, false)).toBe(false);
  });
});
