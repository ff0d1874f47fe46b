// Every LSB interval of ROHCv1 (RFC 3095, 3843, 4019 and 4815). See ends.ts for the notation.
import { describe } from 'vitest';
import { ah, gre, ipv4, ipv6, nullEsp, payload, tunnelled } from '../../../support/packets.ts';
import { MODE_BITS, V4_ADDRESSES, V6_ADDRESSES } from '../v1/rfc-flows.ts';
import { feedback } from '../v1/rfc-notation.ts';
import { PAYLOAD, testEnds } from './ends.ts';
import { COUNTER, inIpv4, STACKS, timerBased, valuesAt } from './flows.ts';

/** RFC 3095 §5.7 and §5.11, and RFC 4815 §4.3. */
function offsets({ generatesSn }, isTimed) {
  const ts = (k) => 2 ** (k - (isTimed ? 1 : 2)) - 1;
  return {
    sn: (k) => (generatesSn ? -1 : k <= 4 ? 1 : 2 ** (k - 5) - 1),
    id: (k) => (k < 16 ? 0 : undefined),
    outerId: () => 0,
    ts,
    rawTs: ts,
    // RFC 4815 §8.9: these bits replace the reference's.
    counter: (k) => COUNTER % 2 ** k,
  };
}

const v4Static = (protocol) => `#40 ${protocol} ${V4_ADDRESSES}`;
const v4Dynamic = (id, list = '#00') => `#00 #40 ${id}(16) 1 0 1 00000 ${list}`;

const IPV4 = { wrap: inIpv4, chain: v4Static, dynamic: v4Dynamic('ipId') };
const IPV6 = {
  wrap: (_, layer) => ipv6({}, layer),
  chain: (protocol) => `#600000 ${protocol} ${V6_ADDRESSES}`,
  dynamic: '#00 #40 #00',
};
const tunnel = (between = (_, inner) => inner, list = '#00') => ({
  wrap: (values, layer) =>
    ipv4({ id: values.outerIpId }, between(values, tunnelled(inIpv4(values, layer)))),
  chain: (protocol) => `${v4Static('#04')} ${v4Static(protocol)}`,
  dynamic: `${v4Dynamic('outerIpId', list)} ${IPV4.dynamic}`,
});

function flowOf(name, mode, { ip = IPV4, ...timing } = {}) {
  const stack = STACKS[name];
  const isTimed = 'silence' in timing;
  const strides = `000 0 ${MODE_BITS[mode]} ${isTimed ? '1 1 10 stride(14) #14' : '0 1 10 stride(14)'}`;
  const rtp = `10 0 1 0000 0 0010010 sn(16) rawTs(32) #00 ${strides}`;
  const dynamic = {
    RTP: `#0000 ${rtp}`,
    UDP: '#0000 sn(16)',
    ESP: 'sn(32)',
    IP: 'sn(16)',
    'RTP/UDP-Lite': `#0020 #beef ${rtp}`,
    'UDP-Lite': '#0014 #beef sn(16)',
  }[name];
  // Without RTP the dynamic chain has no Mode field, so a UOR-2 begins R-mode. R-0-CRC confirms it.
  const toReliable = [...(stack.hasRtp ? [] : ['110 sn(5) 1 crc7 11 0 11 0 0 0']), '01 sn(7) crc7'];
  const flow = {
    ...stack,
    options: { mode, rtpPorts: stack.hasRtp ? [5001] : [] },
    at(deltas) {
      const values = valuesAt(deltas, timing);
      return { values, packet: ip.wrap(values, stack.layer(values)) };
    },
    ir: `#fd ${stack.id} crc8 ${ip.chain(stack.protocol)} ${stack.chain} ${ip.dynamic} ${dynamic}`,
    opening: mode === 'r' ? toReliable : [],
    offsets: offsets(stack, isTimed),
    nack: feedback(`11110 010 10 ${MODE_BITS[mode]} 0000 #00`),
    packetsAfterNack: mode === 'r' ? toReliable.length : 1,
  };
  return isTimed ? timerBased(flow, timing.silence) : flow;
}

/** A base header with X = 0, and then with X = 1 and each extension. */
const extended = (name, base, extensions) => [
  [name, base.replace('X', '0')],
  ...Object.entries(extensions).map(([number, extension]) => [
    `${name} with extension ${number}`,
    `${base.replace('X', '1')} ${extension}`,
  ]),
];

const SDVL = { 7: '0', 14: '10', 21: '110', 29: '111' };
/** Extension 3 with each size of timestamp that leaves it an interval. */
const withTs = (field, sizes) =>
  Object.fromEntries(
    sizes.map((k) => [
      `3 and ${k} bits`,
      `11 0 1 ${field === 'ts' ? 1 : 0} 0 0 0 ${SDVL[k]} ${field}(${k})`,
    ]),
  );

/** RFC 3095 §5.7.5, where `plus` and `minus` are the fields +T and −T. */
const rtpExtensions = (plus, minus) => ({
  0: `00 sn(3) ${plus}(3)`,
  1: `01 sn(3) ${plus}(3) ${minus}(8)`,
  2: `10 sn(3) ${plus}(11) ${minus}(8)`,
  3: '11 1 0 1 0 0 0 sn(8)',
  ...withTs('ts', plus === 'ts' ? [7, 14, 21] : [7, 14, 21, 29]),
});
const [TS_ONLY, TS_FIRST] = [rtpExtensions('ts', 'ts'), rtpExtensions('ts', 'id')];
const ID_FIRST = rtpExtensions('id', 'ts');

const TYPE_0 = {
  o: [['UO-0', '0 sn(4) crc3']],
  r: [
    ['R-0', '00 sn(6)'],
    ['R-0-CRC', '01 sn(7) crc7'],
  ],
};

const RTP_WITHOUT_ID = {
  o: [['UO-1', '10 ts(6) 0 sn(4) crc3'], ...extended('UOR-2', '110 ts(6) 0 sn(6) X crc7', TS_ONLY)],
  r: extended('R-1', '10 sn(6) 0 X ts(6)', TS_ONLY),
};

const UOR_2_ID = '110 id(5) 0 0 sn(6) X crc7';
const RTP_WITH_ID = {
  o: [
    ...extended('UO-1-ID', '10 0 id(5) X sn(4) crc3', ID_FIRST),
    ['UO-1-TS', '10 1 ts(5) 0 sn(4) crc3'],
    ...extended('UOR-2-ID', UOR_2_ID, ID_FIRST),
    ...extended('UOR-2-TS', '110 ts(5) 1 0 sn(6) X crc7', TS_FIRST),
  ],
  r: [
    ...extended('R-1-ID', '10 sn(6) 0 X 0 id(5)', ID_FIRST),
    ...extended('R-1-TS', '10 sn(6) 0 X 1 ts(5)', TS_FIRST),
  ],
};

const UNSCALED = [
  ...extended('UOR-2-ID', UOR_2_ID, withTs('rawTs', [7, 14, 21, 29])).slice(1),
  ...extended('UOR-2-TS', '110 rawTs(5) 1 0 sn(6) X crc7', {
    3: '11 0 0 0 0 0 0',
    ...withTs('rawTs', [7, 14, 21]),
  }).slice(1),
];

/** RFC 3095 §5.11.3 and §5.11.4. */
const [UOR_2, R_1] = ['110 sn(5) X crc7', '10 sn(6) X id(7)'];
const extensions = (mode) => ({
  0: '00 sn(3) id(3)',
  1: '01 sn(3) id(11)',
  3: `11 1 ${MODE_BITS[mode]} 0 0 0 sn(8)`,
});
const WITHOUT_RTP = {
  o: [['UO-1', '10 id(6) sn(5) crc3'], ...extended('UOR-2', UOR_2, extensions('o'))],
  r: [...extended('R-1', R_1, extensions('r')), ...extended('UOR-2', UOR_2, extensions('r'))],
};

const ON_FAST_PATH = /^R-0|^R-1(-ID)? with extension [03]$/;

describe.each(['o', 'r'])('in mode %s', (mode) => {
  describe.each(Object.keys(STACKS))('%s', (name) => {
    const rows = [...TYPE_0[mode], ...(STACKS[name].hasRtp ? RTP_WITH_ID : WITHOUT_RTP)[mode]];
    const isFast = (format) => ['RTP', 'UDP'].includes(name) && ON_FAST_PATH.test(format);
    testEnds(
      flowOf(name, mode),
      rows.map((row) => [...row, { fast: isFast(row[0]) ? ['sn'] : [] }]),
    );
  });

  describe('RTP without an IP-ID', () =>
    testEnds(flowOf('RTP', mode, { ip: IPV6 }), RTP_WITHOUT_ID[mode]));

  describe('RTP after a silence that the clock accounts for', () => {
    testEnds(flowOf('RTP', mode, { silence: 500 }), RTP_WITH_ID[mode], 'ts');
    testEnds(flowOf('RTP', mode, { silence: 500, ip: IPV6 }), RTP_WITHOUT_ID[mode], 'ts');
  });

  describe('two IPv4 headers', () => {
    const [name, base] = mode === 'o' ? ['UOR-2', UOR_2] : ['R-1', R_1];
    const rows = extended(name, base, { 2: '10 sn(3) outerId(11) id(8)' });
    testEnds(flowOf('ESP', mode, { ip: tunnel() }), rows.slice(1));
  });
});

describe('an unscaled timestamp', () =>
  testEnds(flowOf('RTP', 'r', { stride: 160 }), UNSCALED, 'rawTs'));

describe('an unscaled timestamp under a TIME_STRIDE', () =>
  testEnds(flowOf('RTP', 'r', { stride: 160, silence: 0 }), UNSCALED, 'rawTs'));

// RFC 3095 §5.8.5.1
describe('the sequence number of', () => {
  const list = (item) => `00 1 0 0001 #01 1 000 0000 ${item} counter(32)`;
  const after = (item, wrap) => ({
    ...IPV4,
    wrap: (values, layer) => inIpv4(values, wrap({ sn: values.counter }, layer)),
    dynamic: v4Dynamic('ipId', item),
  });
  const rows = (flags, tail = '') =>
    ['0 counter(7)', '1 counter(31)'].map((form) => [
      `extension 3, form ${form[0]},`,
      `110 sn(5) 1 crc7 11 0 10 0 ${flags} 0000 ${form} ${tail}`,
    ]);
  const INNER = '1 0  0 0 1 0 1 1 0 0';

  describe('AH', () => {
    const ip = after(`${list('#33020000 #00002000')} #11121314`, (fields, layer) =>
      ah({ ...fields, icv: payload(4) }, layer),
    );
    testEnds(flowOf('UDP', 'o', { ip }), rows(`${INNER} 0 1 0 0`, '#11121314'), 'counter');
  });

  describe('null ESP', () => {
    const flow = flowOf('UDP', 'o', { ip: after(list('#32 #00003000'), nullEsp) });
    const icv = payload(12, 0xa0);
    // Only an IR has the padding and the next header.
    const at = (deltas) => ({
      ...flow.at(deltas),
      payload: [...PAYLOAD, ...(deltas.sn === 0 ? [1, 2, 2, 17] : [2]), ...icv],
    });
    testEnds({ ...flow, at }, rows(`${INNER} 0 0 1 0`), 'counter');
  });

  describe('GRE', () => {
    const between = ({ counter }, inner) => gre({ sn: counter }, inner);
    const ip = tunnel(between, list('#04 0 0 0 1 0 000'));
    testEnds(flowOf('UDP', 'o', { ip }), rows('0 1  0 0 1 0 1 1 0 0  0 0 0 1'), 'counter');
  });
});
