// The profiles without RTP, and UDP-Lite with it, against headers worked out from RFC 5225.
import { describe, expect, test } from 'vitest';
import { esp, ipv4, ipv6, payload, raw, rtp, u16, udpLite } from '../../../support/packets.ts';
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
  headerSizes,
  ir,
  PORTS,
  rtpPair,
  SETTLED as N,
  settled,
  v2Pair,
  V4_ADDRESSES,
  V6_ADDRESSES,
  voiceFields,
} from './support.ts';

const MSN = FIRST_MSN + N;
const ID_OFFSET = 1000 - FIRST_MSN;

describe('profile 0x0102', () => {
  const steady = (options) => settled(v2Pair(options), datagram);
  const control = controlCrc('00', u16(MSN), '00');

  test('has the MSN and the reorder ratio in its UDP item', () => {
    const header = ir(
      2,
      `4011 ${V4_ADDRESSES} ${PORTS}`,
      '04 00 40 03e8',
      '0000',
      u16(FIRST_MSN),
      '03',
    );
    expectSent(v2Pair({ reorderRatio: 'three-quarters' }), datagram(0), header);
  });

  test('pt_0_crc3', () => {
    expectSent(steady(), datagram(N), bits('0', [4, MSN], crc(3, datagram(N))));
  });

  test('pt_0_crc7, once 15 headers are unacknowledged', () => {
    const pair = v2Pair({ mode: 'r' });
    pair.send(datagram(0));
    expect(headerSizes(pair.sendRange(datagram, 1, 15, { lost: true }))).toEqual(Array(14).fill(1));
    expectSent(pair, datagram(15), bits('100', [6, FIRST_MSN + 15], crc(7, datagram(15))));
  });

  test('pt_1_seq_id', () => {
    const packet = datagram(N + 12);
    expectSent(steady(), packet, bits('101', crc(3, packet), [6, MSN], [4, ID_OFFSET + 12]));
  });

  test('pt_2_seq_id', () => {
    const packet = datagram(N + 48);
    expectSent(steady(), packet, bits('110', [6, ID_OFFSET + 48], crc(7, packet), [8, MSN]));
  });

  test('co_common, with flags, TOS, TTL and 8 bits of IP-ID', () => {
    const packet = datagram(N - 63, { tos: 4, ttl: 3, df: false });
    const fixed = bits('11111010', '0', crc(7, packet), '111', '00', control);
    expectSent(steady(), packet, fixed, '00 04 03', bits([8, MSN], [8, ID_OFFSET - 63]));
  });

  test('co_common, with the whole IP-ID where rohc-lib would misread 8 bits', () => {
    const packet = datagram(N - 63);
    const fixed = bits('11111010', '1', crc(7, packet), '000', '00', control);
    expectSent(steady({ dialect: 'rohc-lib' }), packet, fixed, bits([8, MSN], [16, 1000 + N - 63]));
  });

  test('takes a zero checksum from the irregular chain without turning checksums off', () => {
    const pair = settled(v2Pair(), (n) => datagram(n, {}, 0x1234));
    expectRead(pair, datagram(N), bits('0', [4, MSN], crc(3, datagram(N))), '0000');
    const next = datagram(N + 1, {}, 0x5678);
    expectRead(pair, next, bits('0', [4, MSN + 1], crc(3, next)), '5678');
  });

  test.each([
    ['a reserved flag in co_common', 'fa 00 80 41 00 00'],
    ['a reserved bit before the CRC-7 of co_repair', 'fb 80 00 04 00 40 0000 0000 0000 00'],
    ['a reserved bit before its CRC-3', 'fb 00 08 04 00 40 0000 0000 0000 00'],
    ['an IR without a dynamic chain', 'fc 02 00'],
    ['an IR-DYN', 'f8 02 00'],
    [
      'an IR whose IP header names TCP',
      ir(2, `4006 ${V4_ADDRESSES} ${PORTS} 07 00 40 0000 0000 00`),
    ],
  ])('refuses %s', (_, header) => expectDropped(steady(), 'malformed', header));
});

describe('profile 0x0103', () => {
  const packetAt = (n) => ipv6({ flowLabel: 0xabcde }, esp({ sn: 0xfffffff0 + n }, DATA));

  test('has the whole sequence number in its IR', () => {
    const header = ir(3, `da bcde 32 ${V6_ADDRESSES} 00001000`, '00 40', 'fffffff0 00');
    expectSent(v2Pair(), packetAt(0), header);
  });

  test('follows it through its wrap with four bits', () => {
    const pair = settled(v2Pair(), packetAt);
    expectSent(pair, packetAt(N), bits('0', [4, N - 16], crc(3, packetAt(N))));
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test.each([
    ['0', 7, 100],
    ['10', 14, 10_000],
    ['110', 21, 65536],
    ['1110', 28, 2 ** 27],
    ['11111111', 32, -5],
  ])('sends a jump in co_common, after %s with %d bits', (prefix, k, jump) => {
    const packet = packetAt(N + jump);
    const fixed = bits('11111010', '0', crc(7, packet), '000', '00', controlCrc('00'));
    expectSent(settled(v2Pair(), packetAt), packet, fixed, bits(prefix, [k, N + jump - 16]));
  });
});

describe('profile 0x0104', () => {
  test('ends an IPv4 item with the MSN, and leaves out a zero IP-ID', () => {
    const header = ir(
      4,
      `4001 ${V4_ADDRESSES}`,
      bits('000', '01', '1', '11'),
      '00 40',
      u16(FIRST_MSN),
    );
    expectSent(v2Pair({ reorderRatio: 'quarter' }), ipv4({}, raw(1, DATA)), header);
  });

  test('ends an IPv6 item with the reorder ratio and the MSN', () => {
    const header = ir(4, `c03a ${V6_ADDRESSES}`, '28 40 02', u16(FIRST_MSN));
    expectSent(v2Pair({ reorderRatio: 'half' }), ipv6({ tos: 0x28 }, raw(58, DATA)), header);
  });
});

describe('profile 0x0108', () => {
  const lite = (n, coverage) =>
    ipv4({ id: 1000 + n }, udpLite({ coverage, checksum: 0x1234 }, DATA));
  const STATIC = `4088 ${V4_ADDRESSES} ${PORTS}`;

  test('infers a coverage that is the length', () => {
    expectSent(v2Pair(), lite(0), ir(8, STATIC, '04 00 40 03e8', '00 1234', u16(FIRST_MSN)));
  });

  test('sends a constant coverage once', () => {
    const pair = v2Pair({ reorderRatio: 'quarter' });
    expectSent(pair, lite(0, 8), ir(8, STATIC, '04 00 40 03e8', '05 0008 1234', u16(FIRST_MSN)));
    expectSent(pair, lite(1, 8), bits('0', [4, FIRST_MSN + 1], crc(3, lite(1, 8))), '1234');
  });

  test('moves a changing coverage to the irregular chain', () => {
    const pair = settled(v2Pair(), lite);
    const packet = lite(N, 9);
    const fixed = bits(
      '11111010',
      '0',
      crc(7, packet),
      '100',
      '00',
      controlCrc('00', u16(MSN), '02 00'),
    );
    const flags = bits('00', '0', '1', '00', '10');
    expectSent(pair, packet, fixed, flags, bits([8, MSN], [8, ID_OFFSET]), '0009 1234');
    const next = lite(N + 1, 10);
    expectSent(pair, next, bits('0', [4, MSN + 1], crc(3, next)), '000a 1234');
  });

  test('takes it out again once it has been constant for a while', () => {
    const pair = settled(v2Pair(), lite);
    const sizes = headerSizes(pair.sendRange((n) => lite(n, 9), N, N + 30));
    expect([sizes[5], sizes.at(-1)]).toEqual([5, 3]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('keeps inferring it as the length changes', () => {
    const pair = v2Pair();
    const sizes = headerSizes(pair.sendRange((n) => ipv4({}, udpLite({}, payload(n))), 0, N));
    expect(sizes.slice(1)).toEqual(Array(N - 1).fill(3));
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('refuses the reserved behaviour', () => {
    expectDropped(v2Pair(), 'malformed', ir(8, STATIC, '04 00 40 03e8', '0c 0008 1234 0000'));
  });
});

describe('profile 0x0107', () => {
  const lite = (n, coverage = 20) =>
    ipv6({}, udpLite({ coverage, checksum: 0 }, rtp(voiceFields(n), DATA)));

  test('has the coverage behaviour in the high bits of its UDP-Lite item', () => {
    const chain = `c088 ${V6_ADDRESSES} ${PORTS} cafe0001`;
    expectSent(rtpPair(), lite(0), ir(7, chain, '00 40', '40 0014 0000', '00 12 0064 00003e80'));
  });

  test('changes it in the second flags of co_common', () => {
    const packet = lite(N, 21);
    const control = controlCrc('00 000000a0 00000000 02');
    const fixed = bits('11111010', '0', crc(7, packet), '01100', control);
    const lowBits = bits('0', [7, 100 + N], '0', [7, 100 + N]);
    expectSent(settled(rtpPair(), lite), packet, fixed, '02', lowBits, '0015 0000');
  });
});
