// TCP packets, and compressed headers spelt out bit by bit, without the code under test.
import { slowCrc } from '../../../support/crc.ts';
import { checksummed, ipv4, payload, u16, u32 } from '../../../support/packets.ts';

export const [FIN, SYN, RST, PSH, ACK, URG, ECE, CWR] = [1, 2, 4, 8, 16, 32, 64, 128];

export const NOP = [1];
export const mss = (size) => [2, 4, ...u16(size)];
export const windowScale = (shift) => [3, 3, shift];
export const SACK_PERMITTED = [4, 2];
export const sack = (...edges) => [5, 2 + 4 * edges.length, ...edges.flatMap(u32)];
export const timestamps = (value, echo) => [8, 10, ...u32(value), ...u32(echo)];
export const generic = (kind, contents) => [kind, 2 + contents.length, ...contents];

export const SEQ = 0x11223344;
export const ACK_NUMBER = 0x55667788;
export const CHECKSUM = 0xc5c5;

/** `options` is a list of options, to which the padding is added. */
export function tcp(fields) {
  const { sourcePort = 40000, destinationPort = 80, seq = SEQ, ack = ACK_NUMBER } = fields;
  const { flags = ACK, window = 502, urgPtr = 0, size = 0, checksum = CHECKSUM } = fields;
  const options = (fields.options ?? []).flat();
  while (options.length % 4 !== 0) options.push(0);
  const dataOffset = fields.dataOffset ?? 5 + options.length / 4;
  const header = [
    ...[...u16(sourcePort), ...u16(destinationPort), ...u32(seq), ...u32(ack)],
    ...[...u16((dataOffset << 12) | flags), ...u16(window), 0, 0, ...u16(urgPtr), ...options],
  ];
  return checksummed(6, [...header, ...payload(size)], 16, checksum);
}

/** An IPv4 packet; `fields` has those of both headers. */
export const segment = (fields) =>
  ipv4({ ...fields, options: [], checksum: undefined }, tcp(fields));

/** Octets from parts that are strings of bits, or `[value, width]` for the low bits of a value. */
export function bits(...parts) {
  const low = ([value, width]) => (value >>> 0).toString(2).padStart(32, '0').slice(-width);
  const text = parts.map((part) => (typeof part === 'string' ? part : low(part))).join('');
  if (text.length % 8 !== 0) throw new Error(`${text.length} bits are no whole octets`);
  return text.match(/.{8}/g).map((octet) => parseInt(octet, 2));
}

/** The CRC over the headers of a packet, as a part for `bits`. */
export function crcOf(width, packet, payloadSize = 0) {
  return [slowCrc(width, packet.subarray(0, packet.length - payloadSize)), width];
}

/** An IR, IR-DYN or IR-CR without payload. `start` is all before the profile. */
export function withIrCrc(start, rest) {
  return Uint8Array.from([...start, 6, slowCrc(8, [...start, 6, 0, ...rest]), ...rest]);
}

/** Where our compressor starts the MSN of CID 0. */
export const FIRST_MSN = 40503;

/** The compressed header of what `Pair.send` returned. */
export const headerOf = ({ rohc, headerSize }) => [...rohc.subarray(0, headerSize)];
