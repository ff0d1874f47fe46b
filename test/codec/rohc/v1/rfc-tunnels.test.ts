// Several IP headers (RFC 3095 §5.7.5, RFC 3843 §3), the headers between them (RFC 3095 §5.8.4) and
// UDP-Lite (RFC 4019), against model-labelled bytes.
import { describe } from 'vitest';
import { ah, esp, gre, ipv4, ipv6, mine, nullEsp, payload, raw } from '../../../support/packets.ts';
import { rtp, tunnelled, udpLite } from '../../../support/packets.ts';
import {
  discarded,
  inTunnel,
  overRtp,
  overUdp,
  read,
  rtpDynamic,
  sent,
  testFlow,
} from './rfc-flows.ts';
import { OUTER_DYNAMIC, PORTS, SSRC, V4_ADDRESSES, V4_DYNAMIC, V6_ADDRESSES } from './rfc-flows.ts';
import { DATA } from './rfc-notation.ts';

const options = { mode: 'o', rtpPorts: [5001] };
const TWO_V4 = `#40 #04 ${V4_ADDRESSES} #40 #11 ${V4_ADDRESSES} ${PORTS}`;
const UDP_STATIC = `#fd #02 crc8 #40 #11 ${V4_ADDRESSES} ${PORTS}`;

// prettier-ignore
describe('UDP in two IPv4 headers', () => testFlow({
  options,
  packet: (fields) => inTunnel(fields, ipv4(fields, overUdp(fields))),
  ir: `#fd #02 crc8 ${TWO_V4} ${OUTER_DYNAMIC} #00 ${V4_DYNAMIC} #00 #0000 #9e40`,
}, [
  ['a base header has the inner IP-ID', sent({ id: 3 }, '10 000011 00001 crc3')],
  ['extension 2 has both', sent({ id: 3, outerId: 0x123 }, '110 01000 1 crc7 10 001 011 #23 #03')],
  ['extension 3 has the outer fields',
    sent({ outer: { ttl: 9 }, outerId: 0x1234 },
      '110 00001 1 crc7 11 0 10 0 0 1  0 1 1 0 0 1 0 1 #09 #1434')],
  ['random IP-IDs follow the header, outer first',
    read({ outer: { id: 0x1111 }, identification: 0x2222 },
      '110 00001 1 crc7 11 0 10 0 1 1  0 0 1 0 0 1 1 0  0 0 1 0 0 1 1 0 #1111 #2222'),
    read({ sn: 2, outer: { id: 0x3333 }, identification: 0x4444 }, '0 0010 crc3 #3333 #4444')],
  ['once the inner IP-ID is random, a base header has the outer',
    read({ identification: 0x2222 }, '110 00001 1 crc7 11 0 10 0 1 0  0 0 1 0 0 1 1 0 #2222'),
    read({ sn: 2, outerId: 3, identification: 0x4444 }, '10 000011 00010 crc3 #4444')],
]));

// prettier-ignore
describe('ESP in two IPv4 headers, in R-mode', () => testFlow({
  options: { mode: 'r' },
  firstStep: -3,
  packet: (fields) => inTunnel(fields, ipv4(fields, esp(fields, DATA))),
  ir: `#fd #03 crc8 #40 #04 ${V4_ADDRESSES} #40 #32 ${V4_ADDRESSES} #00001000
       ${OUTER_DYNAMIC} #00 ${V4_DYNAMIC} #00 #00009e40`,
  opening: [read({ sn: 0 }, '110 00000 1 crc7 11 0 11 0 0 0')],
}, [['R-1, extension 2', sent({ id: 3, outerId: 0x123 }, '10 001000 1 0000001 10 001 011 #23 #03')]]));

// prettier-ignore
describe('RTP in two IPv4 headers', () => testFlow({
  options,
  packet: (fields) => inTunnel(fields, ipv4(fields, overRtp(fields))),
  ir: `#fd #01 crc8 ${TWO_V4} ${SSRC} ${OUTER_DYNAMIC} #00 ${V4_DYNAMIC} #00 #0000 ${rtpDynamic('o')}`,
}, [
  ['extension 3 has every field, in order',
    read({ ts: 9, tos: 0xb8, id: 0x1234, outer: { ttl: 9 }, outerId: 5, payloadType: 8 },
      `110 00000 1 0 011110 1 crc7 11 1 1 1 1 1 1  1 0 1 0 0 1 0 1  0 1 1 0 0 1 0 1
       #41 #09 #b8 #1334 #09 #0205  10 1 0 0 0 0 0 #08`)],
  ['only extension 3 has the outer IP-ID',
    sent({ outerId: 5 },
      '10 0 00000 1 0001 crc3 11 0 0 1 0 1 0  0 0 1 0 0 1 0 1  0 0 1 0 0 1 0 1 #0205'),
    read({ sn: 2, outerId: 5 }, '0 0010 crc3')],
]));

// prettier-ignore
describe('RTP in IPv6 in IPv4', () => testFlow({
  options,
  packet: (fields) => inTunnel(fields, ipv6(fields, overRtp(fields))),
  ir: `#fd #01 crc8 #40 #29 ${V4_ADDRESSES} #600000 #11 ${V6_ADDRESSES} ${PORTS} ${SSRC}
       ${OUTER_DYNAMIC} #00 #00 #40 #00 #0000 ${rtpDynamic('o')}`,
}, [['a base header has the outer IP-ID', sent({ outerId: 3 }, '10 0 00011 0 0001 crc3')]]));

// prettier-ignore
describe('three IP headers', () => testFlow({
  options,
  packet: (fields) => inTunnel(fields, ipv6({}, tunnelled(ipv4(fields, raw(253, DATA))))),
  ir: `#fd #04 crc8 #40 #29 ${V4_ADDRESSES} #600000 #04 ${V6_ADDRESSES} #40 #fd ${V4_ADDRESSES}
       ${OUTER_DYNAMIC} #00 #00 #40 #00 ${V4_DYNAMIC} #00 #9e40`,
}, [['the third sends its dynamic part', sent({ ttl: 9 }, '0 0001 crc3 #00 #09 #9f41 #a0 #00')]]));

// prettier-ignore
describe('an inner IP header that cannot be compressed', () => testFlow({
  options,
  packet: (fields) => ipv4(fields, raw(4, DATA)),
  ir: `#fd #04 crc8 #c0 #04 ${V4_ADDRESSES} ${V4_DYNAMIC} #00 #9e40`,
}, [['is payload', sent({}, '0 0001 crc3')]]));

/** The sequence number of an extension header is 0x9e40 at step 0, unless `counter` is given. */
const counted = (fields) => ({ sn: fields.counter ?? fields.sn });
/** A generic list with gen_id 1 and one item, at index 0. */
const ONE_ITEM = '00 1 0 0001 #01 1 000 0000';
/** UOR-2 with the inner IP header's IPX flag. */
const WITH_IPX = '110 00001 1 crc7 11 0 10 0 1 0  0 0 1 0 1 1 0 0';

// prettier-ignore
describe('AH', () => testFlow({
  options,
  packet: (fields) =>
    ipv4(fields, ah({ ...counted(fields), icv: fields.icv ?? payload(4) }, overUdp(fields))),
  ir: `${UDP_STATIC} ${V4_DYNAMIC} ${ONE_ITEM} #33020000 #00002000 #00009e40 #11121314 #0000 #9e40`,
}, [
  ['its data follows the header', sent({ icv: [1, 2, 3, 4] }, '0 0001 crc3 #01020304')],
  ['7 bits of its sequence number set a new offset',
    sent({ counter: 0x9e55 }, `${WITH_IPX} 0 1 0 0 0000 0 1010101 #11121314`),
    read({ sn: 2, counter: 0x9e56 }, '0 0010 crc3 #11121314')],
  ['31 bits', sent({ counter: 0x12345678 }, `${WITH_IPX} 0 1 0 0 0000 1 0010010 #345678 #11121314`)],
]));

// prettier-ignore
describe('GRE', () => testFlow({
  options,
  packet: (fields) => {
    const header = { checksum: fields.greChecksum ?? 0xbeef, key: 7, ...counted(fields) };
    return ipv4(fields.outer, gre(header, tunnelled(ipv4(fields, overUdp(fields)))));
  },
  ir: `#fd #02 crc8 ${TWO_V4} ${OUTER_DYNAMIC} ${ONE_ITEM} #04 1 0 1 1 0 000 #beef #00000007 #00009e40
       ${V4_DYNAMIC} #00 #0000 #9e40`,
}, [
  ['its checksum follows the header', sent({ greChecksum: 0xf00d }, '0 0001 crc3 #f00d')],
  ['its sequence number goes with the outer fields',
    sent({ counter: 0x9e55 },
      '110 00001 1 crc7 11 0 10 0 0 1  0 0 1 0 1 1 0 0  0 0 0 1 0000 0 1010101 #beef')],
]));

// prettier-ignore
describe('minimal encapsulation', () => testFlow({
  options,
  packet: (fields) => ipv4(fields, mine({}, overUdp(fields))),
  ir: `${UDP_STATIC} ${V4_DYNAMIC} ${ONE_ITEM} #37 #00 #e4fd #0a000002 #0000 #9e40`,
}, [['is compressed away', sent({}, '0 0001 crc3')]]));

const ICV = payload(12, 0xa0);

// prettier-ignore
describe('null ESP', () => testFlow({
  options,
  packet: (fields) => ipv4(fields, nullEsp({ ...fields, ...counted(fields) }, overUdp(fields))),
  ir: `${UDP_STATIC} ${V4_DYNAMIC} ${ONE_ITEM} #32 #00003000 #00009e40 #0000 #9e40`,
}, [
  ['padding and next header are left out',
    sent({ padLength: 6, rest: [...DATA, 6, ...ICV] }, '0 0001 crc3')],
  ['its sequence number',
    sent({ counter: 0x9e55, rest: [...DATA, 2, ...ICV] }, `${WITH_IPX} 0 0 1 0 0000 0 1010101`)],
  ['IR-DYN switches to the ESP profile',
    read({ packet: (fields) => ipv4(fields, esp({ ...fields, spi: 0x3000 }, DATA)) },
      '#f8 #03 crc8 #00409f41a000 #00009e41')],
]));

const LITE_STATIC = `#40 #88 ${V4_ADDRESSES} ${PORTS}`;
const lite = (mode) => ({
  options: { mode },
  packet: (fields) =>
    ipv4(fields, udpLite({ ...fields, checksum: 0xbeef }, [...DATA, ...(fields.more ?? [])])),
  ir: `#fd #08 crc8 ${LITE_STATIC} ${V4_DYNAMIC} #00 #000c #beef #9e40`,
});

// prettier-ignore
describe('UDP-Lite', () => testFlow(lite('o'), [
  ['a coverage that is the length is inferred', sent({ more: [1] }, '0 0001 crc3 #beef')],
  ['CCE() is for one packet',
    sent({ coverage: 8 }, '#f9 0 0001 crc3 #0008 #beef'),
    sent({ sn: 2 }, '0 0010 crc3 #beef')],
  ['CCE(ON) keeps the field present',
    sent({ coverage: 8 }, '#f9 0 0001 crc3 #0008 #beef'),
    sent({ sn: 2, coverage: 9 }, '#f9 0 0010 crc3 #0009 #beef'),
    sent({ sn: 3, coverage: 10 }, '#fa 0 0011 crc3 #000a #beef'),
    read({ sn: 4, coverage: 11 }, '0 0100 crc3 #000b #beef')],
  ['CCE(OFF) sets a constant, or the length',
    sent({ coverage: 8 }, '#f9 0 0001 crc3 #0008 #beef'),
    sent({ sn: 2, coverage: 8 }, '#f9 0 0010 crc3 #0008 #beef'),
    sent({ sn: 3, coverage: 8 }, '#fb 0 0011 crc3 #0008 #beef'),
    read({ sn: 4, coverage: 8, more: [1] }, '0 0100 crc3 #beef'),
    read({ sn: 5 }, '#fb 0 0101 crc3 #000c #beef'),
    read({ sn: 6, more: [1] }, '0 0110 crc3 #beef')],
  ['a chain with a partial coverage makes the field present',
    read({ coverage: 8 }, '#f8 #08 crc8 #00409f41a000 #0008 #beef #9e41'),
    read({ sn: 2, coverage: 8 }, '0 0010 crc3 #0008 #beef')],
  ['CCE() may extend R-0, but CCE(ON) may not',
    read({}, '110 00001 1 crc7 11 0 11 0 0 0 #beef'),
    read({ sn: 2, coverage: 8 }, '#f9 00 000010 #0008 #beef'),
    discarded({ sn: 3, coverage: 8 }, '#fa 00 000011 #0008 #beef')],
]));

// prettier-ignore
describe('RTP over UDP-Lite, with a large CID', () => testFlow({
  options: { ...options, cid: 'large' },
  packet: (fields) => ipv4(fields, udpLite({ ...fields, checksum: 0xbeef }, rtp(fields, DATA))),
  ir: `#fd #00 #07 crc8 ${LITE_STATIC} ${SSRC} ${V4_DYNAMIC} #00 #0018 #beef ${rtpDynamic('o')}`,
}, [
  ['the CID follows the first octet', sent({ ts: 9 }, '10 1 01001 #00 0 0001 crc3 #beef')],
  ['or that of CCE', sent({ ts: 9, coverage: 20 }, '#f9 #00 10 1 01001 0 0001 crc3 #0014 #beef')],
  ['IR-DYN switches to UDP-Lite',
    read({ packet: lite('o').packet }, '#f8 #00 #08 crc8 #00409f41a000 #000c #beef #9e41')],
]));
