import { expect, test } from 'vitest';
import { ipv6, payload, udp } from '../../support/packets.ts';
import { Pair } from '../../support/pair.ts';

function segmentsOf(pair, packet) {
  const segments = [pair.compress(packet)];
  const out = new Uint8Array(160);
  for (let length; (length = pair.compressor.takeSegment(out));) {
    segments.push(out.slice(0, length));
  }
  return segments;
}

test.each([
  [1, 11_000, 'rfc'],
  [40, 500, 'rfc'],
  [300, 500, 'rfc'],
  [7, 11_000, 'rohc-lib'],
])('a packet survives %i lost final segments of %i bytes before it (%s)', (lost, size, dialect) => {
  const pair = new Pair({ mode: 'r', mtu: 160, mrru: 30_000, dialect });
  const packet = (index) => ipv6({}, udp({}, payload(size, index)));
  for (let index = 0; index < lost; index++) {
    for (const segment of segmentsOf(pair, packet(index)).slice(0, -1)) pair.decompress(segment);
  }
  const results = segmentsOf(pair, packet(lost)).map((segment) => pair.decompress(segment));
  expect(results.at(-1)).toEqual(packet(lost));
  expect(pair.decompressor.stats.drops.bad_segment).toBe(1);
});
