import { describe, expect, test } from 'vitest';
import { shortAddress } from '../../../src/codec/lowpan/address.ts';
import { IcnCodec } from '../../../src/codec/lowpan/icn/codec.ts';
import { Askers, unwrap } from '../../../src/codec/lowpan/icn/face.ts';
import { formatName, parseName } from '../../../src/codec/lowpan/icn/name.ts';
import { sized, timeCodeOf, timeOf } from '../../../src/codec/lowpan/icn/tlv.ts';
import { readFrames } from '../../support/captures.ts';
import { describeNeeding, program, sharedFiles, sharedPath } from '../../support/needs.ts';
import { hex, ipv6, payload, toHex, u16, udp } from '../../support/packets.ts';
import { tsharkFields } from '../../support/tshark.ts';
import * as ndn from './ndn.ts';
import { compressed, dropsOf, LOCAL, restoredBy, reverse, SHORT } from './support.ts';

const { CAN_BE_PREFIX, data, HOP_LIMIT, interest, name, NdnNode, NO_SIGNATURE, NONCE, tlv } = ndn;

const BACK = reverse(SHORT);
const DIGEST = payload(32);
const pairOf = (options) => [new NdnNode(options), new NdnNode(options)];

function sent(packet, options) {
  const [a, b] = pairOf(options);
  return a.send(packet, b, SHORT);
}

test("the paper's Interest and Data take 21 and 15 bytes", () => {
  const prefix = '/org/example/building/1/floor/4/room/481';
  const [consumer, producer] = pairOf({ prefixes: ['/org', prefix] });
  const path = `${prefix}/temp/0123`;
  const [question, answer] = [tlv(5, name(path), NONCE), data(path)];
  expect([question.length, answer.length]).toEqual([70, 77]);
  expect(consumer.send(question, producer, SHORT)).toEqual({
    message: hex('fe 1002 81 02 0f 44 74656d70 30313233 00 ff 01020304'),
    restored: interest(path),
  });
  const flow = { hopId: 1, name: path };
  expect(consumer.codec.flows(0)).toEqual([
    { ...flow, direction: 'out', neighbour: '0x0002', expiresMs: 14_000 },
  ]);
  expect(producer.codec.flows(0)).toEqual([
    { ...flow, direction: 'in', neighbour: '0x0001', expiresMs: 4000 },
  ]);
  expect(producer.send(answer, consumer, BACK)).toEqual({
    message: hex('fe 3002 01 0a 04 61626364 04 02 0100 00'),
    restored: answer,
  });
});

describe('the format', () => {
  test("has the name of the RFC's Figure 10", () => {
    const { message } = sent(data('/HAW/Room/481/Humid/99'));
    expect(message.subarray(4, 24)).toEqual(hex('34 484157 526f6f6d 35 343831 48756d6964 20 3939'));
  });

  test.each([
    [interest('/a', CAN_BE_PREFIX, tlv(18)), '1c02 01 07 1061 ff 01020304'],
    [tlv(5, name(''), tlv(12, u16(4000)), tlv(34, [6])), '1002 01 03 00 06 38'],
    [
      interest('/a', tlv(30, name('/b'), name('/c/d'))),
      '1202 01 0e 1061 06 1062 11636400 ff 01020304',
    ],
    [tlv(5, name('/a', tlv(1, DIGEST)), HOP_LIMIT), `1082 01 23 1061 ${toHex(DIGEST)} ff`],
    [
      tlv(5, name('/a', tlv(2, DIGEST)), HOP_LIMIT, tlv(36, [9])),
      `1182 01 25 1061 ${toHex(DIGEST)} ff 0109`,
    ],
    [
      data('/a', tlv(20, tlv(24, [2]), tlv(25, u16(1000)), tlv(26, tlv(8, 'z')))),
      '3c00 11 1061 0102 107a 0461626364 0402010000 28',
    ],
    [
      tlv(6, name(''), tlv(21), tlv(22, tlv(27, [3]), tlv(28, name('/k'))), tlv(23, [7])),
      '3000 0a 00 00 07 04 0103 106b 0107',
    ],
    [
      tlv(6, name(''), tlv(21), tlv(22, tlv(27, [3]), tlv(28, tlv(29, [5]))), tlv(23)),
      '3200 09 00 00 06 04 0103 0105 00',
    ],
  ])('case %# is as the RFC draws it', (packet, text) => {
    expect(sent(packet)).toEqual({ message: hex(`fe ${text}`), restored: packet });
  });

  test.each([
    ['a component of 16 bytes', interest('/0123456789abcdef')],
    ['an empty component', tlv(5, name('/a', tlv(8)), NONCE)],
    ['a typed component', tlv(6, name('/a', tlv(50, [0])), tlv(21), ...NO_SIGNATURE)],
    ['an unknown element', interest('/a', tlv(200))],
    ['another order', tlv(5, name('/a'), HOP_LIMIT, NONCE)],
    ['a nonce of 5 bytes', tlv(5, name('/a'), tlv(10, payload(5)))],
    ['an implicit digest beside parameters', tlv(5, name('/a', tlv(1, DIGEST)), tlv(36))],
    ['an empty MetaInfo', data('/a', tlv(20))],
    ['a freshness that has no code', data('/a', tlv(20, tlv(25, u16(1001))))],
    ['a freshness in more bytes than it needs', data('/a', tlv(20, tlv(25, [0, 0, ...u16(1000)])))],
    ['no Content', tlv(6, name('/a'), ...NO_SIGNATURE)],
  ])('leaves a packet with %s as it is', (_, packet) => {
    const message = Uint8Array.of(0xfe, packet[0] === 5 ? 0 : 0x20, ...packet);
    expect(sent(packet)).toEqual({ message, restored: packet });
  });

  test('rounds a lifetime down', () => {
    const lasting = (ms) => tlv(5, name('/a'), tlv(12, u16(ms)), HOP_LIMIT);
    expect(sent(lasting(3999)).restored).toEqual(lasting(3750));
  });

  test('has the times of §7 and the lengths of Table 1', () => {
    expect([0, 1, 7, 8, 9].map(timeOf)).toEqual([0, 7.8125, 54.6875, 62.5, 70.3125]);
    expect(timeOf(255) / 86_400_000 / 365).toBeCloseTo(3.99);
    expect([7, 8, 1e15].map(timeCodeOf)).toEqual([0, 1, 255]);
    const lengthOf = (size) => toHex(sized(new Uint8Array(size)).subarray(0, -size));
    expect([127, 128, 253, 2 ** 14].map(lengthOf)).toEqual(['7f', '8100', '817d', '818000']);
  });

  test.each([
    ['', 'malformed'],
    ['00 0600', 'malformed'],
    ['1000 03 1061', 'malformed'],
    ['1000 03 0161 ff', 'malformed'],
    ['1000 04 00 ff 0102', 'malformed'],
    ['3000 03 00 00 00', 'malformed'],
    ['5000 00', 'unsupported'],
    ['1004 02 00 ff', 'unsupported'],
    ['1001 40 02 00 ff', 'unsupported'],
    ['1002 80 01 02 00 ff', 'no_context'],
    ['3002 05 06 00 0402010000', 'no_context'],
  ])('drops "%s" as %s', (text, reason) => {
    const { decompressor } = new NdnNode();
    expect(restoredBy(decompressor, [hex(`fe ${text}`)])).toEqual([]);
    expect(dropsOf(decompressor)).toEqual({ [reason]: 1 });
  });

  test('reads an extension byte of 0', () => {
    const packets = restoredBy(new NdnNode().decompressor, [hex('fe 1001 00 02 00 ff')]);
    expect(packets).toEqual([tlv(5, name(''), HOP_LIMIT)]);
  });
});

test('fragments count the compressed message, up to 2047 bytes, beside IPv6', () => {
  const [a, b] = pairOf();
  const large = (size) => tlv(6, name('/a'), tlv(21, payload(size)), ...NO_SIGNATURE);
  const { message, restored } = a.send(large(2033), b, SHORT);
  expect([message.length, restored, b.decompressor.page]).toEqual([2047, large(2033), 14]);
  expect(a.send(large(2034), b, SHORT).message).toBe('too_large');
  const packet = ipv6(LOCAL, udp({}, []));
  expect([restoredBy(b.decompressor, compressed(packet)), b.decompressor.page]).toEqual([
    [packet],
    0,
  ]);
});

describe('a prefix', () => {
  test('covers components that could not be compressed', () => {
    const packet = tlv(5, name('/0123456789abcdef', tlv(32, [0]), tlv(8, 'a')), HOP_LIMIT);
    const outcome = sent(packet, { prefixes: ['/0123456789abcdef/32=%00'] });
    expect(outcome).toEqual({ message: hex('fe 1002 8101 03 1061 ff'), restored: packet });
  });

  test('follows a HopID of 0 in a Data, and only where it saves', () => {
    const options = { prefixes: ['/a', '/long'] };
    const starts = ['/long/b', '/a'].map((path) =>
      toHex(sent(data(path), options).message.subarray(0, 5)),
    );
    expect(starts).toEqual(['fe30028002', 'fe30000c10']);
  });

  test('is a URI', () => {
    for (const uri of ['/', '/a/%00%FF/32=b/.../....'])
      expect(formatName(parseName(uri))).toBe(uri);
    expect(formatName(parseName('ndn:/é/'))).toBe('/%C3%A9');
    for (const uri of ['a', '/%4']) expect(() => parseName(uri)).toThrow('is not an NDN name');
    expect(() => new IcnCodec({ prefixes: Array(128).fill('/a') })).toThrow('127 prefixes');
  });
});

describe('a HopID', () => {
  const hopIdOf = ({ message }) => (message[2] & 2 ? message[3] & 0x7f : 0);

  test('leaves a suffix only after CanBePrefix, and serves one Data', () => {
    const [consumer, producer] = pairOf();
    consumer.send(interest('/a/b', CAN_BE_PREFIX), producer, SHORT);
    const [first, second] = [0, 1].map(() => producer.send(data('/a/b/c'), consumer, BACK));
    expect(first).toEqual({
      message: hex('fe 3002 01 0c 1063 0461626364 0402010000'),
      restored: data('/a/b/c'),
    });
    expect([hopIdOf(second), second.restored]).toEqual([0, data('/a/b/c')]);
  });

  test("stands for the name without the Data's digest", () => {
    const [consumer, producer] = pairOf();
    consumer.send(tlv(5, name('/a', tlv(1, DIGEST))), producer, SHORT);
    const outcome = producer.send(data('/a'), consumer, BACK);
    expect([outcome.message.length, outcome.restored]).toEqual([15, data('/a')]);
  });

  test.each([
    ['a longer name', data('/a/b'), BACK, 0],
    ['another neighbour', data('/a'), { ...BACK, destination: shortAddress(3) }, 0],
    ['an Interest that has expired', data('/a'), BACK, 4000],
  ])('is not used for %s', (_, packet, route, nowMs) => {
    const [consumer, producer] = pairOf();
    consumer.send(interest('/a'), producer, SHORT);
    const outcome = producer.send(packet, consumer, route, nowMs);
    expect([hopIdOf(outcome), outcome.restored]).toEqual([0, packet]);
  });

  test('is not given again until 10 s after its Interest has expired', () => {
    const consumer = new NdnNode({ firstHopId: 127 });
    const ask = (i, nowMs, route = SHORT) =>
      hopIdOf(consumer.send(interest(`/${i}`), undefined, route, nowMs));
    const ids = Array.from({ length: 127 }, (_, i) => ask(i, 0));
    expect([ids[0], new Set(ids).size, ask(5, 0)]).toEqual([127, 127, ids[5]]);
    const to = (address) => ({ ...SHORT, destination: shortAddress(address) });
    expect([ask('x', 13_999), ask('x', 13_999, to(0xffff)), ask('x', 13_999, to(3))]).toEqual([
      0, 0, 127,
    ]);
    expect(ask('x', 14_000)).toBe(1);
  });

  test('of a broadcast serves whoever answers', () => {
    const [consumer, producer] = pairOf();
    consumer.send(interest('/a'), producer, { ...SHORT, destination: shortAddress(0xffff) });
    const outcome = producer.send(data('/a'), consumer, BACK);
    expect([hopIdOf(outcome), outcome.restored]).toEqual([1, data('/a')]);
  });

  test('takes its new meaning when the consumer has restarted', () => {
    const [consumer, producer] = pairOf();
    new NdnNode().send(interest('/old'), producer, SHORT);
    consumer.send(interest('/new'), producer, SHORT);
    for (const path of ['/old', '/new'])
      expect(producer.send(data(path), consumer, BACK).restored).toEqual(data(path));
  });
});

test('each program gets its answer with its own PIT token', () => {
  const askers = new Askers();
  const wrapped = (packet) => tlv(100, tlv(98, [7, 7]), tlv(80, packet));
  askers.add(unwrap(wrapped(interest('/a'))), 'wraps', 0);
  askers.add(unwrap(interest('/', CAN_BE_PREFIX)), 'bare', 0);
  askers.add(unwrap(interest('/b')), 'other', 0);
  expect(askers.answer(unwrap(data('/a')), 1)).toEqual([
    { asker: 'wraps', bytes: wrapped(data('/a')) },
    { asker: 'bare', bytes: data('/a') },
  ]);
  expect([askers.answer(unwrap(data('/a')), 2), askers.answer(unwrap(data('/b')), 4000)]).toEqual([
    [],
    [],
  ]);
});

describeNeeding([sharedFiles, program('tshark')], 'the NDN captures', () => {
  const overUdp = (file) =>
    tsharkFields(sharedPath('lowpan', file), ['udp.payload'])
      .map(([text]) => hex(text))
      .filter(({ length }) => length);
  const overEthernet = (file) =>
    readFrames(sharedPath('lowpan', file)).map(({ bytes }) => bytes.slice(14));

  /** What becomes of each packet: its size and its message's. Two more means uncompressed. */
  function outcomesOf(packets) {
    const nodes = pairOf();
    return packets.map((bytes) => {
      const packet = unwrap(bytes);
      if (typeof packet === 'string') return packet;
      const [from, to] = packet.isInterest ? nodes : nodes.toReversed();
      const { message, restored } = from.send(packet.bytes, to, packet.isInterest ? SHORT : BACK);
      if (!restored) return message;
      const isLimited = packet.isInterest && message[1] !== 0;
      expect(restored).toEqual(
        isLimited ? tlv(5, packet.bytes.subarray(2), HOP_LIMIT) : packet.bytes,
      );
      return `${packet.bytes.length} to ${message.length}`;
    });
  }

  test('of a ping come back, the Interest with a hop limit', () => {
    expect(outcomesOf(overUdp('ndn-ping.pcap'))).toEqual(['42 to 35', '404 to 406']);
  });

  test('with long names come back, but for the Data of 5379 bytes', () => {
    expect(outcomesOf(overUdp('ndn-large.pcap'))).toEqual([
      '118 to 120',
      '115 to 117',
      '31 to 27',
      'too_large',
      '128 to 130',
    ]);
  });

  test('of format 0.3 come back', () => {
    expect(outcomesOf(overEthernet('ndn-packet03.pcap'))).toEqual([
      '43 to 45',
      '66 to 68',
      '43 to 45',
    ]);
  });

  test('of envelopes give only whole packets', () => {
    expect(outcomesOf(overEthernet('ndn-lp.pcap'))).toEqual([
      ...Array(9).fill('unsupported'),
      '13 to 12',
      '43 to 45',
      'unsupported',
    ]);
  });
});
