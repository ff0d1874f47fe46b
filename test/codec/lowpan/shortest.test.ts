// The compressor against a slow search, which spells out candidates and asks the decompressor.
import { expect, test } from 'vitest';
import { Decompressor } from '../../../src/codec/lowpan/decompressor.ts';
import { Random } from '../../../src/lab/random.ts';
import { toHex } from '../../support/packets.ts';
import { anyPacket, anyRoute, compressed, contextsOf, PREFIXES } from './support.ts';

const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const shortest = (candidates) => candidates.reduce((a, b) => (b.length < a.length ? b : a));
const combinations = (lists) =>
  lists.reduce((all, list) => all.flatMap((some) => list.map((item) => [...some, item])), [[]]);

const IDS = Object.keys(PREFIXES).map(Number);
const EIDS = { 0: 0, 43: 1, 44: 2, 60: 3, 135: 4 };

function addressChoices(address, isMulticast) {
  const last = (count) => address.slice(16 - count);
  const [, flags, reserved] = address;
  const unicast = [16, 8, 2, 0, 0, 8, 2, 0].map(last);
  const multicast = [address, [flags, ...last(5)], [flags, ...last(3)], last(1)];
  const forms = isMulticast ? [...multicast, [flags, reserved, ...last(4)]] : unicast;
  return forms.flatMap((bytes, i) =>
    (i < 4 ? [0] : IDS).map((id) => ({ mode: i + (isMulticast ? 8 : 0), id, bytes })),
  );
}

/** The IPHCs of an IPv6 header, as functions of NH. */
function iphcs(h, works) {
  const trafficClass = ((h[0] << 4) | (h[1] >> 4)) & 0xff;
  const rotated = ((trafficClass & 3) << 6) | (trafficClass >> 2);
  const [high, ...low] = [h[1] & 0xf, h[2], h[3]];
  const tfs = [[rotated, high, ...low], [(rotated & 0xc0) | high, ...low], [rotated], []];
  const fields = [
    tfs.map((bytes, mode) => ({ mode, bytes })),
    [[h[7]], [], [], []].map((bytes, mode) => ({ mode, bytes })),
    addressChoices(h.slice(8, 24), false),
    addressChoices(h.slice(24, 40), h[24] === 0xff),
  ];
  const form =
    ([tf, hlim, from, to]) =>
    (nh) => [
      0x60 | (tf.mode << 3) | (nh << 2) | hlim.mode,
      (from.id || to.id ? 0x80 : 0) | (from.mode << 4) | to.mode,
      ...(from.id || to.id ? [(from.id << 4) | to.id] : []),
      ...[...tf.bytes, ...(nh ? [] : [h[6]]), ...hlim.bytes, ...from.bytes, ...to.bytes],
    ];
  // Each field is first tried with the others in line.
  const inLine = fields.map(([first]) => first);
  const exact = fields.map((choices, i) => choices.filter((c) => works(form(inLine.with(i, c)))));
  return combinations(exact).map(form);
}

/** The size of the header that `rest` begins with, the type after it, and its candidates. */
function headerOf(type, rest, isFirst, works) {
  if (type === 41) {
    const tunnelled = (form) => (nh) => (isFirst ? form(nh) : [0xee, ...form(nh)]);
    return [40, rest[6], iphcs(rest, (form) => works(tunnelled(form), 40)).map(tunnelled)];
  }
  if (type === 17) {
    const [a, b, c, d, , , ...checksum] = rest.slice(0, 8);
    const ports = [[a, b, c, d], [a, b, d], [b, c, d], [((b << 4) | (d & 0xf)) & 0xff]];
    return [8, undefined, ports.map((bytes, p) => () => [0xf0 | p, ...bytes, ...checksum])];
  }
  if (!(type in EIDS)) return [0, undefined, []];
  const size = 8 * (rest[1] + 1);
  // Only whole options may be left out.
  const lengths = [size - 2];
  for (let at = 2; at < size; at += rest[at] === 0 ? 1 : 2 + rest[at + 1]) lengths.push(at - 2);
  const form = (length) => (nh) => [
    ...[0xe0 | (EIDS[type] << 1) | nh, ...(nh ? [] : [rest[0]])],
    ...[length, ...rest.slice(2, 2 + length)],
  ];
  const isLaterFragment = type === 44 && rest[3] >= 8;
  return [size, isLaterFragment ? undefined : rest[0], lengths.filter((n) => n < 256).map(form)];
}

function searchIphc(packet, restores) {
  const found = [[0x41, ...packet]];
  let [before, type, rest] = [[], 41, [...packet]];
  for (;;) {
    const payloadOf = (form, size) => [...before, ...form(0), ...rest.slice(size)];
    const works = (form, size) => restores(payloadOf(form, size));
    const [size, next, forms] = headerOf(type, rest, before.length === 0, works);
    const best = forms.sort((a, b) => a(0).length - b(0).length).find((form) => works(form, size));
    if (!best) return shortest(found);
    found.push(payloadOf(best, size));
    [before, type, rest] = [[...before, ...best(1)], next, rest.slice(size)];
  }
}

/** Every value of the two encoding bytes, with the fields as hex digits. */
function searchHc1(packet, restores) {
  const digits = (from, to) => toHex(packet.subarray(0, 48)).slice(from, to);
  const candidates = range(0, 256).flatMap((hc1) =>
    (hc1 & 1 ? range(0, 8) : [undefined]).map((udp) => {
      const unless = (bit, from, to) => (bit ? '' : digits(from, to));
      let text = digits(14, 16);
      for (const i of range(0, 4)) text += unless(hc1 & (0x80 >> i), 16 + 16 * i, 32 + 16 * i);
      text += unless(hc1 & 8, 1, 8) + unless(hc1 & 6, 12, 14);
      if (hc1 & 1) {
        text += digits(udp & 4 ? 83 : 80, 84) + digits(udp & 2 ? 87 : 84, 88);
        text += unless(udp & 1, 88, 92) + digits(92, 96);
      }
      const encodings = Buffer.from(hc1 & 1 ? [0x42, hc1, udp << 5] : [0x42, hc1]);
      const fields = Buffer.from(text.length % 2 ? `${text}0` : text, 'hex');
      return Buffer.concat([encodings, fields, packet.subarray(hc1 & 1 ? 48 : 40)]);
    }),
  );
  return candidates.sort((a, b) => a.length - b.length).find(restores);
}

test.each([
  ['iphc', searchIphc, 400],
  ['hc1', searchHc1, 60],
])('no exact form in %s is shorter than the one that is sent', (format, search, count) => {
  const random = new Random(3);
  const contexts = contextsOf(PREFIXES);
  const decompressor = new Decompressor({ contexts });
  const out = new Uint8Array(2047);
  for (let i = 0; i < count; i++) {
    const packet = anyPacket(random);
    // In PAN 0 the decompressor accepts no HC1 identifier but the RFC's.
    const route = { ...anyRoute(random), pan: 0, room: 2047 };
    const restores = (payload) => {
      const length = decompressor.decompress(Buffer.from(payload), route, out, 0);
      return Buffer.compare(out.subarray(0, length), packet) === 0;
    };
    const [ours] = compressed(packet, route, { format, contexts });
    expect(restores(ours), toHex(packet)).toBe(true);
    expect(ours.length, toHex(packet)).toBe(search(packet, restores).length);
  }
});
