import { describe, expect, test } from 'vitest';
import { ipv6, rtp, u32, udp } from '../../../support/packets.ts';
import { NO_FAULTS, Pair } from '../../../support/pair.ts';
import {
  bits,
  controlCrc,
  crc,
  DATA,
  expectDropped,
  expectRead,
  expectSent,
  feedback2,
  headerSizes,
  ir,
  PORTS,
  rtpPair,
  SETTLED as N,
  settled,
  V4_ADDRESSES,
  voice,
  voiceFields,
} from './support.ts';

// Packet N is the first after the flow has settled.
const SN = 100 + N;
const SCALED_TS = 100 + N;
const TS = 160 * SCALED_TS;
const ID_OFFSET = 900;

const STATIC = `4011 ${V4_ADDRESSES} ${PORTS} cafe0001`;
/** reorder_ratio, ts_stride, time_stride and the IP-ID's behaviour. */
const CONTROL = controlCrc('00 000000a0 00000000 00');

const sequential = (options) => settled(rtpPair(options), voice);
const overIpv6 = (n, fields) =>
  ipv6({}, udp({ checksum: 0 }, rtp({ ...voiceFields(n), ...fields }, DATA)));

describe('the IR of profile 0x0101', () => {
  test('leaves out the default strides and an empty list', () => {
    const packet = voice(0, { marker: true, padding: true });
    expectSent(rtpPair(), packet, ir(1, STATIC, '04 00 40 03e8', '0000', '02 92 0064 00003e80'));
  });

  test('carries a reorder ratio, a stride and CSRCs', () => {
    const pair = rtpPair({ mode: 'u', reorderRatio: 'half' });
    const packetAt = (n) => voice(n, { ts: 3000 * n, extension: true, csrcs: [7, 8, 9] });
    pair.send(packetAt(0));
    const dynamic =
      '04 00 40 03e9 0000   59 12 0065 00000bb8 8bb8   03 89a0 00000007 00000008 00000009';
    expectSent(pair, packetAt(1), ir(1, STATIC, dynamic));
  });
});

describe('with a sequential IP-ID', () => {
  test('pt_0_crc3 infers the timestamp and the IP-ID', () => {
    expectSent(sequential(), voice(N), bits('0', [4, SN], crc(3, voice(N))));
  });

  test('pt_0_crc7 spans a longer gap', () => {
    const packet = voice(N + 20);
    expectSent(sequential(), packet, bits('1000', [5, SN + 20], crc(7, packet)));
  });

  test('pt_1_seq_id carries a small step of the IP-ID', () => {
    const packet = voice(N, {}, { id: 1000 + N + 12 });
    expectSent(sequential(), packet, bits('1001', [4, ID_OFFSET + 12], [5, SN], crc(3, packet)));
  });

  test('pt_1_seq_ts carries the marker and a short silence', () => {
    const packet = voice(N, { marker: true, ts: TS + 160 * 21 });
    expectSent(
      sequential(),
      packet,
      bits('101', '1', [4, SN], [5, SCALED_TS + 21], crc(3, packet)),
    );
  });

  test('pt_2_seq_id carries a larger step of the IP-ID', () => {
    const packet = voice(N, {}, { id: 1000 + N + 13 });
    expectSent(sequential(), packet, bits('11000', [7, SN], [5, ID_OFFSET + 13], crc(7, packet)));
  });

  test('pt_2_seq_ts carries the marker across a gap', () => {
    const packet = voice(N + 15, { marker: true });
    const header = bits('1101', [7, SN + 15], [5, SCALED_TS + 15], '1', crc(7, packet));
    expectSent(sequential(), packet, header);
  });

  test('pt_2_seq_both carries the IP-ID and the timestamp', () => {
    const packet = voice(N, { marker: true, ts: TS + 160 * 80 }, { id: 1000 + N + 3 });
    const header = bits(
      '11001',
      [7, SN],
      [5, ID_OFFSET + 3],
      crc(7, packet),
      [7, SCALED_TS + 80],
      '1',
    );
    expectSent(sequential(), packet, header);
  });

  test('a byte-swapped IP-ID is inferred too', () => {
    const packetAt = (n) => voice(n, {}, { id: (n + 1) << 8 });
    expectSent(settled(rtpPair(), packetAt), packetAt(N), bits('0', [4, SN], crc(3, packetAt(N))));
  });
});

describe('without a sequential IP-ID', () => {
  test('pt_1_rnd carries the marker and a short silence', () => {
    const packet = overIpv6(N, { marker: true, ts: TS + 160 * 9 });
    const header = bits('101', '1', [4, SN], [5, SCALED_TS + 9], crc(3, packet));
    expectSent(settled(rtpPair(), overIpv6), packet, header);
  });

  test('pt_2_rnd carries a longer silence', () => {
    const packet = overIpv6(N, { ts: TS + 160 * 40 });
    const header = bits('110', [7, SN], [6, SCALED_TS + 40], '0', crc(7, packet));
    expectSent(settled(rtpPair(), overIpv6), packet, header);
  });

  test('a random IP-ID and the checksum follow in the irregular chain', () => {
    const packetAt = (n) => voice(n, {}, { id: (n * n * 7919 + 5) & 0xffff }, { checksum: 0xbeef });
    const header = bits('0', [4, SN], crc(3, packetAt(N)), [16, N * N * 7919 + 5]);
    expectSent(settled(rtpPair(), packetAt), packetAt(N), header, 'beef');
  });
});

describe('co_common', () => {
  /** @param indicators flags1, flags2, tsc, tss and ip_id */
  const fixed = (packet, indicators, control = CONTROL) =>
    bits('11111010', '0', crc(7, packet), indicators, control);
  const LOW_BITS = bits('0', [7, SN], [8, ID_OFFSET]);
  const SHORT_TS = bits('0', [7, SCALED_TS]);

  test('changes the TOS, the TTL and DF', () => {
    const packet = voice(N, {}, { tos: 0xb8, ttl: 9, df: false });
    const flags1 = bits('0', '1', '1', '0', '00', '00');
    expectSent(sequential(), packet, fixed(packet, '10100'), flags1, 'b8 09', LOW_BITS, SHORT_TS);
  });

  test('changes the payload type and the padding bit', () => {
    const packet = voice(N, { payloadType: 101, padding: true });
    const flags2 = bits('0', '1', '0', '1', '0', '000');
    expectSent(sequential(), packet, fixed(packet, '01100'), flags2, [101], LOW_BITS, SHORT_TS);
  });

  test('sends the timestamp unscaled when its residue changes', () => {
    const packet = voice(N, { ts: TS + 1 });
    expectSent(sequential(), packet, fixed(packet, '00000'), LOW_BITS, bits('10', [14, TS + 1]));
  });

  test('sends a new stride with the unscaled timestamp', () => {
    const packet = voice(N, { ts: TS - 80 });
    const control = controlCrc('00 00000050 00000000 00');
    const ts = bits('10', [14, TS - 80]);
    expectSent(sequential(), packet, fixed(packet, '00010', control), LOW_BITS, ts, '50');
  });

  test('sends the whole of fields that jump far', () => {
    const packet = voice(N, { sn: 30000, ts: 0xdeadbeef }, { id: 7 });
    expectSent(sequential(), packet, fixed(packet, '00001'), 'ff 7530', '0007', 'ff deadbeef');
  });

  test.each([
    ['110', 21, 1_000_000],
    ['1110', 28, 2_000_000],
  ])('has a timestamp form %s of %d bits', (prefix, k, jump) => {
    const packet = voice(N, { ts: TS + 160 * jump });
    const ts = bits(prefix, [k, SCALED_TS + jump]);
    expectSent(sequential(), packet, fixed(packet, '00100'), LOW_BITS, ts);
  });

  test('names CSRCs by index once they are known', () => {
    const pair = sequential();
    const send = (n, csrcs, ...list) => {
      const packet = voice(n, { csrcs });
      const lowBits = bits('0', [7, 100 + n], [8, ID_OFFSET], '0', [7, 100 + n]);
      expectSent(pair, packet, fixed(packet, '01100'), '80', lowBits, ...list);
    };
    send(N, [0xaa, 0xbb], '02 89 000000aa 000000bb');
    send(N + 1, [0xbb, 0xcc, 0xaa], '03 1a00 000000cc');
    const many = [1, 2, 3, 4, 5, 6];
    send(N + 2, [0xaa, ...many], '17 00 83 84 85 86 87 88', many.flatMap(u32));
    send(N + 3, [], '00');
  });

  test.each([
    ['an unknown index', '01 00'],
    ['padding that is not zero', '01 81 00000001'],
    ['a reserved bit', '20'],
    ['a reserved bit in an XI', '11 90 00000001'],
  ])('refuses a list with %s', (_, list) => {
    expectDropped(
      sequential(),
      'malformed',
      fixed(voice(N), '01100'),
      '80',
      LOW_BITS,
      SHORT_TS,
      list,
    );
  });

  test('refuses a scaled timestamp beside a new stride', () => {
    expectDropped(sequential(), 'malformed', fixed(voice(N), '00110'), LOW_BITS, SHORT_TS, '50');
  });

  test('refuses a wrong control CRC, and leaves the context as it was', () => {
    const pair = sequential();
    const wrong = [3, CONTROL[1] ^ 1];
    const header = fixed(voice(N, {}, { ttl: 9 }), '10100', wrong);
    expectDropped(pair, 'crc_mismatch', header, '44 09', LOW_BITS, SHORT_TS);
    expectRead(pair, voice(N), bits('0', [4, SN], crc(3, voice(N))));
  });

  test('can set a stride of zero, which holds the timestamp and rules out scaled bits', () => {
    const pair = sequential();
    const control = controlCrc('00 00000000 00000000 00');
    expectRead(
      pair,
      voice(N),
      fixed(voice(N), '00010', control),
      LOW_BITS,
      bits('10', [14, TS]),
      '00',
    );
    const held = voice(N + 1, { ts: TS });
    expectRead(pair, held, bits('0', [4, SN + 1], crc(3, held)));
    const next = voice(N + 2, { ts: TS });
    expectDropped(pair, 'crc_mismatch', bits('101', '0', [4, SN + 2], [5, 0], crc(3, next)));
  });
});

describe('co_repair', () => {
  const packet = voice(N, {}, {}, { checksum: 0x1234 });
  const chain = ['04 00 40 03fc', '1234', '00 12 0078', u32(TS)];
  const header = (control) => bits('11111011', '0', crc(7, packet), '00000', control);

  test('turns the UDP checksum on', () => {
    expectSent(sequential(), packet, header(CONTROL), ...chain);
  });

  test("has rohc-lib's control CRC in its dialect alone", () => {
    const theirs = controlCrc('00 0078 00');
    expect(theirs).not.toEqual(CONTROL);
    expectDropped(sequential(), 'crc_mismatch', header(theirs), ...chain);
    const options = { profiles: 'v2', mode: 'o', rtpPorts: [5002] };
    const pair = settled(new Pair(options, { ...options, dialect: 'rohc-lib' }), voice);
    expectRead(pair, packet, header(theirs), ...chain);
  });
});

describe('timer-based timestamps', () => {
  const TALK = 80;
  const SILENCE = 1000;
  const afterSilence = (n) => voice(n, { marker: n === TALK, ts: 160 * (100 + n + SILENCE) });

  function talkAndPause(pair) {
    pair.sendRange(voice, 0, TALK);
    pair.nowMs += 20 * SILENCE;
    return pair;
  }

  test('let five bits span a long silence', () => {
    const pair = talkAndPause(rtpPair({ timerBasedJitterMs: 100 }));
    const packet = afterSilence(TALK);
    const header = bits('101', '1', [4, 100 + TALK], [5, 100 + TALK + SILENCE], crc(3, packet));
    expectSent(pair, packet, header);
  });

  test.each([-100, 100])('bear %d ms of jitter', (jitterMs) => {
    const pair = talkAndPause(rtpPair({ timerBasedJitterMs: 100, mode: 'r' }));
    const rohc = pair.compress(afterSilence(TALK));
    expect(rohc).toHaveLength(2 + DATA.length);
    pair.nowMs += jitterMs;
    expect(pair.decompress(rohc)).toEqual(afterSilence(TALK));
  });

  test('wait for the decompressor to offer a clock', () => {
    const options = { profiles: 'v2', mode: 'o', rtpPorts: [5002] };
    const pair = talkAndPause(new Pair({ ...options, timerBasedJitterMs: 100 }, options));
    expect(pair.send(afterSilence(TALK)).rohc[0]).toBe(0xfa);
    expect(pair.faults).toEqual(NO_FAULTS);
  });

  test('are offered in the ACK of an IR', () => {
    const { feedback } = rtpPair({ timerBasedJitterMs: 100 }).send(voice(0));
    expect(feedback).toEqual(feedback2(0, 100, [0xa1, 1]));
  });

  test('are declined when they come uninvited', () => {
    const pair = rtpPair();
    expectRead(pair, voice(0), ir(1, STATIC, '04 00 40 03e8', '0000', '04 12 0064 00003e80 14'));
    expect(pair.takeFeedback()).toEqual(feedback2(0, 100, [0xa1, 0]));
  });
});

test('in the dialect of rohc-lib, RTP travels in the UDP profile', () => {
  const pair = sequential({ dialect: 'rohc-lib' });
  expect(headerSizes(pair.sendRange(voice, N, N + 2))).toEqual([1, 1]);
  expect(pair.compressor.flows().map(({ profile }) => profile)).toEqual([0x0102]);
});
