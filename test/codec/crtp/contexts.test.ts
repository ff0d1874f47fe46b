// Who gets a context, and when it is refreshed.
import { expect, test } from 'vitest';
import { CrtpCompressor } from '../../../src/codec/crtp/compressor.ts';
import { tcp } from '../rohc/tcp/segments.ts';
import { hex, ipv4, payload, raw, toHex, udp } from '../../support/packets.ts';
import { range } from '../vj/pair.ts';
import { withValidChecksum } from '../vj/traffic.ts';
import { call, crtpPair, FULL, NON_TCP, protocolsOf, RTP, TCP, UDP } from './support.ts';

const ping = (id) => ipv4({ id }, raw(1, payload(8)));
const fullHeadersAt = (frames) =>
  range(0, frames.length).filter((i) => frames[i].protocol === FULL);

test('two streams and STUN between the same ports have a context each', () => {
  const pair = crtpPair();
  const stun = (id) => ipv4({ id }, udp({}, payload(20, 0)));
  const rounds = range(0, 12).map((i) =>
    [stun(i), call(i), call(i, { ssrc: 2 })].map((packet) => pair.send(packet)),
  );
  expect(protocolsOf(rounds.at(-1))).toEqual([UDP, RTP, RTP]);
  expect(pair.compressor.flows().map(({ ssrc }) => ssrc)).toEqual([undefined, 0xcafe0001, 2]);
});

test('data that only looks like RTP uses one context', () => {
  const pair = crtpPair();
  expect(pair.sendRange((i) => call(i, { ssrc: i }), 0, 50)[49].protocol).toBe(UDP);
  expect(pair.compressor.flows()).toHaveLength(1);
});

test('a flood of short flows does not take the context of a call, even in its pauses', () => {
  const pair = crtpPair();
  pair.sendRange(call, 0, 20);
  pair.sendRange((sourcePort) => call(0, { sourcePort }), 0, 200);
  expect(pair.send(call(20)).protocol).toBe(RTP);
});

test.each([
  ['TTL', { ttl: 9 }],
  ['DSCP', { tos: 0xb8 }],
  ['wrong checksum', { checksum: 1 }],
])('a packet with another %s leaves the flow alone, and its loss hides nothing', (_, fields) => {
  const pair = crtpPair();
  pair.sendRange(call, 0, 10);
  pair.loseRange((i) => call(i, fields), 10, 13);
  expect(pair.decompress(pair.compress(call(13, fields)))).toBe('no_context');
  expect(pair.send(call(14)).protocol).toBe(UDP);
});

test('a CID does not pass to a flow that the checksum cannot tell from the last', () => {
  const pair = crtpPair({ nonTcpSpace: 0 });
  const between = (sourcePort, destinationPort) => call(0, { sourcePort, destinationPort });
  pair.send(between(10, 20));
  pair.nowMs += 2000;
  expect(protocolsOf([pair.send(between(11, 19)), pair.send(between(11, 20))])).toEqual([
    0x21,
    FULL,
  ]);
});

test.each([
  ['ecrtp', undefined, 3],
  ['crtp', 0, 1],
  ['iphc', undefined, 1],
])(
  "under %s, a reused CID does not restore with the old flow's header",
  (variant, checksum, lost) => {
    const packetAt = (i) => call(i, { checksum });
    const pair = crtpPair({ variant, nonTcpSpace: 0 });
    pair.sendRange((i) => call(i, { sourcePort: 7, checksum }), 0, 9);
    pair.nowMs += 2000;
    const frames = pair.loseRange(packetAt, 9, 10 + lost);
    expect(pair.decompress(frames[lost])).toBeTypeOf('string');
    pair.feedBack();
    pair.sendRange(packetAt, 10 + lost, 30);
  },
);

test('COMPRESSED_NON_TCP starts slowly, up to F_MAX_PERIOD (RFC 2507 §3.3.3)', () => {
  const frames = crtpPair({ fMaxPeriod: 8 }).sendRange(ping, 0, 40);
  expect(fullHeadersAt(frames)).toEqual([0, 2, 5, 10, 19, 28, 37]);
});

test.each([
  [5, FULL],
  [0, NON_TCP],
])('F_MAX_TIME of %i decides what follows a long pause', (fMaxTime, protocol) => {
  const pair = crtpPair({ fMaxTime });
  pair.sendRange(ping, 0, 7);
  pair.nowMs += 5001;
  expect(pair.send(ping(7)).protocol).toBe(protocol);
});

test('a call is refreshed only on a one-way link', () => {
  const refreshes = (oneWay) =>
    fullHeadersAt(crtpPair({ oneWay, fMaxPeriod: 20 }).sendRange(call, 0, 50));
  expect(refreshes(false)).toEqual([0, 1, 2]);
  expect(refreshes(true)).toEqual([0, 1, 2, 23, 24, 25, 46, 47, 48]);
});

test.each([
  [{ tcp: false }, [0x21, FULL]],
  [{ nonTcp: false }, [FULL, 0x21]],
  [{ maxHeader: 39 }, [0x21, FULL]],
])('with %o, a packet that may not be compressed crosses as it is', (options, protocols) => {
  const pair = crtpPair(options);
  const packets = [withValidChecksum(ipv4({}, tcp({}))), call(0)];
  expect(protocolsOf(packets.map((packet) => pair.send(packet)))).toEqual(protocols);
});

test('an RTP header beyond MAX_HEADER stays whole', () => {
  expect(crtpPair({ maxHeader: 39 }).sendRange(call, 0, 9)[8].protocol).toBe(UDP);
});

test.each([
  ['a wrong header checksum', call(0).with(10, 0)],
  ['padding after UDP', ipv4({}, udp({ length: 9 }, payload(4)))],
  ['half a UDP header', ipv4({}, raw(17, payload(4)))],
  ['no IP header', Uint8Array.from(payload(50))],
])('a packet with %s crosses as it is', (_, packet) => {
  expect(crtpPair().send(packet).protocol).toBe(0x21);
});

test.each([
  ['malformed', FULL, '4500'],
  ['malformed', FULL, toHex(ping(0).with(2, 0x80))],
  ['malformed', RTP, '00'],
  ['malformed', RTP, '00 21 1234 80'],
  ['malformed', UDP, '00 82 08 02 1234 00000001'],
  ['malformed', NON_TCP, '00 01 12'],
  ['malformed', 0x2d, '00'],
  ['cid_out_of_range', FULL, toHex(ping(0))],
  ['cid_out_of_range', RTP, '10 00'],
  ['cid_out_of_range', TCP, '10 00 1234'],
  ['no_context', RTP, '01 00'],
  ['no_context', NON_TCP, '00 02 1234 1234'],
  ['no_context', TCP, '00 00 1234'],
  ['checksum_mismatch', RTP, '00 02 1234'],
  ['too_large', RTP, '00 02 1234' + '00'.repeat(65_496)],
])('a bad frame is counted as %s', (reason, protocol, text) => {
  const pair = crtpPair();
  pair.send(call(0));
  expect(pair.decompress({ protocol, bytes: hex(text) })).toBe(reason);
});

test.each([{ variant: 'rohc' }, { tcpSpace: 256 }, { n: 15 }, { fMaxTime: 0.5 }])(
  'the option %o is refused',
  (options) => expect(() => new CrtpCompressor(options)).toThrow(`${Object.keys(options)} must be`),
);
