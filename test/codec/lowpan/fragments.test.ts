import { describe, expect, test } from 'vitest';
import { shortAddress } from '../../../src/codec/lowpan/address.ts';
import { Compressor } from '../../../src/codec/lowpan/compressor.ts';
import { Decompressor } from '../../../src/codec/lowpan/decompressor.ts';
import { Random } from '../../../src/lab/random.ts';
import { hex, ipv6, ipv6Option, payload, toHex, udp } from '../../support/packets.ts';
import * as lowpan from './support.ts';

const { compressed, dropsOf, LOCAL, payloadsOf, restored, restoredBy, SHORT } = lowpan;

const packetOf = (size, first) => ipv6(LOCAL, udp({}, payload(size - 48, first)));

describe('fragments', () => {
  test('count the bytes of the uncompressed packet', () => {
    const payloads = compressed(packetOf(1280), SHORT, { firstTag: 0xabcd });
    const starts = payloads.map((bytes) => toHex(bytes.subarray(0, 5)));
    expect(starts.slice(0, 3)).toEqual(['c500abcd7e', 'e500abcd12', 'e500abcd1f']);
    expect(payloads).toHaveLength(12);
    expect(restored(payloads)).toEqual([packetOf(1280)]);
  });

  test('are used only when the packet does not fit, under a tag that wraps', () => {
    const compressor = new Compressor({ firstTag: 0xffff });
    const starts = [156, 155, 156].map((size) =>
      toHex(payloadsOf(compressor.compress(packetOf(size), SHORT, 0))[0].subarray(0, 4)),
    );
    expect(starts).toEqual(['c09cffff', '7e33f013', 'c09c0000']);
  });

  test('leave uncompressed a header that does not fit the first', () => {
    const packet = ipv6(LOCAL, ipv6Option(60, [0x1e, 196, ...payload(196)], udp({}, [])));
    expect(toHex(compressed(packet)[0].subarray(4, 7))).toBe('7a333c');
    expect(restored(compressed(packet))).toEqual([packet]);
  });

  test.each(['iphc', 'hc1', 'none'])('in %s fit any room, and come back in any order', (format) => {
    const random = new Random(4);
    const options = { format, contexts: lowpan.contextsOf(lowpan.PREFIXES) };
    const [compressor, decompressor] = [new Compressor(options), new Decompressor(options)];
    for (let i = 0; i < 300; i++) {
      const packet = lowpan.anyPacket(random, random.between(0, 600));
      const mesh = random.chance(0.3) && { hopsLeft: 20, floods: true };
      const route = {
        ...lowpan.anyRoute(random),
        ...mesh,
        room: random.between(mesh ? 33 : 13, 116),
      };
      const payloads = payloadsOf(compressor.compress(packet, route, 0));
      expect(Math.max(...payloads.map(({ length }) => length))).toBeLessThanOrEqual(route.room);
      payloads.sort(() => random.fraction() - 0.5);
      expect(restoredBy(decompressor, payloads, route).map(toHex)).toEqual([toHex(packet)]);
    }
    const { frames, bytesIn, bytesOut } = compressor.stats;
    expect(decompressor.stats).toMatchObject({ frames, bytesIn: bytesOut, bytesOut: bytesIn });
  });

  test('cannot be made where there is no room for eight bytes', () => {
    expect(new Compressor().compress(packetOf(100), { ...SHORT, room: 12 }, 0)).toBe('too_large');
  });
});

describe('reassembly', () => {
  const [first, second, third] = compressed(packetOf(300));

  function outcomeOf(payloads) {
    const decompressor = new Decompressor();
    return [restoredBy(decompressor, payloads), dropsOf(decompressor)];
  }

  test('ignores a copy', () => {
    const outcome = outcomeOf([first, second, second, first, third]);
    expect(outcome).toEqual([[packetOf(300)], { duplicate_fragment: 2 }]);
  });

  test.each([
    ['cut elsewhere', compressed(packetOf(300), { ...SHORT, room: 80 }), packetOf(300)],
    ['of another packet with the same tag', compressed(packetOf(300, 7)), packetOf(300, 7)],
  ])('starts afresh at a fragment %s', (_, payloads, packet) => {
    expect(outcomeOf([first, third, ...payloads])).toEqual([[packet], { fragment_overlap: 1 }]);
  });

  test.each(['e12c0000 25 0102030405', 'e12c0000 00 01', 'e12c0000 12', 'c0200000 7a333a'])(
    'drops %s, and nothing else',
    (text) => {
      expect(outcomeOf([first, hex(text), second, third])).toEqual([
        [packetOf(300)],
        { malformed: 1 },
      ]);
    },
  );

  test('gives up 60 s after the first fragment', () => {
    const decompressor = new Decompressor();
    restoredBy(decompressor, [first], SHORT, 1000);
    restoredBy(decompressor, [second], SHORT, 60_999);
    expect(decompressor.deadlineMs).toBe(61_000);
    expect(restoredBy(decompressor, [third], SHORT, 61_000)).toEqual([]);
    decompressor.expire(Infinity);
    expect(dropsOf(decompressor)).toEqual({ reassembly_timeout: 2 });
    expect(decompressor.deadlineMs).toBe(Infinity);
  });

  test.each([{ source: shortAddress(9) }, { destination: shortAddress(9) }, { pan: 9 }])(
    'keeps apart a fragment with %o',
    (other) => {
      const decompressor = new Decompressor();
      restoredBy(decompressor, [second], { ...SHORT, ...other });
      expect(restoredBy(decompressor, [first, third])).toEqual([]);
    },
  );

  test("holds 8 datagrams of a source, which do not displace another's, and 64 in all", () => {
    const decompressor = new Decompressor();
    const from = (source) => ({ ...SHORT, source: shortAddress(source) });
    restoredBy(decompressor, [first, second]);
    for (let tag = 0; tag < 100; tag++) restoredBy(decompressor, [second.with(3, tag)], from(9));
    expect(decompressor.incomplete).toBe(9);
    expect(restoredBy(decompressor, [third])).toEqual([packetOf(300)]);
    for (let source = 100; source < 200; source++) restoredBy(decompressor, [second], from(source));
    expect(decompressor.incomplete).toBe(64);
    expect(dropsOf(decompressor)).toEqual({ reassembly_full: 200 - 64 });
  });
});
