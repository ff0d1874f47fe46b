// The base headers and extensions of RFC 3095 §5.7 and §5.11, against model-labelled bytes.
import { describe } from 'vitest';
import { discarded, esp4, ip4, read, rtp4, rtp6, sent, testFlow, udp4 } from './rfc-flows.ts';

/** Soon after an ACK, when the compressor wants no new reference and so sends R-1. */
const fresh = (flow) => ({ ...flow, firstStep: -3 });

// prettier-ignore
describe('RTP with a sequential IP-ID, in O-mode', () => testFlow(rtp4('o'), [
  ['UO-0', sent({}, '0 0001 crc3')],
  ['UO-0 reaches one back', read({ sn: -1 }, '0 1111 crc3')],
  ['UO-0 reaches 14 on', read({ sn: 14, afterMs: 280 }, '0 1110 crc3')],
  ['UO-1-ID', sent({ id: 3 }, '10 0 00011 0 0001 crc3'), read({ sn: 2, id: 3 }, '0 0010 crc3')],
  ['UO-1-ID, extension 0', sent({ id: 0xab }, '10 0 10101 1 1000 crc3 00 001 011')],
  ['UO-1-ID, extension 1', sent({ id: 0xab, ts: 0x55 }, '10 0 10101 1 1000 crc3 01 001 011 #55')],
  ['UO-1-ID, extension 2',
    sent({ id: 0x1234, ts: 0x55 }, '10 0 00010 1 1000 crc3 10 001 011 #34 #55')],
  ['UO-1-ID, extension 3: an unscaled TS sets a new offset',
    sent({ timestamp: 0xa00a8 }, '10 0 00000 1 0001 crc3 11 0 1 0 0 0 0 10 000000 #a8'),
    read({ sn: 2, timestamp: 0xa0148 }, '0 0010 crc3')],
  ['UO-1-ID, extension 3: other fields are for that packet alone',
    read({ ttl: 9, marker: true },
      '10 0 00000 1 0001 crc3 11 0 0 1 0 1 1  0 1 1 0 0 1 0 0 #09  10 0 1 0 0 0 0'),
    read({ sn: 2 }, '0 0010 crc3')],
  ['UO-1-TS',
    sent({ ts: 9, marker: true }, '10 1 01001 1 0001 crc3'),
    read({ sn: 2, ts: 10 }, '0 0010 crc3')],
  ['UO-1-TS reaches 7 strides back', read({ ts: -7 }, '10 1 11001 0 0001 crc3')],
  ['UOR-2-ID', sent({ sn: 2, id: 3 }, '110 00011 0 0 000010 0 crc7')],
  ['UOR-2-ID, extension 0', sent({ sn: 2, id: 0xab }, '110 10101 0 0 001000 1 crc7 00 010 011')],
  ['UOR-2-ID, extension 1',
    sent({ sn: 2, id: 0xab, ts: 0x55 }, '110 10101 0 0 001000 1 crc7 01 010 011 #55')],
  ['UOR-2-ID, extension 2',
    sent({ sn: 2, id: 0x1234, ts: 0x55 }, '110 00010 0 0 001000 1 crc7 10 010 011 #34 #55')],
  ['UOR-2-ID, extension 3: SN',
    sent({ sn: 0x300 }, '110 00000 0 0 100001 1 crc7 11 1 0 1 0 0 0 #40')],
  ['UOR-2-TS', sent({ sn: 2, ts: 9, marker: true }, '110 01001 1 1 000010 0 crc7')],
  ['UOR-2-TS, extension 0', sent({ sn: 2, ts: 0x55 }, '110 01010 1 0 001000 1 crc7 00 010 101')],
  ['UOR-2-TS, extension 1',
    read({ sn: 2, ts: 0x55, id: 0xab }, '110 01010 1 0 001000 1 crc7 01 010 101 #ab')],
  ['UOR-2-TS, extension 2',
    sent({ sn: 2, ts: 0x2345, id: 0xab }, '110 00110 1 0 001000 1 crc7 10 010 011 #45 #ab')],
  ['UOR-2-TS, extension 3: a whole TS',
    sent({ timestamp: 0x9edcba98 }, '110 00100 1 0 000001 1 crc7 11 0 1 0 0 0 0 111 11110 #dcba98')],
  ['extension 3: TOS, TTL and DF',
    sent({ tos: 0xb8, ttl: 9, df: false },
      '110 00000 0 0 000001 1 crc7 11 0 0 1 0 1 0  1 1 0 0 0 1 0 0 #b8 #09'),
    read({ sn: 2, tos: 0xb8, ttl: 9, df: false }, '0 0010 crc3')],
  ['extension 3: PT, P and X; flags without R-PT then clear P',
    sent({ payloadType: 8, padding: true, extension: true },
      '110 00000 0 0 000001 1 crc7 11 0 0 1 0 0 1  10 1 0 1 0 0 0  1 0001000'),
    read({ sn: 2, payloadType: 8 }, '110 00000 0 0 000010 1 crc7 11 0 0 1 0 0 1  10 0 0 0 0 0 0')],
  ['extension 3: TS_STRIDE',
    sent({ ts: 0.5 }, '110 00000 1 0 000001 1 crc7 11 0 1 0 0 0 1 0 1010111  10 0 0 0 0 1 0 #50'),
    read({ sn: 2, ts: 1 }, '0 0010 crc3')],
  ['extension 3: TS_STRIDE beside a scaled TS is ignored',
    read({}, '110 00001 1 0 000001 1 crc7 11 0 0 1 0 0 1  10 0 0 0 0 1 0 #50'),
    read({ sn: 2 }, '0 0010 crc3')],
  ['extension 3: NBO',
    read({ identification: 0x419f },
      '110 00000 0 0 000001 1 crc7 11 0 0 1 1 1 0  0 0 1 0 0 0 0 0 #0100'),
    read({ sn: 2, identification: 0x429f }, '0 0010 crc3')],
  ['extension 3: RND decides how its own base header is read',
    read({ ts: 9, identification: 0x1234 },
      '110 001001 0 000001 1 crc7 11 0 0 1 0 1 0  0 0 1 0 0 1 1 0  #1234'),
    read({ sn: 2, ts: 20, identification: 0x5678 }, '10 010100 0 0010 crc3 #5678'),
    read({ sn: 3, ts: 21 }, '110 10101 1 0 000011 1 crc7 11 0 0 1 1 1 0  0 0 1 0 0 1 0 0 #0100')],
  ['two M bits that differ are refused',
    discarded({ marker: true }, '110 00000 0 0 000001 1 crc7 11 0 0 1 0 0 1  10 0 1 0 0 0 0')],
  ['Tsc = 0 without TS bits is refused',
    discarded({}, '110 00000 0 0 000001 1 crc7 11 0 0 0 0 0 0')],
  ['IR-DYN turns the UDP checksum on',
    sent({ udpChecksum: 0xbeef },
      '#f8 #01 crc8 #00409f41a000 #beef #9012 #9e41 #000a00a7 #00 000 0 10 0 1 #80a0'),
    read({ sn: 2, udpChecksum: 0xf00d }, '0 0010 crc3 #f00d')],
  ['IR-DYN without the RX octet keeps the stride',
    read({}, '#f8 #01 crc8 #00409f41a000 #0000 #8012 #9e41 #000a00a7 #00'),
    read({ sn: 2 }, '0 0010 crc3')],
]));

// prettier-ignore
describe('RTP without an IP-ID, in O-mode', () => testFlow(rtp6('o'), [
  ['UO-1', sent({ ts: 9, marker: true }, '10 001001 1 0001 crc3')],
  ['UOR-2', sent({ sn: 2, ts: 9 }, '110 001001 0 000010 0 crc7')],
  ['UOR-2, extension 0', sent({ sn: 2, ts: 0x155 }, '110 101010 0 001000 1 crc7 00 010 101')],
  ['UOR-2, extension 1', sent({ sn: 2, ts: 0x2345 }, '110 000110 0 001000 1 crc7 01 010 011 #45')],
  ['UOR-2, extension 2',
    sent({ sn: 2, ts: 0x123456 }, '110 000010 0 001000 1 crc7 10 010 010 #4456')],
  ['UOR-2, extension 3',
    sent({ tos: 0xb8 }, '110 000001 0 000001 1 crc7 11 0 0 1 0 1 0  1 0 0 0 0 0 0 0 #b8')],
  ['TIME_STRIDE makes the clock supply the high bits of TS',
    read({}, '110 000001 0 000001 1 crc7 11 0 0 1 0 0 1  10 0 0 0 0 0 1 #14'),
    read({ sn: 2, ts: 0x400, afterMs: 0x400 * 20 + 500 }, '110 000000 0 000010 0 crc7'),
    read({ sn: 3, ts: 0x401, afterMs: 100 }, '110 000001 0 000011 0 crc7')],
]));

// prettier-ignore
describe('RTP with a sequential IP-ID, in R-mode', () => testFlow(fresh(rtp4('r')), [
  ['R-0', sent({}, '00 000001')],
  ['R-0-CRC becomes the reference',
    read({ sn: 60 }, '01 1111100 crc7'), read({ sn: 120 }, '00 111000')],
  ['R-0 does not', read({ sn: 60 }, '00 111100'), read({ sn: 1 }, '00 000001')],
  ['R-1-ID updates nothing', sent({ id: 3 }, '10 000001 0 0 0 00011'), read({ sn: 2 }, '00 000010')],
  ['R-1-ID, extension 0', sent({ id: 0xab }, '10 001000 0 1 0 10101 00 001 011')],
  ['R-1-ID, extension 1', sent({ id: 0xab, ts: 0x55 }, '10 001000 0 1 0 10101 01 001 011 #55')],
  ['R-1-ID, extension 2',
    sent({ id: 0x1234, ts: 0x55 }, '10 001000 0 1 0 00010 10 001 011 #34 #55')],
  ['R-1-ID, extension 3', sent({ id: 3, ts: 0x123456 },
    '10 000001 0 1 0 00011 11 0 1 1 0 0 0 110 10010 #4456')],
  ['R-1-TS', sent({ ts: 9, marker: true }, '10 000001 1 0 1 01001')],
  ['R-1-TS, extension 0', sent({ ts: 0x55 }, '10 001000 0 1 1 01010 00 001 101')],
  ['R-1-TS, extension 1', read({ ts: 0x55, id: 0xab }, '10 001000 0 1 1 01010 01 001 101 #ab')],
  ['R-1-TS, extension 2',
    sent({ ts: 0x2345, id: 0xab }, '10 001000 0 1 1 00110 10 001 011 #45 #ab')],
  ['R-1-TS, extension 3',
    sent({ timestamp: 0xa00a8 }, '10 000001 0 1 1 00001 11 0 1 0 0 0 0 0 0101000')],
  ['UOR-2 updates the context',
    sent({ ttl: 9 }, '110 00000 0 0 000001 1 crc7 11 0 0 1 0 1 0  0 1 1 0 0 1 0 0 #09'),
    sent({ sn: 2, ttl: 9 }, '00 000010')],
]));

// prettier-ignore
describe('RTP without an IP-ID, in R-mode', () => testFlow(fresh(rtp6('r')), [
  ['R-1', sent({ ts: 9, marker: true }, '10 000001 1 0 001001')],
  ['R-1, extension 0', sent({ ts: 0x155 }, '10 001000 0 1 101010 00 001 101')],
  ['R-1, extension 1', sent({ ts: 0x2345 }, '10 001000 0 1 000110 01 001 011 #45')],
  ['R-1, extension 2', sent({ ts: 0x123456 }, '10 001000 0 1 000010 10 001 010 #4456')],
  ['R-1, extension 3', sent({ timestamp: 0xa00a8 }, '10 000001 0 1 000001 11 0 1 0 0 0 0 0 0101000')],
]));

// prettier-ignore
const WITHOUT_RTP = [
  ['UO-0', sent({}, '0 0001 crc3')],
  ['UO-1', sent({ id: 3 }, '10 000011 00001 crc3')],
  ['UOR-2', read({ sn: 2 }, '110 00010 0 crc7')],
  ['UOR-2, extension 0', read({ sn: 2, id: 3 }, '110 01000 1 crc7 00 010 011')],
  ['UOR-2, extension 1', sent({ id: 0x234 }, '110 01000 1 crc7 01 001 011 #34')],
  ['UOR-2, extension 3: IP-ID', sent({ id: 0x1234 }, '110 00001 1 crc7 11 0 10 1 0 0 #1334')],
  ['UOR-2, extension 3: TTL',
    sent({ ttl: 9 }, '110 00001 1 crc7 11 0 10 0 1 0  0 1 1 0 0 1 0 0 #09')],
];

// prettier-ignore
describe.each([['UDP', udp4], ['IP', ip4]])('%s in O-mode', (_, flow) => testFlow(flow('o'), [
  ...WITHOUT_RTP,
  ['UO-0 reaches 16 on', read({ sn: 16, afterMs: 320 }, '0 0000 crc3')],
]));

// prettier-ignore
describe('ESP in O-mode', () => testFlow(esp4('o'), [
  ...WITHOUT_RTP,
  ['UO-0 reaches one back', read({ sn: -1 }, '0 1111 crc3')],
  ['UOR-2 after a gap', sent({ sn: 2 }, '110 00010 0 crc7')],
  ['UOR-2, extension 0 after a gap', sent({ sn: 2, id: 3 }, '110 01000 1 crc7 00 010 011')],
  ['UOR-2, extension 3: SN', sent({ sn: 0x300 }, '110 00001 1 crc7 11 1 10 0 0 0 #40')],
]));

// The dynamic chain has no Mode field here, so it takes a UOR-2 to enter R-mode.
const opening = [read({ sn: 0 }, '110 00000 1 crc7 11 0 11 0 0 0')];

// prettier-ignore
describe('ESP in R-mode', () => testFlow({ ...fresh(esp4('r')), opening }, [
  ['R-0', sent({}, '00 000001')],
  ['R-1', sent({ id: 3 }, '10 000001 0 0000011')],
  ['R-1, extension 0', sent({ id: 0x234 }, '10 001000 1 1100110 00 001 100')],
  ['R-1, extension 1', sent({ id: 0x1234 }, '10 001000 1 0000010 01 001 011 #34')],
  ['R-1, extension 3',
    read({ sn: 0x300, id: 0x1234 }, '10 100001 1 0000000 11 1 11 1 0 0 #40 #1334')],
]));

// prettier-ignore
describe('IP with a constant IP-ID', () => testFlow({
  ...ip4('o'),
  packet: (fields) => ip4('o').packet({ ...fields, id: 0x9f40 }),
  ir: ip4('o').ir.replace('1 0 1 00000', '1 0 1 1 0000'),
}, [['SID leaves it out', sent({}, '0 0001 crc3')]]));
