// Writes ROHCv2 headers field by field, as RFC 5225 lists them, apart from the code under test.
import { expect } from 'vitest';
import { slowCrc } from '../../../support/crc.ts';
import { hex, ipv4, payload, rtp, toHex, udp } from '../../../support/packets.ts';
import { Pair } from '../../../support/pair.ts';

export const DATA = payload(4);
export const V4_ADDRESSES = 'c0a8010c c0a8010d';
export const V6_ADDRESSES = '20010db8000000000000000000000001 20010db8000000000000000000000002';
export const PORTS = '1389 138a';

/** Octets from fields: strings of bits, and `[width, value]` for the low bits of a value. */
export function bits(...fields) {
  const lowBits = ([width, value]) =>
    BigInt.asUintN(width, BigInt(value)).toString(2).padStart(width, '0');
  const all = fields.map((field) => (Array.isArray(field) ? lowBits(field) : field)).join('');
  expect(all.length % 8).toBe(0);
  return all.match(/.{8}/g).map((octet) => parseInt(octet, 2));
}

/** Joins hex text and arrays of octets. */
export const octets = (...parts) =>
  parts.flatMap((part) => [...(typeof part === 'string' ? hex(part) : part)]);

/** The CRC field over the headers of a packet that ends in DATA. */
export const crc = (width, packet) => [width, slowCrc(width, packet.subarray(0, -DATA.length))];
export const controlCrc = (...parts) => [3, slowCrc(3, octets(...parts))];

/** An IR for CID 0. */
export function ir(profile, ...chains) {
  const header = octets([0xfd, profile, 0], ...chains);
  return header.with(2, slowCrc(8, header));
}

/** A FEEDBACK-2 element for CID 0. */
export function feedback2(ackType, msn, options = []) {
  const data = [...bits([2, ackType], [14, msn]), 0, ...options];
  return Uint8Array.of(0xf0 | data.length, ...data.with(2, slowCrc(8, data)));
}

export const v2Pair = (options = {}) => new Pair({ profiles: 'v2', mode: 'o', ...options });
export const rtpPair = (options = {}) => v2Pair({ rtpPorts: [5002], ...options });

/** Packets after which both ends are in their steady state. */
export const SETTLED = 20;

export function settled(pair, packetAt) {
  pair.sendRange(packetAt, 0, SETTLED);
  return pair;
}

/** The compressor writes this header for the packet, and the decompressor restores it from that. */
export function expectSent(pair, packet, ...header) {
  const { rohc, restored } = pair.send(packet);
  expect(toHex(rohc)).toBe(toHex(octets(...header, DATA)));
  expect(toHex(restored)).toBe(toHex(packet));
}

/** For forms that other compressors may choose. */
export function expectRead(pair, packet, ...header) {
  expect(toHex(pair.decompress(Uint8Array.from(octets(...header, DATA))))).toBe(toHex(packet));
}

export function expectDropped(pair, reason, ...header) {
  const before = pair.decompressor.stats.drops[reason];
  expect(pair.decompress(Uint8Array.from(octets(...header, DATA)))).toHaveLength(0);
  expect(pair.decompressor.stats.drops[reason]).toBe(before + 1);
}

/** The first MSN that the compressor generates for CID 0. */
export const FIRST_MSN = 40503;

export const datagram = (n, ip = {}, checksum = 0) =>
  ipv4({ id: 1000 + n, ...ip }, udp({ checksum }, DATA));

export const voiceFields = (n) => ({ sn: 100 + n, ts: 16000 + 160 * n });

export const voice = (n, fields = {}, ip = {}, transport = { checksum: 0 }) =>
  ipv4({ id: 1000 + n, ...ip }, udp(transport, rtp({ ...voiceFields(n), ...fields }, DATA)));

export const headerSizes = (results) => results.map(({ headerSize }) => headerSize);
