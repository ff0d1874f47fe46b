// The packets of ROHCv1's and ROHCv2's flows, whose fields lie at given distances from a reference.
import { esp, ipv4, raw, rtp, udp, udpLite } from '../../../support/packets.ts';
import { PORTS, SSRC } from '../v1/rfc-flows.ts';
import { PAYLOAD } from './ends.ts';

export const COUNTER = 0x9e40_1234;

/** With this stride, 29 bits of a scaled timestamp reach neither 0 nor 2^32. */
export const SMALL_STRIDE = 2;
export const TIME_STRIDE_MS = 20;

export const swap = (id) => ((id & 0xff) << 8) | ((id >> 8) & 0xff);

/**
 * `id` and `outerId` are offsets from `sn`; `ts` is scaled, and `rawTs` is not.
 * @param silence the strides that the clock adds to a timestamp
 */
export function valuesAt(deltas, { stride = SMALL_STRIDE, silence = 0 }) {
  const { sn, id = 0, outerId = 0, counter = sn, rawTs } = deltas;
  const strides = 'ts' in deltas ? deltas.ts + silence : rawTs === undefined ? sn : 0;
  const ts = Math.floor(0x5234_5678 / stride) + strides;
  const values = { sn: 0x4321_9e40 + sn, id: 0x1357 + id, outerId: 0x2468 + outerId };
  return {
    ...values,
    ipId: values.sn + values.id,
    outerIpId: values.sn + values.outerId,
    counter: COUNTER + counter,
    ts,
    rawTs: ts * stride + 1 + (rawTs ?? 0),
    stride,
  };
}

const media = ({ sn, rawTs }) => rtp({ sn, ts: rawTs }, PAYLOAD);
const plain = (data) => udp({ checksum: 0 }, data);
const lite = (data) => udpLite({ checksum: 0xbeef }, data);

/** A compressor chooses for UDP-Lite as it does for UDP. */
const LITE = { tail: '#beef', isReadOnly: true };

/** What each profile has above IP. `chain` is its static chain, and `id` the low octet of its ID. */
// prettier-ignore
export const STACKS = {
  RTP: { id: '#01', protocol: '#11', chain: `${PORTS} ${SSRC}`, layer: (values) => plain(media(values)), hasRtp: true },
  UDP: { id: '#02', protocol: '#11', chain: PORTS, layer: () => plain(PAYLOAD), generatesSn: true },
  ESP: { id: '#03', protocol: '#32', chain: '#00001000', layer: ({ sn }) => esp({ sn }, PAYLOAD) },
  IP: { id: '#04', protocol: '#fd', chain: '', layer: () => raw(253, PAYLOAD), generatesSn: true },
  'RTP/UDP-Lite': { id: '#07', protocol: '#88', chain: `${PORTS} ${SSRC}`, layer: (values) => lite(media(values)), hasRtp: true, ...LITE },
  'UDP-Lite': { id: '#08', protocol: '#88', chain: PORTS, layer: () => lite(PAYLOAD), generatesSn: true, ...LITE },
};

export const inIpv4 = ({ ipId }, layer) => ipv4({ id: ipId }, layer);

/** What a flow needs for timer-based timestamps, whose TIME_STRIDE takes 50 packets to learn. */
export const timerBased = (flow, silence) => ({
  ...flow,
  options: { ...flow.options, timerBasedJitterMs: 1 },
  afterMs: silence * TIME_STRIDE_MS,
  historyLength: 60,
  keepsMargin: true,
});
