// CIDs, padding, segments and contexts (RFC 5795 §5.2–5.4, RFC 3095 §5.11.1), against model-labelled bytes.
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { Decompressor } from '../../../../src/index.ts';
import { ipv4, raw, toHex } from '../../../support/packets.ts';
import { Pair } from '../../../support/pair.ts';
import { discarded, expectReads, expectWrites, ip4, openedPair, packetOf } from './rfc-flows.ts';
import { read, rtp4, sent, testFlow, udp4, warmPair } from './rfc-flows.ts';
import { PORTS, V4_ADDRESSES } from './rfc-flows.ts';
import { DATA, feedback, octets, rohc } from './rfc-notation.ts';

const joined = (...parts) => Uint8Array.from(parts.flatMap((part) => [...part]));

describe('CIDs', () => {
  test.each([
    ['small', 5, '1110 0101', ''],
    ['large', 5, '', '0 0000101'],
    ['large', 300, '', '10 000001 #2c'],
  ])('%s CID %i, in headers and in feedback', (size, cid, before, after) => {
    const flow = { ...rtp4('o'), options: { mode: 'o', cid: size, rtpPorts: [5001] } };
    const ir = flow.ir.replace('#fd', `${before} #fd ${after}`);
    const steps = [sent({}, `${before} 0 0001 crc3 ${after}`)];
    const [ack] = expectReads(new Pair(flow.options), flow, [read({ sn: 0 }, ir), ...steps]);
    const code = cid > 127 ? '110' : '101';
    expect(ack).toBe(toHex(feedback(`11110 ${code} ${before} ${after} #2e40 0001 0001 crc8`)));

    const pair = new Pair(flow.options);
    pair.sendRange((ssrc) => packetOf(flow, { ssrc }), 0, cid);
    pair.sendRange((sn) => packetOf(flow, { sn }), -9, 1);
    expectWrites(pair, flow, steps);
  });

  test('a large CID of three octets is refused', () => {
    const flow = { ...udp4('o'), options: { cid: 'large' } };
    const ir = flow.ir.replace('#fd', '#fd 110 00000 #0005');
    expectReads(new Pair(flow.options), flow, [discarded({ sn: 0 }, ir)]);
  });
});

test('padding and feedback may precede a header, and its CRC leaves them out', () => {
  const { compressor } = warmPair(udp4('o'));
  const packet = packetOf(udp4('o'), { sn: 0 });
  const prefix = octets('#e0 #e0 11110 001 #40 11110 010 10 10 1110 #40');
  const out = new Uint8Array(100);
  const length = new Decompressor({}, compressor).decompress(
    joined(prefix, rohc(udp4('o').ir, packet)),
    out,
    0,
  );
  expect(out.slice(0, length)).toEqual(packet);
  expect(compressor.flows()[0].state).toBe('ir');
});

const UDP_DYNAMIC = '#00409f41a000 #0000 #9e41';
const fromElsewhere = (fields) => udp4('o').packet({ ...fields, source: [10, 0, 0, 1] });

// prettier-ignore
describe('a UDP context', () => testFlow(udp4('o'), [
  ['outlasts an IR without a dynamic chain',
    discarded({ rest: [] }, `#fc #02 crc8 #40 #11 ${V4_ADDRESSES} ${PORTS}`),
    read({}, '0 0001 crc3')],
  ['takes another flow from such an IR and an IR-DYN',
    discarded({ rest: [] }, `#fc #02 crc8 #40 #11 #0a000001 #c0a8010d ${PORTS}`),
    read({ packet: fromElsewhere }, `#f8 #02 crc8 ${UDP_DYNAMIC}`)],
  ['is updated by an IR-DYN without a payload, which delivers nothing',
    discarded({ rest: [] }, '#f8 #02 crc8 #00099f41a000 #0000 #9e41'),
    read({ sn: 2, ttl: 9 }, '0 0010 crc3')],
  ['is kept when an IR fails its CRC',
    discarded({}, `#fd #02 #00 #40 #11 #0a000001 #c0a8010d ${PORTS} ${UDP_DYNAMIC}`),
    read({}, '0 0001 crc3')],
  ['is kept when a static chain does not end as its profile must',
    discarded({}, `#fd #02 crc8 #40 #06 ${V4_ADDRESSES} ${PORTS} ${UDP_DYNAMIC}`),
    read({}, '0 0001 crc3')],
  ['cannot become RTP by an IR-DYN',
    discarded({}, '#f8 #01 crc8 #00409f41a000 #0000 #8012 #9e41 #000a00a7 #00')],
]));

describe('IR-DYN switches an R-mode RTP context, in U-mode,', () => {
  const bareUdp = (fields) => ipv4(fields, raw(17, DATA));

  test.each([
    ['to UDP', udp4('r'), `#f8 #02 crc8 ${UDP_DYNAMIC}`],
    ['to IP', { ...ip4('r'), packet: bareUdp }, '#f8 #04 crc8 #00409f41a000 #9e41'],
  ])('%s', (_, flow, irDyn) => {
    expectReads(openedPair(rtp4('r')), flow, [read({}, irDyn), read({ sn: 2 }, '0 0010 crc3')]);
  });
});

describe('profile 0x0000', () => {
  const packet = ipv4({ fragment: 0x2000 }, raw(17, DATA));

  // The CRC of the IR stops short of its own field.
  test.each([
    ['small', '#fc #00 #b7', '#45', '11110 001 #00'],
    ['large', '#fc #00 #00 #b1', '#45 #00', '11110 010 #00 #00'],
  ])('with %s CIDs', (cid, ir, normal, ack) => {
    const pair = new Pair({ mode: 'r', cid });
    const [first, second] = pair.sendRange(() => packet, 0, 2);
    expect(first.rohc).toEqual(joined(octets(ir), packet));
    expect(first.feedback).toEqual(feedback(ack));
    expect(second.rohc).toEqual(joined(octets(normal), packet.subarray(1)));
    expect([first.restored, second.restored]).toEqual([packet, packet]);
  });

  test('an IR with its reserved bit set is refused', () => {
    expect(new Pair().decompress(joined(octets('#fd #00 #da'), packet))).toHaveLength(0);
  });
});

describe('segmentation', () => {
  const flow = { ...udp4('o'), options: { mode: 'o', mtu: 8, mrru: 100 } };
  const packet = packetOf(flow, { ttl: 9 });
  const unit = rohc('110 00001 1 crc7 11 0 10 0 1 0  0 1 1 0 0 1 0 0 #09', packet);
  /** A gzip trailer begins with the FCS-32 of RFC 1662, low octet first. */
  const fcs = gzipSync(unit).subarray(-8, -4);
  const segments = [joined([0xfe], unit.subarray(0, 7)), joined([0xff], unit.subarray(7), fcs)];

  test('the compressor cuts a packet and its CRC-32 to the MTU', () => {
    const pair = warmPair({ ...flow, options: { mode: 'u', mtu: 8, mrru: 100 } });
    pair.compressor.receiveFeedback(feedback('11110 100 #2e40 0001 0001 crc8'), pair.nowMs);
    const first = pair.compress(packet);
    const out = new Uint8Array(8);
    expect([first, out.slice(0, pair.compressor.takeSegment(out))]).toEqual(segments);
  });

  const damaged = segments[1].with(1, 0);
  const unsegmented = octets('11111001');

  test.each([
    ['joins them', 100, segments, packet],
    ['joins them after padding', 100, segments.map((each) => joined([0xe0], each)), packet],
    ['joins a unit as long as the MRRU', unit.length + 4, segments, packet],
    ['refuses a longer one', unit.length + 3, segments, []],
    ['refuses them with an MRRU of 0', 0, segments, []],
    ['refuses a wrong CRC-32', 100, [segments[0], damaged], []],
    ['forgets them when another packet comes', 100, [segments[0], unsegmented, segments[1]], []],
  ])('the decompressor %s', (_, mrru, inputs, expected) => {
    const pair = openedPair({ ...flow, options: { mode: 'o', mrru } });
    expect(toHex(inputs.map((input) => pair.decompress(input)).at(-1))).toBe(toHex(expected));
  });
});
