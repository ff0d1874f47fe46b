// Captures put together field by field, apart from the writer under test.

/** Writers of fields, pcap pieces and pcapng blocks in one byte order. */
export function inOrder(order) {
  const field = (size) => (value) => {
    const bytes = Buffer.alloc(8);
    bytes.writeBigUInt64BE(BigInt.asUintN(64, BigInt(value)));
    return order === 'big' ? bytes.subarray(8 - size) : bytes.subarray(8 - size).reverse();
  };
  const [u16, u32, u64] = [2, 4, 8].map(field);
  const join = (...parts) => Buffer.concat(parts);
  const padded = (bytes) => join(bytes, Buffer.alloc(-bytes.length & 3));
  const block = (type, ...parts) => {
    const body = padded(join(...parts));
    return join(u32(type), u32(body.length + 12), body, u32(body.length + 12));
  };
  const packetFields = (ticks, bytes, length = bytes.length) =>
    join(u32(BigInt(ticks) >> 32n), u32(ticks), u32(bytes.length), u32(length), bytes);
  return {
    u32,
    u64,
    block,
    header: ({ magic = 0xa1b2c3d4, snap = 65535, linkType = 101 } = {}) =>
      join(u32(magic), u16(2), u16(4), u64(0), u32(snap), u32(linkType)),
    record: (seconds, fraction, bytes, length = bytes.length) =>
      join(u32(seconds), u32(fraction), u32(bytes.length), u32(length), bytes),
    section: (major = 1) => block(0x0a0d0d0a, u32(0x1a2b3c4d), u16(major), u16(0), u64(-1)),
    option: (code, value) => join(u16(code), u16(value.length), padded(value)),
    iface: (linkType, snap = 0, ...options) =>
      block(1, u16(linkType), u16(0), u32(snap), ...options),
    enhanced: (id, ...packet) => block(6, u32(id), packetFields(...packet)),
    obsolete: (id, ...packet) => block(2, u16(id), u16(9), packetFields(...packet)),
    simple: (bytes, length = bytes.length) => block(3, u32(length), bytes),
  };
}
