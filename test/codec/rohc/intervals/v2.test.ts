// Every LSB interval of ROHCv2 (RFC 5225 §6.8.2.4). See ends.ts for the notation.
import { describe, expect, test } from 'vitest';
import { ah, gre, ipv4, ipv6, payload, tunnelled, u16, u32 } from '../../../support/packets.ts';
import { V4_ADDRESSES, V6_ADDRESSES } from '../v1/rfc-flows.ts';
import { controlCrc, feedback2 } from '../v2/support.ts';
import { historyOf, PAYLOAD, settledPair, testEnds } from './ends.ts';
import { inIpv4, STACKS, swap, TIME_STRIDE_MS, timerBased, valuesAt } from './flows.ts';

const quarter = (k) => 2 ** k / 4 - 1;
const half = (k) => 2 ** k / 2 - 1;
/** msn_lsb, in the order of reorder_ratio. */
const MSN_OFFSETS = { none: () => 1, quarter, half, 'three-quarters': (k) => (2 ** k * 3) / 4 - 1 };
const RATIOS = Object.keys(MSN_OFFSETS);

const v4Static = (protocol) => `0 1 000000 ${protocol} ${V4_ADDRESSES}`;
/** `dynamic` is what follows the five bits in which profile 0x0104 has its reorder ratio. */
const SEQUENTIAL = { wrap: inIpv4, chain: v4Static, behavior: 0, dynamic: '1 00 #0040 ipId(16)' };
const SWAPPED = {
  wrap: ({ swapped }, layer) => ipv4({ id: swapped }, layer),
  chain: v4Static,
  behavior: 1,
  dynamic: '1 01 #0040 swapped(16)',
};
const ZERO = {
  wrap: (_, layer) => ipv4({}, layer),
  chain: v4Static,
  behavior: 3,
  dynamic: '1 11 #0040',
};

function flowOf(name, { reorderRatio = 'none', ip = SEQUENTIAL, outer = '', ...timing } = {}) {
  const stack = STACKS[name];
  const ratio = RATIOS.indexOf(reorderRatio);
  const isTimed = 'silence' in timing;
  const strides = `10 stride(14) ${isTimed ? '#14' : ''}`;
  const rtp = `0 ratio(2) 0 1 ${Number(isTimed)} 0 0 #12 sn(16) rawTs(32) ${strides}`;
  const dynamic = {
    RTP: `#0000 ${rtp}`,
    UDP: '#0000 sn(16) ratio(8)',
    ESP: 'sn(32) ratio(8)',
    IP: 'sn(16)',
    'RTP/UDP-Lite': `#00 #beef ${rtp}`,
    'UDP-Lite': 'ratio(8) #beef sn(16)',
  }[name];
  const ipDynamic = `${outer} ${name === 'IP' ? 'ratio(5)' : '00000'} ${ip.dynamic}`;
  const flow = {
    ...stack,
    options: { profiles: 'v2', mode: 'r', reorderRatio, rtpPorts: stack.hasRtp ? [5001] : [] },
    at(deltas) {
      const values = { ...valuesAt(deltas, timing), ratio };
      values.swapped = swap(values.ipId);
      // §6.6.11
      [, values.control] = controlCrc(
        [ratio],
        stack.hasRtp ? [...u32(values.stride), ...u32(isTimed ? TIME_STRIDE_MS : 0)] : [],
        stack.generatesSn ? u16(values.sn) : [],
        name.endsWith('Lite') ? [0] : [],
        [ip.behavior],
      );
      const packet = ip.wrap(values, stack.layer(values));
      return { values, packet, headers: packet.subarray(0, -PAYLOAD.length) };
    },
    ir: `#fd ${stack.id} crc8 ${ip.chain(stack.protocol)} ${stack.chain} ${ipDynamic} ${dynamic}`,
    offsets: {
      sn: MSN_OFFSETS[reorderRatio],
      id: quarter,
      ts: isTimed ? half : quarter,
      rawTs: quarter,
      counter: quarter,
    },
    nack: feedback2(2, 0),
  };
  return isTimed ? timerBased(flow, timing.silence) : flow;
}

const SDVL = { 7: '0', 14: '10', 21: '110', 28: '1110' };
const sdvl = (field, k) => `${SDVL[k]} ${field}(${k})`;
const SIZES = [7, 14, 21, 28];

const PT_0_CRC3 = ['pt_0_crc3', '0 sn(4) crc3'];

const rtpCoCommon = (ts, tsBits, snBits = 7) => [
  `co_common with ${snBits} and ${tsBits} bits`,
  `#fa 0 crc7 0 0 ${ts === 'ts' ? 1 : 0} 0 0 control(3) ${sdvl('sn', snBits)} id(8) ${sdvl(ts, tsBits)}`,
];

const RTP_SEQUENTIAL = [
  PT_0_CRC3,
  ['pt_0_crc7', '1000 sn(5) crc7'],
  ['pt_1_seq_id', '1001 id(4) sn(5) crc3'],
  ['pt_1_seq_ts', '101 0 sn(4) ts(5) crc3'],
  ['pt_2_seq_id', '11000 sn(7) id(5) crc7'],
  ['pt_2_seq_both', '11001 sn(7) id(5) crc7 ts(7) 0'],
  ['pt_2_seq_ts', '1101 sn(7) ts(5) 0 crc7'],
  // More bits than 14 are the whole of RTP's sequence number.
  rtpCoCommon('ts', 7),
  rtpCoCommon('ts', 14, 14),
];
const RTP_RANDOM = [
  ['pt_1_rnd', '101 0 sn(4) ts(5) crc3'],
  ['pt_2_rnd', '110 sn(7) ts(6) 0 crc7'],
];
const LONG_TS = [21, 28].map((k) => rtpCoCommon('ts', k));

const CO_COMMON = '#fa 0 crc7 0 0 0 ratio(2) control(3)';
const withoutRtp = (name) => [
  PT_0_CRC3,
  ['pt_0_crc7', '100 sn(6) crc7'],
  ['pt_1_seq_id', '101 crc3 sn(6) id(4)'],
  ['pt_2_seq_id', '110 id(6) crc7 sn(8)'],
  ...(name === 'ESP'
    ? SIZES.map((k) => [`co_common with ${k} bits`, `${CO_COMMON} ${sdvl('sn', k)} id(8)`])
    : [['co_common', `${CO_COMMON} sn(8) id(8)`]]),
];

describe.each(Object.keys(STACKS))('%s', (name) => {
  const { hasRtp } = STACKS[name];
  const rows = hasRtp ? RTP_SEQUENTIAL : withoutRtp(name);

  describe.each(RATIOS)('with the reorder ratio %s', (reorderRatio) => {
    const only = reorderRatio === 'none' ? undefined : 'sn';
    testEnds(flowOf(name, { reorderRatio }), rows, only);
    if (hasRtp) testEnds(flowOf(name, { reorderRatio, ip: ZERO }), RTP_RANDOM, only);
  });

  describe('with a byte-swapped IP-ID', () => testEnds(flowOf(name, { ip: SWAPPED }), rows, 'id'));
});

describe('a long scaled timestamp', () => testEnds(flowOf('RTP'), LONG_TS, 'ts'));

describe('an unscaled timestamp', () => {
  const rows = SIZES.map((k) => rtpCoCommon('rawTs', k));
  testEnds(flowOf('RTP', { stride: 160 }), rows, 'rawTs');
});

describe('after a silence that the clock accounts for', () => {
  testEnds(flowOf('RTP', { silence: 500 }), [...RTP_SEQUENTIAL, ...LONG_TS], 'ts');
  testEnds(flowOf('RTP', { silence: 500, ip: ZERO }), RTP_RANDOM, 'ts');
});

describe.each([
  ['GRE', '#2f', '0 0 0 1 0000', (sn, inner) => gre({ sn }, inner), ''],
  [
    'AH',
    '#33',
    '#04 #02 #00002000',
    (sn, inner) => ah({ sn, icv: payload(4) }, inner),
    '#11121314',
  ],
])('the sequence number of %s', (_, protocol, item, between, icv) => {
  const ip = {
    ...SEQUENTIAL,
    wrap: (values, layer) => ipv6({}, between(values.counter, tunnelled(inIpv4(values, layer)))),
    chain: (inner) => `1 0 0 0 0000 ${protocol} ${V6_ADDRESSES} ${item} ${v4Static(inner)}`,
  };
  const rows = [
    ['lsb_7', `${PT_0_CRC3[1]} 0 counter(7) ${icv}`],
    ['lsb_31', `${PT_0_CRC3[1]} 1 counter(31) ${icv}`],
  ];
  const flow = flowOf('UDP', { ip, outer: `#0040 counter(32) ${icv}` });
  testEnds({ ...flow, keepsMargin: true }, rows, 'counter');
});

test("for rohc-lib, co_common has 8 bits of IP-ID only within ROHC-TCP's interval too", () => {
  const flow = flowOf('UDP');
  flow.options.dialect = 'rohc-lib';
  const isWhole = (id) => {
    const { values } = flow.at({ sn: 1, id });
    const packet = ipv4({ id: values.ipId, ttl: 9 }, flow.layer(values));
    return settledPair(flow, historyOf(flow)).send(packet).rohc[1] >> 7;
  };
  expect([-4, -3, 192, 193].map(isWhole)).toEqual([1, 0, 0, 1]);
});
