// Packets and routes for the 6LoWPAN tests, and a packet's way through both ends.
import { shortAddress } from '../../../src/codec/lowpan/address.ts';
import { Compressor } from '../../../src/codec/lowpan/compressor.ts';
import { Contexts } from '../../../src/codec/lowpan/contexts.ts';
import { Decompressor } from '../../../src/codec/lowpan/decompressor.ts';
import { FrameType, writeMac } from '../../../src/codec/lowpan/mac.ts';
import { hex, ipv6, ipv6Option, raw, tunnelled, udp } from '../../support/packets.ts';
import { pick } from '../../fuzz/engine/mutate.ts';

/** An IPv6 address from its text. */
export function ip(text) {
  const [head, tail = []] = text.split('::').map((part) => part.split(':').filter(Boolean));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail];
  return hex(groups.map((group) => group.padStart(4, '0')).join(''));
}

/** From `{ 0: '2001:db8::/64' }`. */
export function contextsOf(prefixes) {
  const contexts = new Contexts();
  for (const [id, text] of Object.entries(prefixes)) {
    const [prefix, length] = text.split('/');
    contexts.set(Number(id), ip(prefix), Number(length));
  }
  return contexts;
}

export const SHORT = {
  source: shortAddress(1),
  destination: shortAddress(2),
  pan: 0x23,
  room: 116,
};
export const LONG = {
  source: hex('00124b0001020304'),
  destination: hex('00124b000a0b0c0d'),
  pan: 0x23,
  room: 104,
};
export const reverse = (route) => ({
  ...route,
  source: route.destination,
  destination: route.source,
});

/** The link-local addresses of SHORT. */
export const LOCAL = { source: ip('fe80::ff:fe00:1'), destination: ip('fe80::ff:fe00:2') };

export const dropsOf = ({ stats }) =>
  Object.fromEntries(Object.entries(stats.drops).filter(([, count]) => count > 0));

export function payloadsOf(datagram) {
  if (typeof datagram === 'string') throw new Error(`not sent: ${datagram}`);
  const out = new Uint8Array(2100);
  return Array.from({ length: datagram.frames }, () => out.slice(3, 3 + datagram.take(out, 3)));
}

export const compressed = (packet, route = SHORT, options = {}) =>
  payloadsOf(new Compressor(options).compress(packet, route, 0));

const output = new Uint8Array(9000);

/** The packets that `payloads` give. Each is handed over amid other bytes. */
export function restoredBy(decompressor, payloads, ends = SHORT, nowMs = 0) {
  return payloads.flatMap((payload) => {
    const bytes = Buffer.concat([hex('7a33'), payload, hex('f0f0f0f0')]);
    const length = decompressor.decompress(bytes, ends, output, nowMs, 2, 2 + payload.length, 5);
    return length > 0 ? [output.slice(5, 5 + length)] : [];
  });
}

export const restored = (payloads, ends = SHORT, options = {}) =>
  restoredBy(new Decompressor(options), payloads, ends);

/** A data frame without its FCS. */
export function frameOf(header, payload) {
  const out = new Uint8Array(23);
  const length = writeMac({ type: FrameType.Data, ...header }, out);
  return Uint8Array.from([...out.subarray(0, length), ...payload]);
}

/** They nest and overlap, and some end inside a byte or inside the identifier. */
export const PREFIXES = {
  0: '2001:db8::/64',
  1: '2001:db8:1::/48',
  2: '2001:db8::1234:5678:9abc:0/112',
  5: '2001:db8:ffff::7/128',
  9: 'fd00:0:0:8::/61',
  15: 'fd00::ab00:0:0:0/72',
};

const HIGH_HALVES = ['fe80::', 'fe80:0:0:1::', '2001:db8::', '2001:db8:1::', '2001:db8:1:1::'];
HIGH_HALVES.push('2001:db8:ffff::', 'fd00:0:0:8::', 'fd00:0:0:9::', 'fd00::', '::');
const LOW_HALVES = [
  '::ff:fe00:1',
  '::ff:fe00:2',
  '::ff:fe00:77',
  '::212:4b00:102:304',
  '::7',
  '::',
];
LOW_HALVES.push('::212:4b00:a0b:c0d', '::1234:5678:9abc:2', '::ab00:ff:fe00:1', '::23:ff:fe00:1');
const GROUPS = ['ff02::1', 'ff05::2', 'ff02::1:ff00:1', 'ff02::1:2', 'ff0e::1:0:0:1', 'ff02::100'];
GROUPS.push('ff3e:40:2001:db8::1234', 'ff7e:230:2001:db8:1::1');

function anyAddress(random, groups) {
  const halves = [pick(random, HIGH_HALVES), pick(random, LOW_HALVES)].map(ip);
  const address = random.chance(groups)
    ? ip(pick(random, GROUPS))
    : halves[0].map((byte, i) => byte | halves[1][i]);
  if (random.chance(0.1)) address[random.between(1, 15)] ^= 1 << random.between(0, 7);
  return address;
}

export const anyBytes = (random, length) => Array.from({ length }, () => random.int32() & 0xff);

function anyOptions(random) {
  const size = pick(random, [6, 6, 6, 14, 14, 62, 262]);
  const padding = random.between(0, Math.min(9, size - 2));
  const length = Math.min(255, size - padding - 2);
  const options = [0x1e, length, ...anyBytes(random, length)];
  const left = size - options.length;
  if (left < 2 || random.chance(0.15)) return [...options, ...Array(left).fill(0)];
  return [...options, 1, left - 2, ...Array(left - 2).fill(random.chance(0.15) ? 9 : 0)];
}

function anyLayer(random, size, depth) {
  const inner = () => anyLayer(random, size, depth - 1);
  const port = () => pick(random, [5683, 0xf0b3, 0xf0bf, 0xf0c0, 0xf001, 0xf1b0]);
  const length = random.chance(0.1) ? 9 : undefined;
  switch (random.between(0, depth > 0 ? 8 : 3)) {
    case 0:
      return raw(pick(random, [58, 6, 253]), anyBytes(random, size));
    case 4:
      return tunnelled(anyPacket(random, size, depth - 1));
    case 5:
    case 6:
      return ipv6Option(pick(random, [0, 60]), anyOptions(random), inner());
    case 7:
      return ipv6Option(pick(random, [43, 135]), [253, 0, ...anyBytes(random, 4)], inner());
    case 8:
      return ipv6Option(44, [0, pick(random, [0, 0, 1, 8]), ...anyBytes(random, 4)], inner());
    default:
      return udp({ sourcePort: port(), destinationPort: port(), length }, anyBytes(random, size));
  }
}

/** Fields at the edges between forms, under up to `depth` further headers. */
export function anyPacket(random, size = random.between(0, 20), depth = 3) {
  const fields = {
    tos: pick(random, [0, 0, 1, 0xb8, 0xff]),
    flowLabel: pick(random, [0, 0, 1, 0xfffff]),
    ttl: pick(random, [0, 1, 63, 64, 255]),
    source: anyAddress(random, 0.02),
    destination: anyAddress(random, 0.25),
  };
  return ipv6(fields, anyLayer(random, size, depth));
}

export const anyRoute = (random) =>
  pick(random, [SHORT, LONG, { ...LONG, source: SHORT.source }, reverse(SHORT)]);
