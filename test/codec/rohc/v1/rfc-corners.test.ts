// What the RFCs let another implementation do, and rely on, that rohcd's own other end never does.
import { expect, test } from 'vitest';
import { ipv6, ipv6Option, toHex } from '../../../support/packets.ts';
import { discarded, expectReads, ip4, openedPair, overUdp, PORTS } from './rfc-flows.ts';
import { read, rtp4, udp4, V6_ADDRESSES, warmPair } from './rfc-flows.ts';
import { feedback } from './rfc-notation.ts';

const CRC = '0001 0001 crc8';

test('PR in extension 3 names the first extension header (RFC 3095 §5.7.5)', () => {
  const flow = {
    options: { mode: 'o' },
    packet: (fields) => ipv6(fields, overUdp(fields)),
    ir: `#fd #02 crc8 #600000 #11 ${V6_ADDRESSES} ${PORTS} #004000 #0000 #9e40`,
  };
  const packet = (fields) => ipv6(fields, ipv6Option(60, [1, 4, 0, 0, 0, 0], overUdp(fields)));
  const extension = '11 0 10 0 1 0  0 0 0 1 1 0 0 0 #3c #80 #210180 #3c00010400000000';
  expectReads(openedPair(flow), flow, [read({ packet }, `110 00001 1 crc7 ${extension}`)]);
});

test('the surplus bits of an SN option are zero after a wrap (RFC 3095 §4.5.7)', () => {
  const flow = rtp4('r');
  const jump = (sn, high) =>
    read({ sn, afterMs: 0 }, `110 00000 0 0 ${high} 1 crc7 11 1 0 1 0 0 0 #40`);
  const steps = [jump(0x3000, '001110'), jump(0x6000, '111110'), jump(0x6300, '000001')];
  expect(expectReads(openedPair(flow), flow, steps).at(-1)).toMatch(/^f.30014140/);
});

test('Mode 0 cancels a request for O-mode (RFC 3843 §3.4)', () => {
  const steps = [read({}, '110 00001 1 crc7 11 0 00 0 0 0'), read({ sn: 2 }, '0 0010 crc3')];
  expect(expectReads(openedPair(ip4('o')), ip4('o'), steps)).toEqual([
    toHex(feedback(`11110 100 00 01 1110 #41 ${CRC}`)),
    '',
  ]);
});

test('CONTEXT_MEMORY needs no CRC (RFC 3843 §3.7)', () => {
  const { compressor } = warmPair(ip4('o'));
  compressor.receiveFeedback(feedback('11110 011 01 10 1110 #40 #90'), 0);
  expect(compressor.stats.feedbackRejected).toBe(0);
});

test('padding is no Add-CID octet (RFC 5795 §5.2.1.1)', () => {
  expectReads(openedPair(udp4('o')), udp4('o'), [discarded({}, '11110 001 #00 #e0 0 0001 crc3')]);
});
