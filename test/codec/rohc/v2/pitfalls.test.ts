// Inputs that have broken other compressors.
import { describe, expect, test } from 'vitest';
import { hex, ipv4, payload, rtp, udp } from '../../../support/packets.ts';
import { NO_FAULTS } from '../../../support/pair.ts';
import {
  DATA,
  datagram,
  headerSizes,
  rtpPair,
  SETTLED as N,
  settled,
  v2Pair,
  voice,
  voiceFields,
} from './support.ts';

const profilesOf = (pair) => pair.compressor.flows().map(({ profile }) => profile);

describe.each(['u', 'o', 'r'])('in mode %s', (mode) => {
  function exact(pair, packets) {
    const results = packets.map((packet) => pair.send(packet));
    expect(pair.faults).toEqual(NO_FAULTS);
    return headerSizes(results);
  }
  const range = (count, packetAt) => Array.from({ length: count }, (_, n) => packetAt(n));

  test('a packet of MTU size opens a flow', () => {
    exact(v2Pair({ mode, cid: 'large' }), [ipv4({ id: 1 }, udp({}, payload(1472)))]);
  });

  test('wrong checksums and lengths are delivered unchanged', () => {
    exact(settled(v2Pair({ mode }), datagram), [
      datagram(N, {}, 0xdead),
      datagram(N, { checksum: 1 }),
      datagram(N, { length: 99 }),
      ipv4({}, udp({ length: 9 }, DATA)),
      datagram(N + 1),
    ]);
  });

  test('the UDP checksum turns on and off', () => {
    const checksumAt = (n) => (n % 13 < 6 || n % 17 === 0 ? 0 : n);
    exact(
      v2Pair({ mode }),
      range(100, (n) => datagram(n, {}, checksumAt(n))),
    );
    exact(
      rtpPair({ mode }),
      range(100, (n) => voice(n, {}, {}, { checksum: checksumAt(n) })),
    );
  });

  test('a DNS query with ID 0x8000 is not taken for RTP', () => {
    const pair = v2Pair({ mode });
    const query = hex('8000 0100 0001 0000 0000 0000 0161 00 0001 0001');
    exact(
      pair,
      range(5, (id) => ipv4({ id }, udp({ destinationPort: 53 }, query))),
    );
    expect(profilesOf(pair)).toEqual([0x0102]);
  });

  test('RTCP, STUN and DTLS on its port leave an RTP flow its context', () => {
    const pair = settled(v2Pair({ mode }), voice);
    const others = ['80c8 0006', '0001 0000', '16fe fd00'].map((start) => [
      ...hex(start),
      ...payload(24),
    ]);
    exact(
      pair,
      others.map((data) => ipv4({}, udp({}, data))),
    );
    // In mode u, a refresh is due just now.
    expect(exact(pair, [voice(N), voice(N + 1)])[1]).toBe(1);
    expect(profilesOf(pair)).toEqual([0x0101, 0x0102]);
  });

  test('RTP between odd ports is recognised', () => {
    const pair = v2Pair({ mode });
    exact(
      pair,
      range(5, (n) => voice(n, {}, {}, { sourcePort: 7001, destinationPort: 7003 })),
    );
    expect(profilesOf(pair)).toEqual([0x0101]);
  });

  test('a timestamp repeats after the packet that had it first was lost', () => {
    const pair = settled(rtpPair({ mode }), voice);
    pair.send(voice(N), { lost: true });
    exact(pair, [voice(N + 1, { ts: voiceFields(N).ts })]);
  });

  test('the timestamp wraps, and headers become small again', () => {
    const sizes = exact(
      rtpPair({ mode }),
      range(15, (n) => voice(n, { ts: 0xfffffe00 + 160 * n })),
    );
    expect(sizes.at(-1)).toBe(1);
  });

  test('the sequence number gains on the IP-ID', () => {
    const packetAt = (sn, id) => voice(0, { sn, ts: 160 * sn }, { id });
    exact(rtpPair({ mode }), [...range(7, (n) => packetAt(n + 1, n + 1)), packetAt(9, 8)]);
  });

  test('the IP-ID stops being random just as the timestamp jumps', () => {
    for (let jumpAt = N; jumpAt < N + 10; jumpAt++) {
      const idAt = (n) => (n < N ? (n * n * 7919 + 5) & 0xffff : n);
      const tsAt = (n) => 160 * (n < jumpAt ? n : n + 30);
      exact(
        rtpPair({ mode }),
        range(2 * N, (n) => voice(n, { ts: tsAt(n) }, { id: idAt(n) })),
      );
    }
  });

  test('an IP-ID that jumps irregularly costs a few bits', () => {
    let id = 1000;
    const packets = range(200, (n) => datagram(n, { id: (id += 1 + ((n * n) % 5)) }));
    const sizes = exact(v2Pair({ mode }), packets).slice(N);
    expect(sizes.toSorted((a, b) => a - b).at(-5)).toBeLessThanOrEqual(3);
  });

  test('a call keeps its context beside thousands of one-packet flows', () => {
    const pair = settled(v2Pair({ mode }), voice);
    pair.intervalMs = 1;
    for (let n = N; n < N + 100; n++) {
      exact(
        pair,
        range(20, (i) => ipv4({}, udp({ sourcePort: 10_000 + 20 * n + i }, DATA))),
      );
      pair.send(voice(n));
    }
    expect(pair.compressor.flows()[0]).toMatchObject({ profile: 0x0101, packets: N + 99 });
    expect(pair.faults).toEqual(NO_FAULTS);
  });
});

describe('a reused CID', () => {
  const flow = (ssrc) => (n) =>
    ipv4(
      { source: [10, 0, 0, ssrc] },
      udp({ checksum: 0 }, rtp({ ...voiceFields(n), ssrc }, DATA)),
    );

  function reusing(options) {
    const pair = settled(rtpPair({ idleTimeoutMs: 1000, ...options }), flow(1));
    pair.nowMs += 2000;
    return pair;
  }

  test.each(['o', 'r'])(
    'delivers nothing as the old flow when IRs are lost, in mode %s',
    (mode) => {
      const pair = reusing({ mode });
      pair.sendRange(flow(2), N, N + 10, { lost: true });
      pair.sendRange(flow(2), N + 10, 3 * N);
      expect(pair.compressor.flows()).toMatchObject([{ cid: 0, ssrc: 2 }]);
      expect(pair.faults).toEqual(NO_FAULTS);
    },
  );

  test('delivers nothing as the old flow in mode u either', () => {
    const pair = reusing({ mode: 'u' });
    pair.sendRange(flow(2), N, N + 4, { lost: true });
    const results = pair.sendRange(flow(2), N + 4, 3 * N);
    expect(pair.wrong).toBe(0);
    expect(results.at(-1).restored).toEqual(flow(2)(3 * N - 1));
  });

  test('takes no late ACK of the old flow for one of the new', () => {
    const pair = reusing({ mode: 'r' });
    pair.sendRange(flow(2), N, N + 50, { lost: true });
    for (let lsbs = 0; lsbs < 256; lsbs++)
      pair.compressor.receiveFeedback(Uint8Array.of(0xf1, lsbs), pair.nowMs);
    expect(pair.compressor.flows()[0].state).toBe('ir');
  });
});
