// Feedback and mode transitions (RFC 3095 §5.6, §5.7.6; RFC 4815 §3, §8), against model-labelled bytes.
import { describe, expect, test } from 'vitest';
import { toHex } from '../../../support/packets.ts';
import { Pair } from '../../../support/pair.ts';
import {
  discarded,
  esp4,
  expectReads,
  expectWrites,
  FIRST_STEP,
  ip4,
  MODE_BITS,
} from './rfc-flows.ts';
import { openedPair, packetOf, read, rtp4, rtp6, sent, udp4, warmPair } from './rfc-flows.ts';
import { feedback } from './rfc-notation.ts';

const CRC = '0001 0001 crc8';
const inHex = (...elements) => elements.map((element) => toHex(feedback(element)));
const give = (pair, element) => pair.compressor.receiveFeedback(feedback(element), pair.nowMs);

/** An ACK with a CRC, for the SN whose low 12 bits are 0xe and this octet. */
const ack = (mode, octet) => `11110 100 00 ${mode} 1110 ${octet} ${CRC}`;

describe('the decompressor writes', () => {
  const IR = (flow) => read({ sn: 0 }, flow.ir);
  const failing = (sn) => discarded({ sn }, '110 00001 0 1111111');
  const timed = { ...rtp4('o'), options: { mode: 'o', timerBasedJitterMs: 10 } };

  // prettier-ignore
  test.each([
    ['nothing in U-mode', udp4('u'), [IR(udp4('u'))], ''],
    ['ACK(O) for an IR', udp4('o'), [IR(udp4('o'))], ack('10', '#40')],
    ['FEEDBACK-1 for R-0-CRC', rtp4('r'), [IR(rtp4('r')), read({}, '01 1000001 crc7')], '11110 001 #41'],
    ['nothing for R-0', rtp4('r'), [IR(rtp4('r')), read({}, '00 000001')], ''],
    ['FEEDBACK-2 for 9 bits of SN', rtp6('r'),
      [IR(rtp6('r')), read({}, '00 000001'), read({ sn: 2 }, '110 000000 0 001000 1 crc7 00 010 010')],
      '11110 010 00 11 1110 #42'],
    ['SN options, and a size octet', esp4('r'),
      [IR(esp4('r')), read({}, '110 00001 1 crc7 11 0 11 0 0 0'),
        read({ sn: 2 }, '#f8 #03 crc8 #00409f42a000 #00009e42')],
      `11110 000 #0a 00 11 0000 #00 #4100 #419e #4142 ${CRC}`],
    ['CLOCK', timed, [IR(timed)], `11110 110 00 10 1110 #40 #5101 ${CRC}`],
    ['LOSS', udp4('o'), [IR(udp4('o')), read({ sn: 6, afterMs: 120 }, '0 0110 crc3')],
      `11110 110 00 10 1110 #46 #7105 ${CRC}`],
    ['NACK, with the last good SN', udp4('o'), [IR(udp4('o')), failing(1)],
      `11110 100 01 10 1110 #40 ${CRC}`],
    ['STATIC-NACK, with SN-NOT-VALID', udp4('o'), [failing(1)], `11110 101 10 10 0000 #00 #30 ${CRC}`],
  ])('%s', (_, flow, steps, expected) => {
    expect(expectReads(new Pair(flow.options), flow, steps).at(-1)).toBe(inHex(expected)[0]);
  });
});

describe('the compressor reads', () => {
  /** It has sent a change at step 1 and repeats it until that is acknowledged. */
  function waitingPair() {
    const pair = warmPair(rtp4('r'));
    pair.send(packetOf(rtp4('r'), { ttl: 9 }), { lost: true });
    return pair;
  }
  const typeOf = (octet) =>
    ({ 0xfd: 'IR', 0xf8: 'IR-DYN', 0xe1: 'another CID' })[octet] ??
    (octet < 0x40 ? 'R-0' : 'UOR-2');

  // prettier-ignore
  test.each([
    ['FEEDBACK-1', '11110 001 #41', 'R-0'],
    ['FEEDBACK-2', '11110 010 00 11 1110 #41', 'R-0'],
    ['a size octet', `11110 000 #04 00 11 1110 #41 ${CRC}`, 'R-0'],
    ['an SN option, as the low bits', '11110 100 00 11 0000 #9e #4141', 'R-0'],
    ['a CRC before other options', `11110 110 00 11 1110 #41 ${CRC} #7103`, 'R-0'],
    ['two CRC options', `11110 110 00 11 1110 #41 ${CRC} ${CRC}`, 'R-0'],
    ['CLOCK, JITTER and LOSS', `11110 000 #0a 00 11 1110 #41 #5101 #6102 #7103 ${CRC}`, 'R-0'],
    ['past an unknown option', `11110 111 00 11 1110 #41 #f2abcd ${CRC}`, 'R-0'],
    ['past padding and another element', '#e0 11110 001 #40 11110 001 #41', 'R-0'],
    ['no ACK in a wrong CRC', '11110 100 00 11 1110 #41 #1100', 'UOR-2'],
    ['no ACK in an SN that was not sent', '11110 001 #42', 'UOR-2'],
    ['no ACK beside SN-NOT-VALID', '11110 011 00 11 1110 #41 #30', 'UOR-2'],
    ['no ACK in acktype 3', '11110 010 11 11 1110 #41', 'UOR-2'],
    ['no ACK in an element that is cut short', '11110 011 00 11 1110 #41', 'UOR-2'],
    ['NACK', '11110 010 01 11 1110 #40', 'IR-DYN'],
    ['STATIC-NACK', '11110 010 10 11 1110 #40', 'IR'],
    ['REJECT', `11110 101 01 11 1110 #40 #20 ${CRC}`, 'another CID'],
    ['no REJECT without a CRC', '11110 011 00 11 1110 #40 #20', 'UOR-2'],
    ['CONTEXT_MEMORY', `11110 101 01 11 1110 #40 #90 ${CRC}`, 'another CID'],
  ])('%s', (_, element, nextType) => {
    const pair = waitingPair();
    give(pair, element);
    expect(typeOf(pair.compress(packetOf(rtp4('r'), { sn: 2, ttl: 9 }))[0])).toBe(nextType);
  });

  test.each([
    ['small', 8, '11110 011 1110 1000 00 11 0000 #11'],
    ['large', 8, '11110 010 #08 #11'],
    ['small', 8, '11110 010 1110 1000 #11'],
    ['small', 0, '11110 001 #11'],
  ])('the example of §5.7.6.11 for %s CID %i: %s', (size, cid, element) => {
    const pair = new Pair({ mode: 'o', cid: size, rtpPorts: [5001] });
    for (let ssrc = 0; ssrc <= 8; ssrc++) {
      pair.compress(packetOf(rtp4('o'), { sn: 17 - 0x9e40, ssrc }));
    }
    give(pair, element);
    const acknowledged = pair.compressor.flows().filter(({ state }) => state !== 'ir');
    expect(acknowledged.map((flow) => flow.cid)).toEqual([cid]);
  });

  test('CLOCK, and then sends TIME_STRIDE and fewer bits of TS', () => {
    const flow = { ...rtp6('o'), options: { ...rtp6('o').options, timerBasedJitterMs: 10 } };
    const pair = warmPair({ ...flow, firstStep: -99 });
    expectWrites(pair, flow, [sent({ ts: 0x409, afterMs: 0x409 * 20 }, '10 001001 0 0001 crc3')]);
    give(pair, '11110 010 01 10 1110 #41');
    const chain = '#004000 #0000 #9012 #9e42 #000c8647 #00 000 0 10 1 1 #80a0 #14';
    expectWrites(pair, flow, [sent({ sn: 2, ts: 0x40a }, `#f8 #01 crc8 ${chain}`)]);
  });
});

describe('mode transitions', () => {
  const announcing = (sn, mode) => `110 0000 ${sn} 1 crc7 11 0 ${MODE_BITS[mode]} 0 0 0`;
  const type0 = (mode) => (mode === 'r' ? '00 000010' : '0 0010 crc3');
  const HANDSHAKES = ['ur', 'or', 'ro', 'ru', 'ou'].map((modes) => [...modes]);

  test.each(HANDSHAKES)('the compressor goes from %s to %s only on ACKs with a CRC', (from, to) => {
    const flow = udp4(from);
    const pair = warmPair(flow);
    pair.feedbackLag = Infinity;
    give(pair, `11110 010 00 ${MODE_BITS[to]} 1110 #40`);
    expect(pair.compressor.flows()[0].mode).toBe(from);
    give(pair, ack(MODE_BITS[to], '#40'));
    expectWrites(pair, flow, [sent({}, announcing(1, to))]);
    give(pair, '11110 001 #41');
    expect(pair.compressor.flows()[0].state).toBe('fo');
    give(pair, ack(MODE_BITS[to], '#41'));
    expectWrites(pair, flow, [sent({ sn: 2 }, type0(to))]);
  });

  test.each(HANDSHAKES)('the decompressor asks to go from %s to %s', (from, to) => {
    const flow = udp4(from);
    const pair = warmPair(flow, -1);
    pair.decompressor.requestMode(to);
    const inOldMode = from === 'r' ? '01 1000000 crc7' : '0 0000 crc3';
    const steps = [
      read({ sn: 0 }, inOldMode),
      read({}, announcing(1, to)),
      read({ sn: 2 }, type0(to)),
    ];
    expect(expectReads(pair, flow, steps)).toEqual(
      inHex(ack(MODE_BITS[to], '#40'), ack(MODE_BITS[to], '#41'), ''),
    );
  });

  test('from u to o there is no handshake', () => {
    const pair = warmPair(udp4('u'));
    give(pair, ack('10', '#40'));
    expectWrites(pair, udp4('u'), [sent({}, '0 0001 crc3')]);
    expect(pair.compressor.flows()[0].mode).toBe('o');
  });

  test('a request that answers R-0 names the last reference', () => {
    const pair = openedPair(rtp4('r'));
    pair.decompressor.requestMode('o');
    expect(expectReads(pair, rtp4('r'), [read({}, '00 000001')])).toEqual(inHex(ack('10', '#40')));
  });

  test('Mode 0 cancels a request for R-mode (RFC 3843 §3.4)', () => {
    const steps = [read({}, '110 00001 1 crc7 11 0 00 0 0 0'), read({ sn: 2 }, '0 0010 crc3')];
    expect(expectReads(openedPair(ip4('r')), ip4('r'), steps)).toEqual(inHex(ack('01', '#41'), ''));
  });

  test('R-0-CRC renews the reference before the bits of R-0 run out', () => {
    const flow = udp4('r');
    const pair = new Pair(flow.options);
    const packets = pair.sendRange((sn) => packetOf(flow, { sn }), FIRST_STEP, FIRST_STEP + 64);
    const index = packets.findIndex(({ rohc }) => rohc[0] >> 6 === 1);
    const sn = FIRST_STEP + index;
    const lsbs = ((0x40 + sn) & 0x7f).toString(2).padStart(7, '0');
    expectWrites(warmPair(flow, sn - 1), flow, [sent({ sn }, `01 ${lsbs} crc7`)]);
  });
});
