// Builds packets from the inside out, without the code under test: ipv4({}, udp({}, rtp({}, data))).
// A layer is `{ protocol, bytes(pseudoHeader) }`, since a checksum needs the header around it.

/** Bytes from hex text, in which anything else is spacing. */
export const hex = (text) => Uint8Array.from(Buffer.from(text.replace(/[^0-9a-f]/gi, ''), 'hex'));
export const toHex = (bytes) => Buffer.from(bytes).toString('hex');

export const u16 = (value) => [(value >> 8) & 0xff, value & 0xff];
export const u32 = (value) => [...u16(value >>> 16), ...u16(value)];

export const payload = (length, first = 0x11) =>
  Array.from({ length }, (_, i) => (first + i) & 0xff);

export function internetChecksum(bytes) {
  let sum = 0;
  for (let i = 0; i < bytes.length; i += 2) sum += bytes[i] * 256 + (bytes[i + 1] ?? 0);
  while (sum > 0xffff) sum = (sum % 0x10000) + Math.floor(sum / 0x10000);
  return 0xffff - sum;
}

/** Any other protocol, whose bytes are given. */
export const raw = (protocol, bytes) => ({ protocol, bytes: () => [...bytes] });

/** An IP packet as the payload of another. */
export const tunnelled = (packet) => raw(packet[0] >> 4 === 4 ? 4 : 41, packet);

export function ipv4(fields, inner) {
  const { tos = 0, id = 0, df = true, ttl = 64, options = [] } = fields;
  const { source = [192, 168, 1, 12], destination = [192, 168, 1, 13] } = fields;
  const body = inner.bytes([...source, ...destination]);
  const length = fields.length ?? 20 + options.length + body.length;
  const fragment = fields.fragment ?? (df ? 0x4000 : 0);
  const header = [0x45 + options.length / 4, tos, ...u16(length), ...u16(id), ...u16(fragment)];
  header.push(ttl, inner.protocol, 0, 0, ...source, ...destination, ...options);
  header.splice(10, 2, ...u16(fields.checksum ?? internetChecksum(header)));
  return Uint8Array.from([...header, ...body]);
}

export const ipv6Address = (last) => [0x20, 0x01, 0x0d, 0xb8, ...Array(10).fill(0), ...u16(last)];

export function ipv6(fields, inner) {
  const { tos = 0, flowLabel = 0, ttl = 64 } = fields;
  const { source = ipv6Address(1), destination = ipv6Address(2) } = fields;
  const body = inner.bytes([...source, ...destination]);
  return Uint8Array.from([
    ...u32((6 << 28) | (tos << 20) | flowLabel),
    ...u16(fields.length ?? body.length),
    ...[inner.protocol, ttl, ...source, ...destination, ...body],
  ]);
}

/** A transport layer whose checksum, unless given, is correct and stands at `checksumAt`. */
export function checksummed(protocol, segment, checksumAt, checksum) {
  const bytes = (addresses) => {
    const pseudoHeader = [...addresses, 0, protocol, ...u16(segment.length)];
    const correct = internetChecksum([...pseudoHeader, ...segment]) || 0xffff;
    return segment.toSpliced(checksumAt, 2, ...u16(checksum ?? correct));
  };
  return { protocol, bytes };
}

function datagram(protocol, fields, length, data) {
  const { sourcePort = 5001, destinationPort = 5002 } = fields;
  const header = [...u16(sourcePort), ...u16(destinationPort), ...u16(length), 0, 0];
  return checksummed(protocol, [...header, ...data], 6, fields.checksum);
}

export const udp = (fields, data) => datagram(17, fields, fields.length ?? 8 + data.length, data);

export const udpLite = (fields, data) =>
  datagram(136, fields, fields.coverage ?? 8 + data.length, data);

/** The payload of a UDP or UDP-Lite datagram. */
export function rtp(fields, data) {
  const { padding = false, extension = false, marker = false, payloadType = 18 } = fields;
  const { sn = 0, ts = 0, ssrc = 0xcafe0001, csrcs = [] } = fields;
  return [
    0x80 | (padding << 5) | (extension << 4) | csrcs.length,
    (marker << 7) | payloadType,
    ...[...u16(sn), ...u32(ts), ...u32(ssrc), ...csrcs.flatMap(u32), ...data],
  ];
}

export const esp = ({ spi = 0x1000, sn = 0 }, data) => raw(50, [...u32(spi), ...u32(sn), ...data]);

function wrapping(protocol, inner, wrap) {
  return { protocol, bytes: (addresses) => wrap(inner.bytes(addresses)) };
}

/** Hop-by-hop (0), routing (43) or destination options (60); `data` has 6 + 8n octets. */
export const ipv6Option = (type, data, inner) =>
  wrapping(type, inner, (body) => [inner.protocol, (data.length - 6) / 8, ...data, ...body]);

export const ah = ({ spi = 0x2000, sn = 0, icv = payload(12) }, inner) =>
  wrapping(51, inner, (body) => [
    ...[inner.protocol, icv.length / 4 + 1, 0, 0, ...u32(spi), ...u32(sn), ...icv, ...body],
  ]);

export function gre({ checksum, key, sn }, inner) {
  const has = (value) => value !== undefined;
  return wrapping(47, inner, (body) => [
    ...[(has(checksum) << 7) | (has(key) << 5) | (has(sn) << 4), 0],
    ...u16(inner.protocol === 4 ? 0x0800 : 0x86dd),
    ...(has(checksum) ? [...u16(checksum), 0, 0] : []),
    ...(has(key) ? u32(key) : []),
    ...(has(sn) ? u32(sn) : []),
    ...body,
  ]);
}

export function mine({ destination = [10, 0, 0, 2], source = [] }, inner) {
  const header = [inner.protocol, source.length > 0 ? 0x80 : 0, 0, 0, ...destination, ...source];
  header.splice(2, 2, ...u16(internetChecksum(header)));
  return wrapping(55, inner, (body) => [...header, ...body]);
}

export const nullEsp = ({ spi = 0x3000, sn = 0, padLength = 2, icv = payload(12, 0xa0) }, inner) =>
  wrapping(50, inner, (body) => [
    ...[...u32(spi), ...u32(sn), ...body],
    ...[...payload(padLength, 1), padLength, inner.protocol, ...icv],
  ]);
