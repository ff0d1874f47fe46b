import { describe, expect, test } from 'vitest';
import { VjCompressor } from '../../../src/codec/vj/compressor.ts';
import { VjDecompressor } from '../../../src/codec/vj/decompressor.ts';
import { Random } from '../../../src/lab/random.ts';
import { ACK, ECE, FIN, PSH, RST, SYN, tcp, timestamps, URG } from '../rohc/tcp/segments.ts';
import { hex, ipv4, ipv6, payload, toHex, udp } from '../../support/packets.ts';
import { runOverLink } from './lossy-link.ts';
import { Pair } from './pair.ts';
import { anyConnection, interleaved, withValidChecksum } from './traffic.ts';

const [IP, IPV6, COMPRESSED, UNCOMPRESSED] = [0x21, 0x57, 0x2d, 0x2f];

const vjPair = (options = { compressSlotId: true }) =>
  new Pair(new VjCompressor(options), new VjDecompressor(options));

const segment = ({ ipOptions = [], ...fields }) =>
  withValidChecksum(ipv4({ ...fields, options: ipOptions }, tcp({ seq: 0, ack: 0, ...fields })));
const bulk = (sourcePort) => (i) => segment({ sourcePort, id: i, seq: 100 * i, size: 100 });

describe('the formats of RFC 1144 §3.2.2', () => {
  test.each([
    ['echoed typing', { seq: 1, ack: 1, size: 1 }, '0b cc'],
    ['a transfer', { seq: 1, size: 9 }, '0f cc'],
    ['an acknowledgment of 15', { ack: 15 }, '04 cc 0f'],
    ['an acknowledgment of 255', { ack: 255 }, '04 cc ff'],
    ['an acknowledgment of 65534', { ack: 65534 }, '04 cc 00fffe'],
    ['an IP-ID that stands still', { ack: 1, id: 0 }, '24 cc 01 000000'],
    [
      'every field',
      { window: 501, ack: 2, seq: 3, id: 4, flags: ACK | PSH },
      '3e cc 00ffff 020304',
    ],
  ])('%s', (_, fields, expected) => {
    const pair = vjPair();
    pair.send(segment({ size: 1 }));
    const packet = segment({ id: 1, ...fields });
    const checksum = toHex(packet.subarray(36, 38));
    expect(pair.send(packet).header).toBe(expected.replace('cc', checksum).replaceAll(' ', ''));
  });

  test('an uncompressed packet differs only by its slot number', () => {
    const pair = vjPair();
    pair.send(bulk(1)(0));
    const packet = bulk(2)(0);
    const { protocol, bytes } = pair.send(packet);
    expect([protocol, toHex(bytes)]).toEqual([UNCOMPRESSED, toHex(packet.with(9, 1))]);
  });

  test('the slot number is left out only if it repeats and that was agreed', () => {
    const firstOctets = (pair) =>
      [bulk(1)(0), bulk(2)(0), bulk(1)(1), bulk(1)(2)]
        .map((packet) => pair.send(packet).bytes[0])
        .slice(2);
    expect(firstOctets(vjPair())).toEqual([0x4f, 0x0f]);
    expect(firstOctets(vjPair({}))).toEqual([0x4f, 0x4f]);
  });

  test("a peer's urgent pointer is restored, and the next packet clears URG", () => {
    const pair = vjPair();
    pair.send(segment({}));
    for (const [packet, before, after] of [
      [segment({ id: 1, flags: ACK | URG, urgPtr: 7 }), '01', '07'],
      [segment({ id: 2, ack: 5, urgPtr: 7 }), '04', '05'],
    ]) {
      const bytes = hex(before + toHex(packet.subarray(36, 38)) + after);
      expect(pair.decompress({ protocol: COMPRESSED, bytes })).toEqual(packet);
    }
  });
});

describe('the compressor', () => {
  test.each([
    ['SYN', segment({ flags: SYN | ACK }), IP],
    ['FIN', segment({ flags: FIN | ACK }), IP],
    ['RST', segment({ flags: RST | ACK }), IP],
    ['no ACK', segment({ flags: PSH }), IP],
    ['a fragment', ipv4({ fragment: 0x2000 }, tcp({})), IP],
    ["a wrong checksum of TCP's", ipv4({}, tcp({ checksum: 1 })), IP],
    ["a wrong checksum of IP's", segment({}).with(10, 0), IP],
    ['padding', Uint8Array.from([...segment({}), 0]), IP],
    ['UDP', ipv4({}, udp({}, payload(40))), IP],
    ['IPv6', withValidChecksum(ipv6({}, tcp({}))), IPV6],
    ['one octet', Uint8Array.of(0x45), IP],
  ])('sends %s as it is, and the connection goes on', (_, packet, protocol) => {
    const pair = vjPair();
    pair.send(bulk(40000)(0));
    expect(pair.send(packet)).toMatchObject({ protocol, bytes: Buffer.from(packet) });
    expect(pair.send(bulk(40000)(1)).protocol).toBe(COMPRESSED);
  });

  test.each([
    ['a retransmission', { seq: -100, size: 100 }],
    ['a repeated acknowledgment', { seq: 0 }],
    ['a leap of 65536', { ack: 65536 }],
    ['a new TTL', { ttl: 3 }],
    ['a new TOS', { tos: 2 }],
    ['a new DF', { df: false }],
    ['an ECN flag', { flags: ACK | ECE }],
    ['urgent data', { flags: ACK | URG }],
    ['a new urgent pointer', { urgPtr: 1 }],
    ['new options', { options: [timestamps(1, 2)] }],
  ])('sends %s uncompressed', (_, fields) => {
    const pair = vjPair();
    pair.send(bulk(40000)(0));
    expect(pair.send(segment({ id: 1, seq: 100, ...fields })).protocol).toBe(UNCOMPRESSED);
  });

  test('compresses under IP options that stay the same', () => {
    const withOptions = (ack, option) => {
      const fields = { id: ack, options: [0x94, 4, 0, option] };
      return ipv4(fields, { protocol: 6, bytes: () => [...segment({ ack }).subarray(20)] });
    };
    const pair = vjPair();
    const packets = [withOptions(1, 0), withOptions(2, 0), withOptions(3, 1)];
    const protocols = packets.map((packet) => pair.send(packet).protocol);
    expect(protocols).toEqual([UNCOMPRESSED, COMPRESSED, UNCOMPRESSED]);
  });

  test('gives a slot to a new connection only when the old one is silent', () => {
    const pair = vjPair({ maxSlotId: 0 });
    pair.send(bulk(1)(0));
    expect(pair.send(bulk(2)(0)).protocol).toBe(IP);
    pair.nowMs += 1000;
    expect(pair.send(bulk(2)(1)).protocol).toBe(UNCOMPRESSED);
    pair.send(bulk(2)(2));
    const flow = { cid: 0, source: '192.168.1.12', protocol: 6, sourcePort: 2, packets: 2 };
    expect(pair.compressor.flows()).toMatchObject([
      { ...flow, headerBytesIn: 80, headerBytesOut: 44, lastHeaderBytes: 4 },
    ]);
  });

  test('refuses bad options and a short output', () => {
    expect(() => new VjCompressor({ maxSlotId: 256 })).toThrow('maxSlotId must be');
    const compress = () => new VjCompressor().compress(segment({}), new Uint8Array(39), 0);
    expect(compress).toThrow('room for 39 bytes, but needs 40');
  });
});

describe('after a loss', () => {
  test('that was reported, frames are tossed until one names its slot', () => {
    const pair = vjPair();
    pair.sendRange(bulk(1), 0, 2);
    pair.sendRange(bulk(2), 0, 2);
    pair.decompressor.reportLoss();
    expect(pair.decompress(pair.compress(bulk(2)(2)))).toBe('tossed');
    pair.sendRange(bulk(1), 2, 4);
  });

  test('that was not, the checksum stops the connection until TCP retransmits', () => {
    const pair = vjPair({});
    pair.sendRange(bulk(1), 0, 2);
    const [, ...frames] = pair.loseRange(bulk(1), 2, 5);
    expect(frames.map((frame) => pair.decompress(frame))).toEqual([
      'checksum_mismatch',
      'no_context',
    ]);
    pair.sendRange(bulk(1), 2, 6);
  });

  test('of the frame that changed the slot, the other connection is unharmed', () => {
    const pair = vjPair();
    pair.sendRange(bulk(1), 0, 2);
    const [, second, third] = pair.loseRange(bulk(2), 0, 3);
    expect([pair.decompress(second), pair.decompress(third)]).toEqual([
      'checksum_mismatch',
      'tossed',
    ]);
    expect(pair.send(bulk(1)(2)).protocol).toBe(COMPRESSED);
  });

  test.each([
    ['the window shrank as the acknowledgment rose', { ack: 50, window: 452 }, { ack: 60 }],
    ['only the IP-ID moved', {}, { ack: 60 }],
    ['only the TTL changed', { ttl: 9 }, { ttl: 9, ack: 60 }],
  ])('that the checksum would miss because %s, the next packet is exact', (_, lost, next) => {
    const pair = vjPair();
    pair.send(segment({}));
    pair.compress(segment({ id: 1, ...lost }));
    expect(pair.send(segment({ id: 2, ...next })).protocol).toBe(UNCOMPRESSED);
  });
});

test.each([
  ['malformed', COMPRESSED, '44 00 12'],
  ['malformed', COMPRESSED, '44 00 1234 00 01'],
  ['malformed', UNCOMPRESSED, toHex(segment({}).with(9, 0).subarray(0, 39))],
  ['malformed', 0x61, '00'],
  ['malformed', IP, ''],
  ['cid_out_of_range', COMPRESSED, '40 10 1234'],
  ['cid_out_of_range', UNCOMPRESSED, toHex(segment({}).with(9, 16))],
  ['no_context', COMPRESSED, '40 01 1234'],
  ['too_large', COMPRESSED, '40 00 1234' + '00'.repeat(65_496)],
])('a bad frame is counted as %s', (reason, protocol, text) => {
  const pair = vjPair();
  pair.send(segment({}));
  expect(pair.decompress({ protocol, bytes: hex(text) })).toBe(reason);
});

test('wandering connections all arrive without loss, and none is wrong with it', () => {
  for (let seed = 1; seed <= 20; seed++) {
    const random = new Random(seed);
    const flows = [1, 2, 3].map((port) => anyConnection(random, port, ['IPv4']));
    const traffic = interleaved(random, flows, 300);
    const options = { maxSlotId: seed % 4, compressSlotId: seed % 3 > 0 };
    expect(runOverLink(vjPair(options), traffic, {}, seed)).toMatchObject({
      undelivered: 0,
      wrong: 0,
    });
    expect(runOverLink(vjPair(options), traffic, { loss: 0.1 }, seed).wrong).toBe(0);
  }
});
