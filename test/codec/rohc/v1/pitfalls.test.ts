import { describe, expect, test } from 'vitest';
import { MAX_EXPANSION } from '../../../../src/index.ts';
import { Random } from '../../../../src/lab/random.ts';
import { hex, ipv4, ipv6, payload, raw, rtp, udp } from '../../../support/packets.ts';
import { NO_FAULTS, Pair } from '../../../support/pair.ts';
import { datagram, LOST, profiles, sizes, voice } from './flows.ts';

describe.each(['u', 'o', 'r'])('in mode %s', (mode) => {
  test.each([
    ['small', 3],
    ['large', 4],
  ])('steady IPv4/UDP and RTP headers with %s CIDs take %i bytes', (cid, size) => {
    for (const flow of [datagram, voice]) {
      const pair = new Pair({ mode, cid });
      pair.sendRange(flow, 0, 60);
      const steady = sizes(pair.sendRange(flow, 60, 560));
      expect(Math.min(...steady)).toBe(size);
      expect(steady.filter((each) => each === size).length).toBeGreaterThan(0.95 * 500);
      expect(pair.faults).toEqual(NO_FAULTS);
    }
  });

  test('a full-size packet whose IR is longer than itself is delivered', () => {
    const pair = new Pair({ mode, cid: 'large', rtpPorts: [5001] });
    const packet = ipv6({}, udp({}, rtp({ csrcs: [1, 2, 3] }, payload(1428))));
    const { rohc } = pair.send(packet);
    expect(rohc.length).toBeGreaterThan(1500);
    expect(rohc.length).toBeLessThanOrEqual(1500 + MAX_EXPANSION);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test.each([
    ['a wrong UDP checksum', (i) => datagram(i, {}, { checksum: 0x1234 })],
    [
      'a wrong TCP checksum',
      (i) => ipv4({ id: i }, raw(6, hex('0050 1389 00000001 00000001 5010 ffff dead 0000'))),
    ],
    ['a wrong IPv4 checksum', (i) => datagram(i, { checksum: 0 })],
    ['an IPv4 length that is too short', (i) => datagram(i, { length: 60 })],
    ['an IPv6 length that is too long', () => ipv6({ length: 99 }, udp({}, payload(8)))],
    ['a UDP length that disagrees', (i) => datagram(i, {}, { length: 30 })],
    ['IPv4 options', (i) => datagram(i, { options: [1, 1, 1, 0] })],
    ['a fragment', (i) => datagram(i, { fragment: 0x2000 })],
    ['the reserved flag', (i) => datagram(i, { fragment: 0xc000 })],
    ['no UDP payload', (i) => ipv4({ id: i }, udp({}, []))],
    ['nothing but an IP header', (i) => ipv4({ id: i }, raw(59, []))],
    ['bytes that begin like a ROHC type', (i) => Uint8Array.of(0xe0 + (i % 32), 1, 2)],
  ])('a packet with %s is delivered unchanged', (_, odd) => {
    const pair = new Pair({ mode });
    pair.sendRange((i) => (i % 7 > 3 ? odd(i) : datagram(i)), 0, 70);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('an IPv4 checksum of 0xFFFF where 0x0000 is due stays as it is', () => {
    const id = [...Array(0x10000).keys()].find((each) => {
      const packet = ipv4({ id: each }, raw(1, [8]));
      return packet[10] === 0 && packet[11] === 0;
    });
    const pair = new Pair({ mode });
    for (const checksum of [0, 0xffff, 0]) pair.send(ipv4({ id, checksum }, raw(1, [8])));
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('the UDP checksum may turn on and off', () => {
    const pair = new Pair({ mode });
    const checksumAt = (i) => (Math.floor(i / 30) % 2 ? 0 : undefined);
    const sent = pair.sendRange((i) => datagram(i, {}, { checksum: checksumAt(i) }), 0, 120);
    expect([sent[89].headerSize, sent[119].headerSize]).toEqual([3, 1]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('DNS queries with ID 0x8000 are not taken for RTP', () => {
    const pair = new Pair({ mode });
    const query = hex('8000 0100 0001 0000 0000 0000 03 777777 00 0001 0001');
    pair.sendRange((i) => ipv4({ id: i }, udp({ destinationPort: 53 }, [...query])), 0, 10);
    expect(profiles(pair)).toEqual([0x0002]);
  });

  test('RTCP, STUN and DTLS on its ports leave an RTP flow its context', () => {
    const others = [
      '80c8 0006 cafe0001 00000000 00000000 00000000 00000000 00000000',
      '0001 0000 2112a442 000102030405060708090a0b',
      '17 fefd 0001 000000000001 0004 01020304',
    ].map((text) => ipv4({}, udp({}, [...hex(text)])));
    const pair = new Pair({ mode });
    pair.sendRange(voice, 0, 50);
    for (let i = 50; i < 59; i++) {
      pair.send(others[i % 3]);
      pair.send(voice(i));
    }
    expect(pair.compressor.flows()[0]).toMatchObject({
      packets: 58,
      state: 'so',
      lastHeaderBytes: 3,
    });
    expect(profiles(pair)).toEqual([0x0001, 0x0002]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('RTP is recognised between odd ports, and among other streams on the same ports', () => {
    const pair = new Pair({ mode });
    const ports = { sourcePort: 4001, destinationPort: 333 };
    pair.sendRange((i) => voice(i >> 1, { ssrc: i % 2 }, {}, ports), 0, 20);
    const ssrcs = pair.compressor.flows().map(({ ssrc }) => ssrc);
    expect(ssrcs).toEqual([undefined, 0, 1]);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('timestamps B, B + stride, B + stride are exact with the second packet lost', () => {
    const pair = new Pair({ mode });
    pair.sendRange(voice, 0, 50);
    pair.send(voice(50), LOST);
    pair.sendRange((i) => voice(i, { ts: 160 * (i - 1) }), 51, 60);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test.each([0xfffffe00, 2 ** 32 - 160 * 50])(
    'a timestamp from %i is small again after its wrap',
    (first) => {
      const pair = new Pair({ mode });
      const sent = pair.sendRange((i) => voice(i, { ts: (first + 160 * i) % 2 ** 32 }), 0, 80);
      expect(sent.at(-1).headerSize).toBe(3);
      expect(pair.faults).toEqual(NO_FAULTS);
    },
  );

  test('(SN 7, IP-ID 7), then (SN 9, IP-ID 8) is exact', () => {
    const pair = new Pair({ mode });
    pair.sendRange((i) => voice(i, { sn: i < 8 ? i : i + 1 }, { id: i }), 0, 20);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('the IP-ID may stop being random while the timestamp jumps', () => {
    for (let jumpAt = 30; jumpAt < 42; jumpAt++) {
      const random = new Random(jumpAt);
      const pair = new Pair({ mode });
      const packetAt = (i) =>
        voice(
          i,
          { ts: 160 * (i < jumpAt ? i : i + 70) },
          { id: i < 30 ? random.int32() & 0xffff : i },
        );
      expect(pair.sendRange(packetAt, 0, 70).at(-1).headerSize).toBe(3);
      expect(pair.faults).toEqual(NO_FAULTS);
    }
  });

  test.each([8, 50, 200])(
    'an IP-ID that jumps by up to %i costs a few bits, not a refresh',
    (most) => {
      const random = new Random(most);
      const pair = new Pair({ mode });
      let id = 0;
      const packetAt = (i) => datagram(i, { id: (id += random.between(1, most)) & 0xffff });
      const steady = sizes(pair.sendRange(packetAt, 0, 600).slice(100)).sort((a, b) => a - b);
      expect(steady[250]).toBeLessThanOrEqual(most === 8 ? 4 : 5);
      expect(steady[485]).toBeLessThanOrEqual(8);
      expect(pair.faults).toEqual(NO_FAULTS);
    },
  );

  test('an IR for a profile other than RTP begins with 0xFD', () => {
    for (const packet of [datagram(0), ipv4({}, raw(1, payload(8)))]) {
      expect(new Pair({ mode }).send(packet).rohc[0]).toBe(0xfd);
    }
  });

  test('after the reuse of a CID whose IRs are lost, nothing comes out under the old addresses', () => {
    for (let seed = 0; seed < 40; seed++) {
      const pair = new Pair({ mode, idleTimeoutMs: 1000 });
      pair.sendRange(datagram, 0, 40 + seed);
      pair.nowMs += 5000;
      const other = (i) => datagram(i, { source: [10, 1, seed, 1] });
      const isIr = (rohc) => rohc[0] === 0xfd;
      for (let i = 0; i < 60; i++) {
        pair.nowMs += 20;
        const rohc = pair.compress(other(i));
        if (!isIr(rohc)) expect(pair.decompress(rohc)).toHaveLength(0);
      }
      expect(pair.compressor.flows()).toMatchObject([{ cid: 0, source: `10.1.${seed}.1` }]);
    }
  });

  test('a call keeps its context beside thousands of one-packet flows', () => {
    const pair = new Pair({ mode });
    pair.sendRange(voice, 0, 50);
    pair.intervalMs = 1;
    for (let i = 0; i < 3000; i++) {
      const single = datagram(i, {}, { sourcePort: 10_000 + i });
      expect(pair.send(single).rohc.length).toBeLessThanOrEqual(single.length + 4);
      if (i % 20 === 0) pair.send(voice(50 + i / 20));
    }
    expect(pair.compressor.flows()[0]).toMatchObject({
      profile: 0x0001,
      packets: 199,
      lastHeaderBytes: 3,
    });
    expect(pair.faults).toEqual(NO_FAULTS);
  });
});

test('after a failed repair and an IR, the next repair works', () => {
  const pair = new Pair({ mode: 'o' });
  pair.sendRange(datagram, 0, 50);
  // These take no time, so nothing shows how many were lost.
  pair.intervalMs = 0;
  pair.sendRange(datagram, 50, 150, LOST);
  pair.intervalMs = 20;
  const mended = pair.sendRange(datagram, 150, 200);
  expect(mended.some(({ rohc }) => rohc[0] >= 0xf8)).toBe(true);
  const before = pair.faults;
  expect(before.undelivered).toBeGreaterThan(0);

  pair.sendRange(datagram, 200, 240, LOST);
  expect(sizes(pair.sendRange(datagram, 240, 250))).toEqual(Array(10).fill(3));
  expect(pair.faults).toEqual(before);
});
