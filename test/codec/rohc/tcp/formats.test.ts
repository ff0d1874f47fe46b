// Each expected header is spelt out from RFC 6846 §8.2. Our compressor must write just these bytes,
// and our decompressor restore the packet from them.
import { describe, expect, test } from 'vitest';
import { hex, ipv4, ipv6, tunnelled, u16, u32 } from '../../../support/packets.ts';
import { NO_FAULTS, Pair } from '../../../support/pair.ts';
import {
  ACK,
  ACK_NUMBER,
  bits,
  CHECKSUM,
  crcOf,
  CWR,
  FIN,
  FIRST_MSN,
  headerOf,
  PSH,
  RST,
  segment,
  SEQ,
  SYN,
  tcp,
  URG,
  withIrCrc,
} from './segments.ts';

const HISTORY = 32;
const MSN = [FIRST_MSN + HISTORY, 4];
const FIRST_ID = 0x1200;
const ID_OFFSET = FIRST_ID - FIRST_MSN;

/** The header of `last`, after a history of packets from which it differs by what it names. */
function lastHeader(fieldsAt, last, build = segment, options = {}) {
  const pair = new Pair(options);
  pair.sendRange((i) => build(fieldsAt(i)), 0, HISTORY);
  const fields = { ...fieldsAt(HISTORY), ...last };
  const packet = build(fields);
  const header = headerOf(pair.send(packet));
  expect(pair.faults).toEqual(NO_FAULTS);
  return { header, fields, crc: (width) => crcOf(width, packet, fields.size) };
}

const idle = () => ({ seq: SEQ, ack: ACK_NUMBER });
const sending = (i) => ({ ...idle(), seq: SEQ + 100 * i, size: 100 });
const receiving = (i) => ({ ...idle(), ack: ACK_NUMBER + 1000 * i });
const scaled = (number, stride) => [Math.floor(number / stride), 4];
const PUSH = { flags: ACK | PSH };

// prettier-ignore
const RANDOM = [
  ['rnd_1', idle, { seq: SEQ + 150_000, ...PUSH }, (f, crc) => ['101110', [f.seq, 18], MSN, '1', crc(3)]],
  ['rnd_2', sending, PUSH, (f, crc) => ['1100', scaled(f.seq, 100), MSN, '1', crc(3)]],
  ['rnd_3', idle, { ack: ACK_NUMBER + 20_000 }, (f, crc) => ['0', [f.ack, 15], MSN, '0', crc(3)]],
  ['rnd_4', receiving, {}, (f, crc) => ['1101', scaled(f.ack, 1000), MSN, '0', crc(3)]],
  ['rnd_5', idle, { seq: SEQ - 8191, ack: ACK_NUMBER + 7, ...PUSH }, (f, crc) => ['100', '1', MSN, crc(3), [f.seq, 14], [f.ack, 15]]],
  ['rnd_6', sending, { ack: ACK_NUMBER + 49_152, ...PUSH }, (f, crc) => ['1010', crc(3), '1', [f.ack, 16], MSN, scaled(f.seq, 100)]],
  ['rnd_7', idle, { ack: ACK_NUMBER + 100_000, window: 65_000 }, (f, crc) => ['101111', [f.ack, 18], [65_000, 16], MSN, '0', crc(3)]],
  ['rnd_8', idle, { seq: SEQ - 30_000, ack: ACK_NUMBER + 999, flags: ACK | FIN }, (f, crc) => ['10110', '11', '0', crc(7), MSN, '0', [64, 3], '0', [f.seq, 16], [f.ack, 16]]],
];

const id = (width) => [ID_OFFSET, width];

// prettier-ignore
const SEQUENTIAL = [
  ['seq_1', idle, { seq: SEQ + 32_768, ...PUSH }, (f, crc) => ['1010', id(4), [f.seq, 16], MSN, '1', crc(3)]],
  ['seq_2', sending, PUSH, (f, crc) => ['11010', id(7), scaled(f.seq, 100), MSN, '1', crc(3)]],
  ['seq_3', idle, { ack: ACK_NUMBER + 49_152 }, (f, crc) => ['1001', id(4), [f.ack, 16], MSN, '0', crc(3)]],
  ['seq_4', receiving, {}, (f, crc) => ['0', scaled(f.ack, 1000), id(3), MSN, '0', crc(3)]],
  ['seq_5', idle, { seq: SEQ - 32_767, ack: ACK_NUMBER - 16_383 }, (f, crc) => ['1000', id(4), [f.ack, 16], [f.seq, 16], MSN, '0', crc(3)]],
  ['seq_6', sending, { ack: ACK_NUMBER + 5, ...PUSH }, (f, crc) => ['11011', scaled(f.seq, 100), id(7), [f.ack, 16], MSN, '1', crc(3)]],
  ['seq_7', idle, { ack: ACK_NUMBER - 32_767, window: 16_000 }, (f, crc) => ['1100', [16_000, 15], id(5), [f.ack, 16], MSN, '0', crc(3)]],
  ['seq_8', idle, { seq: SEQ + 8192, ack: ACK_NUMBER + 3, flags: ACK | RST }, (f, crc) => ['1011', id(4), '0', crc(7), MSN, '0', [64, 3], '0', [f.ack, 15], '01', [f.seq, 14]]],
];

const swap = (value) => ((value & 0xff) << 8) | (value >> 8);
const randomId = (i) => (i * i * 7919 + 31_337 * i + 5) & 0xffff;
const withId = (fieldsAt, idAt) => (i) => ({ ...fieldsAt(i), id: idAt(i) });
const rising = (i) => FIRST_ID + i;

describe.each([
  ['a rising IP-ID', SEQUENTIAL, rising],
  ['a byte-swapped IP-ID', SEQUENTIAL, (i) => swap(rising(i))],
  ['a zero IP-ID', RANDOM, () => 0],
  ['a random IP-ID', RANDOM, randomId, u16(randomId(HISTORY))],
  ['IPv6', RANDOM, () => 0, [], (fields) => ipv6({}, tcp(fields))],
])('with %s', (_, formats, idAt, irregularId = [], build = segment) => {
  test.each(formats)('%s is as the RFC draws it', (_, fieldsAt, last, spell) => {
    const { header, fields, crc } = lastHeader(withId(fieldsAt, idAt), last, build);
    expect(header).toEqual([...bits(...spell(fields, crc)), ...irregularId, ...u16(CHECKSUM)]);
  });
});

describe('co_common', () => {
  test('carries every field that it can', () => {
    const last = { seq: 7, ack: ACK_NUMBER + 49_152, window: 9, id: 0xabcd, urgPtr: 0x0102 };
    Object.assign(last, { tos: 0xb9, ttl: 3, df: false, flags: 0xa00 | CWR | URG | PSH | SYN });
    const { header, crc } = lastHeader(withId(idle, rising), last);
    expect(header).toEqual([
      ...bits('1111101', '0', '0', '1', '10', MSN, '11', '10', '0', '1', '1', '1'),
      ...bits('0', '1', '1', '1', '0', '00', '1', '0', crc(7)),
      ...[...u32(7), ...u16(last.ack), ...hex('0009 abcd 0102 b8 03')],
      ...[...bits('01', '1010', '10'), ...u16(CHECKSUM)],
    ]);
  });

  test('has the short forms of the numbers and of the IP-ID', () => {
    const last = { seq: SEQ + 192, ack: ACK_NUMBER - 63, id: rising(HISTORY) + 252 };
    const { header, crc } = lastHeader(withId(idle, rising), last);
    expect(header).toEqual([
      ...bits('1111101', '0', '1', '0', '00', MSN, '01', '01', '0000', '00000', '00', '0'),
      ...bits('1', crc(7), [last.seq, 8], [last.ack, 8], [ID_OFFSET + 252, 8], [CHECKSUM, 16]),
    ]);
  });

  test('announces the ack_stride', () => {
    const from = HISTORY - 4;
    const { header, fields, crc } = lastHeader((i) => receiving(Math.max(0, i - from)), {});
    expect(header).toEqual([
      ...bits('1111101', '0', '1', '0', '00', MSN, '00', '10', '1000', '00000', '11', '0'),
      ...bits('1', crc(7), [fields.ack, 16], [1000, 16], [CHECKSUM, 16]),
    ]);
  });

  test('puts the TOS and TTL of a tunnel in the irregular chain', () => {
    const build = (fields) => ipv4({ id: 0x7777, ...fields.outer }, tunnelled(segment(fields)));
    const { header, crc } = lastHeader(idle, { outer: { tos: 0x2b, ttl: 9 } }, build);
    expect(header).toEqual([
      ...bits('1111101', '1', '1', '0', '00', MSN, '00000000', '01000', '11', '0', '1', crc(7)),
      ...[...hex('7777 2b 09 00'), ...u16(CHECKSUM)],
    ]);
  });
});

describe('chains', () => {
  const ipDynamic = hex('04 00 40 1200');

  test('an IR has the static and the dynamic chain', () => {
    const packet = segment({ id: 0x1200, flags: SYN, ack: 0 });
    const ipStatic = hex('00 06 c0a8010c c0a8010d');
    const tcpDynamic = [0x30, SYN, ...u16(FIRST_MSN), ...u32(SEQ), ...hex('01f6 c5c5 00')];
    const sent = new Pair().send(packet);
    const chains = [...ipStatic, ...hex('9c40 0050'), ...ipDynamic, ...tcpDynamic];
    expect(sent.rohc).toEqual(withIrCrc([0xfd], chains));
    expect(sent.restored).toEqual(packet);
  });

  test('an IR-DYN carries SYN with FIN, which no base header can', () => {
    const last = { id: 0x1200, flags: SYN | FIN, urgPtr: 5 };
    const fieldsAt = withId(idle, (i) => 0x1200 - HISTORY + i);
    const { header } = lastHeader(fieldsAt, last, segment, { mode: 'o' });
    const numbers = [...u16(FIRST_MSN + HISTORY), ...u32(SEQ), ...u32(ACK_NUMBER)];
    const chain = [...ipDynamic, 0, SYN | FIN, ...numbers, ...hex('01f6 c5c5 0005 00')];
    expect(header).toEqual([...withIrCrc([0xf8], chain)]);
  });
});

describe('what our compressor does not send', () => {
  function established(fields, options) {
    const pair = new Pair(options);
    pair.send(segment(fields));
    return pair;
  }
  const checksum = [CHECKSUM, 16];
  const msn = [FIRST_MSN + 1, 4];

  test('rnd_8 moves the TTL by its low bits', () => {
    const packet = segment({ ttl: 61 });
    const fields = [crcOf(7, packet), msn, '0', [61, 3], '0', [SEQ, 16], [ACK_NUMBER, 16]];
    const rohc = Uint8Array.from(bits('10110', '00', '0', ...fields, checksum));
    expect(established({}).decompress(rohc)).toEqual(packet);
  });

  test.each([
    ['rfc', ACK],
    ['rohc-lib', URG],
  ])('in dialect %s, rnd_3 after a packet with only URG has the flags %i', (dialect, flags) => {
    const packet = segment({ flags });
    const rohc = Uint8Array.from(bits('0', [ACK_NUMBER, 15], msn, '0', crcOf(3, packet), checksum));
    expect(established({ flags: URG }, { dialect }).decompress(rohc)).toEqual(packet);
  });

  test.each([
    ['a scaled ACK without a stride', ['1101', '0000', msn, '0000', checksum]],
    ['a scaled sequence number without a payload', ['1100', '0000', msn, '0000', checksum]],
    ['co_common with its reserved bit', [[0xfa80, 16], [0, 8], '10000110', [0, 8], checksum]],
    ['a header that ends early', ['0', [ACK_NUMBER, 15], msn, '0000', [0, 8]]],
  ])('%s is malformed', (_, parts) => {
    const pair = established({ size: 10 });
    expect(pair.decompress(Uint8Array.from(bits(...parts)))).toHaveLength(0);
    expect(pair.decompressor.stats.drops.malformed).toBe(1);
  });
});
