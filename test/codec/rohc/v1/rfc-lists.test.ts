// List compression (RFC 3095 §5.8, RFC 4815 §5), against model-labelled bytes.
import { describe } from 'vitest';
import { ipv6, ipv6Option } from '../../../support/packets.ts';
import {
  discarded,
  MODE_BITS,
  overRtp,
  overUdp,
  read,
  rtpDynamic,
  sent,
  testFlow,
} from './rfc-flows.ts';
import { PORTS, SSRC, V6_ADDRESSES } from './rfc-flows.ts';

const STATIC = `#600000 #11 ${V6_ADDRESSES} ${PORTS}`;
const low = (value, bits) => (value % 2 ** bits).toString(2).padStart(bits, '0');
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
const items = (...csrcs) => csrcs.map((csrc) => `#000000 ${low(csrc, 8)}`).join(' ');

/** It begins with the CSRCs 1, 2 and 3, at indexes 0, 1 and 2. */
const mixer = (mode) => ({
  options: { mode, rtpPorts: [5001] },
  packet: (fields) => ipv6(fields, overRtp({ csrcs: [1, 2, 3], ...fields })),
  ir: `#fd #01 crc8 ${STATIC} ${SSRC} #00 #40 #00 #0000
       ${rtpDynamic(mode, '0011', `00 1 0 0011 #01 1000 1001 1010 0000 ${items(1, 2, 3)}`)}`,
});

/** A step that is a UOR-2 whose extension 3 has the CSRC list. */
const csrcStep = (mode) => (step, sn, csrcs, list) =>
  step(
    { sn, csrcs },
    `110 ${low(sn, 6)} 0 ${low(sn, 6)} 1 crc7 11 0 0 1 0 0 1 ${MODE_BITS[mode]} 0 0 0 1 0 0 ${list}`,
  );
const inO = csrcStep('o');
const inR = csrcStep('r');

// prettier-ignore
describe('CSRCs in O-mode', () => testFlow(mixer('o'), [
  ['a list that stays is not sent', sent({}, '0 0001 crc3')],
  ['generic: a known item goes by its index',
    inO(sent, 1, [3, 4], `00 1 0 0010 #02 0010 1011 ${items(4)}`),
    read({ sn: 2, csrcs: [3, 4] }, '0 0010 crc3')],
  ['generic: 8-bit XIs',
    inO(sent, 1, range(1, 9), `00 1 1 1001 #02 #000102 #838485868788 ${items(...range(4, 9))}`)],
  ['generic: empty', inO(sent, 1, [], '00 1 0 0000 #02')],
  ['without a gen_id a list is for its packet alone',
    inO(read, 1, [2], '00 0 0 0001 0001 0000'),
    read({ sn: 2 }, '0 0010 crc3')],
  ['insertion of one', inO(read, 1, [1, 9, 2, 3], `01 1 0 1011 #02 #01 0 0100000 ${items(9)}`)],
  ['insertion of two',
    inO(read, 1, [8, 1, 2, 3, 9], `01 1 0 1011 #02 #01 0 1000100 1100 0000 ${items(8, 9)}`)],
  ['insertion with 8-bit XIs and a 15-bit mask; a 7-bit mask then spares the rest',
    inO(read, 1, range(1, 9),
      `01 1 1 0000 #02 #01 1 000111111000000 #f1f2f3f4f5f6 ${items(...range(4, 9))}`),
    inO(read, 2, range(2, 9), '10 1 0 1001 #03 #02 0 1000000')],
  ['removal', inO(read, 1, [1, 3], '10 1 0 0011 #02 #01 0 0101111')],
  ['removal, then insertion',
    inO(read, 1, [2, 9, 3], `11 1 0 1011 #02 #01 0 1001111 0 0100000 ${items(9)}`)],
  ['an older generation is still a reference',
    inO(read, 1, [1, 3], '10 1 0 0011 #02 #01 0 0101111'),
    inO(read, 2, [2, 3], '10 1 0 0011 #03 #01 0 1001111')],
  ['an unknown index is refused', inO(discarded, 1, [1], '00 1 0 0001 #02 0111 0000')],
  ['an unknown reference is refused', inO(discarded, 1, [1, 3], '10 1 0 0011 #02 #07 0 0101111')],
]));

// prettier-ignore
describe('CSRCs in R-mode', () => testFlow(mixer('r'), [
  ['generic, without a gen_id',
    inR(sent, 1, [3, 4], `00 0 0 0010 0010 1011 ${items(4)}`),
    sent({ sn: 2, csrcs: [3, 4] }, '00 000010')],
  ['ref_id is the SN of an acknowledged packet',
    inR(read, 1, [1, 3], '10 0 0 0011 #40 0 0101111'),
    read({ sn: 2, csrcs: [1, 3] }, '01 1000010 crc7'),
    inR(read, 3, [3], '10 0 0 0010 #42 0 1011111')],
  ['a reference list lasts while the ACK of the next is under way',
    ...range(1, 200).map((sn) => inR(read, sn, [1, 3], '10 0 0 0011 #40 0 0101111'))],
  ['the table has 128 indexes',
    ...range(3, 127).map((i) => inR(read, i, [i + 1], `00 0 1 0001 1 ${low(i, 7)} ${items(i + 1)}`)),
    inR(read, 128, [1], '00 0 1 0001 0 0000000')],
]));

const HOP_BY_HOP = 0;
const ROUTING = 43;
const DESTINATION = 60;
/** An item begins with its own type. */
const option = (type) => `${low(type, 8)} #00 #010400000000`;
const withOptions = (types, inner) =>
  types.reduceRight((rest, type) => ipv6Option(type, [1, 4, 0, 0, 0, 0], rest), inner);

/** A step that is a UOR-2 whose extension 3 has the list of extension headers. */
const listing = (step, types, list) =>
  step({ types }, `110 00001 1 crc7 11 0 10 0 1 0  0 0 0 0 1 0 0 0  1 0 0 0 0000 ${list}`);

// prettier-ignore
describe('IPv6 extension headers', () => testFlow({
  options: { mode: 'o' },
  packet: ({ types = [HOP_BY_HOP, DESTINATION], ...fields }) =>
    ipv6(fields, withOptions(types, overUdp(fields))),
  ir: `#fd #02 crc8 ${STATIC} #00 #40
       00 1 0 0010 #01 1000 1001 ${option(HOP_BY_HOP)} ${option(DESTINATION)} #0000 #9e40`,
}, [
  ['a list that stays is not sent', sent({}, '0 0001 crc3')],
  ['generic',
    listing(sent, [HOP_BY_HOP, ROUTING], `00 1 0 0010 #02 0000 1010 ${option(ROUTING)}`),
    read({ sn: 2, types: [HOP_BY_HOP, ROUTING] }, '0 0010 crc3')],
  ['insertion', listing(read, [HOP_BY_HOP, ROUTING, DESTINATION],
    `01 1 0 1010 #02 #01 0 0100000 ${option(ROUTING)}`)],
  ['removal', listing(read, [DESTINATION], '10 1 0 0010 #02 #01 0 1011111')],
  ['removal, then insertion', listing(read, [DESTINATION, ROUTING],
    `11 1 0 1010 #02 #01 0 1011111 0 0100000 ${option(ROUTING)}`)],
]));
