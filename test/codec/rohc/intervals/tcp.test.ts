// Every LSB interval of ROHC-TCP (RFC 6846 §8.2). See ends.ts for the notation.
import { describe } from 'vitest';
import { ah, gre, ipv4, ipv6, payload, tunnelled } from '../../../support/packets.ts';
import { ACK, ACK_NUMBER, FIN, NOP, sack, SEQ, tcp, timestamps } from '../tcp/segments.ts';
import { V4_ADDRESSES, V6_ADDRESSES } from '../v1/rfc-flows.ts';
import { feedback2 } from '../v2/support.ts';
import { testEnds } from './ends.ts';
import { COUNTER, swap } from './flows.ts';

const DATA = payload(12);
const ACK_STRIDE = 1000;
const BEHAVIORS = { sequential: 0, swapped: 1, zero: 3 };

// prettier-ignore
const REFERENCE = {
  sn: 0x9e45, id: 0x1357, seq: SEQ, ack: ACK_NUMBER, window: 30_000, ttl: 64, counter: COUNTER,
  source: 0x9c10, destination: 0x1f90, tsval: 0x1234_5678, tsecho: 0x9abc_def0, start: 0, length: 0,
};

/** `sn` is the MSN, and `id` the IP-ID's offset from it. */
function valuesAt(deltas, behavior) {
  const { seqScaled = 0, ackScaled = 0, counter = deltas.sn } = deltas;
  const values = Object.fromEntries(
    Object.entries(REFERENCE).map(([name, value]) => [name, value + (deltas[name] ?? 0)]),
  );
  values.seq += seqScaled * DATA.length;
  values.ack += ackScaled * ACK_STRIDE;
  const id = values.id + values.sn;
  return {
    ...values,
    seqScaled: Math.floor(values.seq / DATA.length),
    ackScaled: Math.floor(values.ack / ACK_STRIDE),
    counter: COUNTER + counter,
    behavior: BEHAVIORS[behavior],
    ipId: { sequential: id, swapped: swap(id), zero: 0 }[behavior],
  };
}

const NO_TUNNEL = { wrap: (_, packet) => packet, chain: '', dynamic: '' };

function flowOf(behavior, { options = () => [], list = '#00', tunnel = NO_TUNNEL } = {}) {
  const staticChain = `${tunnel.chain} #00 #06 ${V4_ADDRESSES} source(16) destination(16)`;
  const ip = `00000 1 behavior(2) #00 ttl(8) ${behavior === 'zero' ? '' : 'ipId(16)'}`;
  const numbers = '0 1 0 1 0000 #10 sn(16) seq(32) ack(32) window(16) #c5c5 #03e8';
  return {
    options: { mode: 'r' },
    generatesSn: true,
    at(deltas) {
      const values = valuesAt(deltas, behavior);
      const layer = tcp({
        ...values,
        sourcePort: values.source,
        destinationPort: values.destination,
        flags: ACK | (deltas.flags ?? 0),
        options: options(values),
        size: DATA.length,
      });
      const packet = tunnel.wrap(values, ipv4({ id: values.ipId, ttl: values.ttl }, layer));
      return { values, packet, payload: DATA, headers: packet.subarray(0, -DATA.length) };
    },
    ir: `#fd #06 crc8 ${staticChain} ${tunnel.dynamic} ${ip} ${numbers} ${list}`,
    nack: feedback2(2, 0),
  };
}

/** The shortest for a segment like the last, and so the base header of the tests of chain items. */
const SEQ_2 = '11010 id(7,3) seqScaled(4,7) sn(4,4) 0 crc3';
const EXTENDED = { set: { flags: FIN } };

// prettier-ignore
const SEQUENTIAL = [
  ['seq_1', '1010 id(4,3) seq(16,32767) sn(4,4) 0 crc3'],
  ['seq_2', SEQ_2],
  ['seq_3', '1001 id(4,3) ack(16,16383) sn(4,4) 0 crc3'],
  ['seq_4', '0 ackScaled(4,3) id(3,1) sn(4,4) 0 crc3'],
  ['seq_5', '1000 id(4,3) ack(16,16383) seq(16,32767) sn(4,4) 0 crc3'],
  ['seq_6', '11011 seqScaled(4,7) id(7,3) ack(16,16383) sn(4,4) 0 crc3'],
  ['seq_7', '1100 window(15,16383) id(5,3) ack(16,32767) sn(4,4) 0 crc3'],
  ['seq_8', '1011 id(4,3) 0 crc7 sn(4,4) 0 ttl(3,3) 0 ack(15,8191) 11 seq(14,8191)', EXTENDED],
];

// prettier-ignore
const RANDOM = [
  ['rnd_1', '101110 seq(18,65535) sn(4,4) 0 crc3'],
  ['rnd_2', '1100 seqScaled(4,7) sn(4,4) 0 crc3'],
  ['rnd_3', '0 ack(15,8191) sn(4,4) 0 crc3'],
  ['rnd_4', '1101 ackScaled(4,3) sn(4,4) 0 crc3'],
  ['rnd_5', '100 0 sn(4,4) crc3 seq(14,8191) ack(15,8191)'],
  ['rnd_6', '1010 crc3 0 ack(16,16383) sn(4,4) seqScaled(4,7)'],
  ['rnd_7', '101111 ack(18,65535) window(16) sn(4,4) 0 crc3', { set: { window: 1 } }],
  ['rnd_8', '10110 11 0 crc7 sn(4,4) 0 ttl(3,3) 0 seq(16,65535) ack(16,16383)', EXTENDED],
];

const coCommon = (id) =>
  [
    ['01', '(8,63)'],
    ['10', '(16,16383)'],
  ].map(([indicator, lsb]) => [
    `co_common with the indicators ${indicator}`,
    `#fa 1 0 00 sn(4,4) ${indicator} ${indicator} 0000 00000 behavior(2) 0 1 crc7 seq${lsb} ack${lsb} ${id}`,
  ]);

/** All but the MSN, which on the fast path rises by one. */
const fast = ['id', 'seq', 'seqScaled', 'ack', 'ackScaled', 'window', 'tsval', 'tsecho'];

describe.each([
  ['sequential', [...SEQUENTIAL, ...coCommon('id(8,3)')]],
  ['swapped', [...SEQUENTIAL, ...coCommon('id(8,3)')], 'id'],
  ['zero', [...RANDOM, ...coCommon('')]],
])('with a %s IP-ID', (behavior, rows, only) => {
  const marked = rows.map(([name, drawing, terms]) => {
    const isFast = behavior !== 'swapped' && terms !== EXTENDED;
    return [name, drawing, { ...terms, fast: isFast ? fast : [] }];
  });
  testEnds({ ...flowOf(behavior), tail: '#c5c5' }, marked, only);
});

/** An item whose fields have their shortest form, but for one. */
const withForm = (item, field, type, lsb) =>
  item.replace(new RegExp(`0 ${field}\\S+`), `${type} ${field}${lsb}`);

describe.each(['tsval', 'tsecho'])('the timestamp option', (field) => {
  const options = ({ tsval, tsecho }) => [NOP, NOP, timestamps(tsval, tsecho)];
  const rows = [
    ['tsval_7', '0', '(7,-1)'],
    ['tsval_14', '10', '(14,-1)'],
    ['tsval_21', '110', '(21,0x00040000)'],
    ['tsval_29', '111', '(29,0x04000000)'],
  ].map(([name, type, lsb]) => [
    name,
    `${SEQ_2} #c5c5 ${withForm('0 tsval(7,-1) 0 tsecho(7,-1)', field, type, lsb)}`,
    { fast },
  ]);
  const list = '#03 #88 #c0 tsval(32) tsecho(32)';
  testEnds(flowOf('sequential', { options, list }), rows, field);
});

// sack_pure_lsb is a distance from the edge before, and so has the interval of p = 0.
describe.each(['start', 'length'])('a SACK block', (field) => {
  const options = ({ ack, start, length }) => [NOP, NOP, sack(ack + start, ack + start + length)];
  const rows = Object.entries({ 15: '0', 22: '10', 29: '110' }).map(([k, type]) => [
    `lsb_${k}`,
    `${SEQ_2} #c5c5 #01 ${withForm('0 start(15,0) 0 length(15,0)', field, type, `(${k},0)`)}`,
  ]);
  testEnds(flowOf('sequential', { options, list: '#03 #88 #e0 #01 #0000 #0000' }), rows, field);
});

// prettier-ignore
describe.each([
  ['GRE', '#2f', '0 0 0 1 0000', '', (sn, inner) => gre({ sn }, inner), ''],
  ['AH', '#33', '#04 #02 #00002000', '#0000', (sn, inner) => ah({ sn, icv: payload(4) }, inner), '#11121314'],
])('the sequence number of %s', (_, protocol, item, reserved, between, icv) => {
  const tunnel = {
    wrap: ({ counter }, packet) => ipv6({}, between(counter, tunnelled(packet))),
    chain: `1 00 0 0000 ${protocol} ${V6_ADDRESSES} ${item}`,
    dynamic: `#0040 ${reserved} counter(32) ${icv}`,
  };
  testEnds({ ...flowOf('sequential', { tunnel }), keepsMargin: true }, [
    ['lsb_7', `${SEQ_2} 0 counter(7,8) ${icv} #c5c5`],
    ['lsb_31', `${SEQ_2} 1 counter(31,256) ${icv} #c5c5`],
  ], 'counter');
});

describe('replication', () => {
  const flags = '0 0 0 01 01 0 0 0 010 00 0';
  const tcpItem = `${flags} sn(16) seq(32) source(8,64) destination(8,64) #c5c5`;
  const irCr = `#fc #06 crc8 0 crc7 0000 behavior(2) 0 1 #00 ${tcpItem}`;
  // The compressor also keeps the high octet of a port, as rohc-lib reads it.
  testEnds({ ...flowOf('zero'), keepsMargin: true }, [['IR-CR', irCr]]);
});
