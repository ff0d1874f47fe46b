// Flows in their steady state, and a way to hold both ends to the same bytes from there on.
//
// At step 0 of each flow the SN is 0x9e40, the IP-ID offset is 0x100 (0x200 in an outer header),
// and the timestamp is 0x000a0007, which is 0x1000 strides of 160.
import { expect, test } from 'vitest';
import { esp, ipv4, ipv6, raw, rtp, toHex, tunnelled, udp } from '../../../support/packets.ts';
import { Pair } from '../../../support/pair.ts';
import { DATA, feedback, rohc } from './rfc-notation.ts';

/** A compressor's own SN starts at 0x9e37 on CID 0. */
export const FIRST_STEP = -9;

/** `sn` and `ts` count from step 0, in packets and strides; `id` and `outerId` add to the offsets. */
export function fieldsAt({ sn = 1, ts = sn, id = 0, outerId = 0, outer = {}, ...others }) {
  return {
    ...others,
    sn: 0x9e40 + sn,
    ts: others.timestamp ?? 0xa0007 + 160 * ts,
    id: others.identification ?? 0x9f40 + sn + id,
    outer: { id: 0xa040 + sn + outerId, ...outer },
  };
}

export const V4_ADDRESSES = '#c0a8010c #c0a8010d';
export const V6_ADDRESSES = '#20010db8000000000000000000000001 #20010db8000000000000000000000002';
export const PORTS = '#1389138a';
export const SSRC = '#cafe0001';
/** TOS, TTL, IP-ID, then DF and NBO set; the list is to follow. */
export const V4_DYNAMIC = '#00 #40 #9f40 1 0 1 00000';
export const OUTER_DYNAMIC = '#00 #40 #a040 1 0 1 00000';

export const MODE_BITS = { u: '01', o: '10', r: '11' };

export const rtpDynamic = (mode, count = '0000', list = '#00') =>
  `10 0 1 ${count} 0 0010010 #9e40 #000a0007 ${list} 000 0 ${MODE_BITS[mode]} 0 1 #80a0`;

export const overUdp = ({ udpChecksum = 0 }, data = DATA) => udp({ checksum: udpChecksum }, data);
export const overRtp = (fields) => overUdp(fields, rtp(fields, DATA));
export const inTunnel = (fields, inner) => ipv4(fields.outer, tunnelled(inner));

export const rtp4 = (mode) => ({
  options: { mode, rtpPorts: [5001] },
  packet: (fields) => ipv4(fields, overRtp(fields)),
  ir: `#fd #01 crc8 #40 #11 ${V4_ADDRESSES} ${PORTS} ${SSRC} ${V4_DYNAMIC} #00 #0000 ${rtpDynamic(mode)}`,
});

export const rtp6 = (mode) => ({
  options: { mode, rtpPorts: [5001] },
  packet: (fields) => ipv6({ ...fields, flowLabel: 0x12345 }, overRtp(fields)),
  ir: `#fd #01 crc8 #612345 #11 ${V6_ADDRESSES} ${PORTS} ${SSRC} #00 #40 #00 #0000 ${rtpDynamic(mode)}`,
});

export const udp4 = (mode) => ({
  options: { mode },
  packet: (fields) => ipv4(fields, overUdp(fields)),
  ir: `#fd #02 crc8 #40 #11 ${V4_ADDRESSES} ${PORTS} ${V4_DYNAMIC} #00 #0000 #9e40`,
});

export const esp4 = (mode) => ({
  options: { mode },
  packet: (fields) => ipv4(fields, esp(fields, DATA)),
  ir: `#fd #03 crc8 #40 #32 ${V4_ADDRESSES} #00001000 ${V4_DYNAMIC} #00 #00009e40`,
});

export const ip4 = (mode) => ({
  options: { mode },
  packet: (fields) => ipv4(fields, raw(253, DATA)),
  ir: `#fd #04 crc8 #40 #fd ${V4_ADDRESSES} ${V4_DYNAMIC} #00 #9e40`,
});

// A step is a header for the flow's packet with these changes. Among them may be `afterMs`, the
// time since the last step; `packet`, for one of another flow; and `rest`, for an altered payload.
/** The compressor writes it, and the decompressor reads it. Such steps come first. */
export const sent = (changes, header) => ({ changes, header, isSent: true, delivers: true });
export const read = (changes, header) => ({ changes, header, isSent: false, delivers: true });
export const discarded = (changes, header) => ({ changes, header, isSent: false, delivers: false });

export const packetOf = (flow, changes) => (changes.packet ?? flow.packet)(fieldsAt(changes));

/** A pair that has carried the flow up to `lastStep`. */
export function warmPair(flow, lastStep = 0) {
  const pair = new Pair(flow.options);
  pair.sendRange((sn) => packetOf(flow, { sn }), flow.firstStep ?? FIRST_STEP, lastStep + 1);
  return pair;
}

/** Gives the steps to the pair's decompressor, and returns its feedback to each, in hex. */
export function expectReads(pair, flow, steps) {
  return steps.map(({ changes, header, delivers }) => {
    const packet = packetOf(flow, changes);
    pair.nowMs += changes.afterMs ?? pair.intervalMs;
    const restored = pair.decompress(rohc(header, packet, changes.rest));
    expect(toHex(restored), `reading ${header}`).toBe(delivers ? toHex(packet) : '');
    return toHex(pair.takeFeedback());
  });
}

export function expectWrites(pair, flow, steps) {
  for (const { changes, header } of steps) {
    const packet = packetOf(flow, changes);
    pair.nowMs += (changes.afterMs ?? pair.intervalMs) - pair.intervalMs;
    const expected = rohc(header, packet, changes.rest);
    expect(toHex(pair.send(packet).rohc), `writing ${header}`).toBe(toHex(expected));
  }
}

/** A pair whose decompressor knows the flow from its literal IR, and from `flow.opening`. */
export function openedPair(flow) {
  const pair = new Pair(flow.options);
  expectReads(pair, flow, [read({ sn: 0 }, flow.ir), ...(flow.opening ?? [])]);
  return pair;
}

/** Tests the flow's IR, and each row: a name, and the steps that follow step 0. */
export function testFlow(flow, rows) {
  test('IR', () => {
    const pair = warmPair(flow, -1);
    const staticNack = `${flow.options.cid === 'large' ? '11110 011 #00' : '11110 010'} 10 00 1110 #3f`;
    pair.compressor.receiveFeedback(feedback(staticNack), pair.nowMs);
    expectWrites(pair, flow, [sent({ sn: 0 }, flow.ir)]);
    openedPair(flow);
  });

  test.each(rows)('%s', (_, ...steps) => {
    expectReads(openedPair(flow), flow, steps);
    const written = steps.filter((step) => step.isSent);
    expectWrites(warmPair(flow), flow, written);
  });
}
