// ROHC packets written as the RFCs draw them, with CRCs worked out apart from the code under test.
//
//   '110 00011 0 0 000001 1 crc7 #c8'
//
// Digits are bits, `#` begins octets in hex, and crc3, crc7 and crc8 stand for those fields.
import { slowCrc } from '../../../support/crc.ts';
import { hex } from '../../../support/packets.ts';

/** The payload of every packet in these tests, which shows where its headers end. */
export const DATA = [0xd1, 0xd2, 0xd3, 0xd4];

const headersEnd = (packet) => Buffer.from(packet).indexOf(Buffer.from(DATA));

/** The octets of `text`. A CRC-8 covers them from `crcFrom` on; the other CRCs cover `packet`. */
export function octets(text, { packet = undefined, crcFrom = 0 } = {}) {
  const binary = (value, width) => value.toString(2).padStart(width, '0');
  const assemble = (crc8) => {
    const fields = text.split(/\s+/).map((field) => {
      if (field === 'crc8') return binary(crc8, 8);
      if (field === 'crc3') return binary(slowCrc(3, crcCoverage(packet)), 3);
      if (field === 'crc7') return binary(slowCrc(7, crcCoverage(packet)), 7);
      return field[0] === '#' ? [...hex(field)].map((octet) => binary(octet, 8)).join('') : field;
    });
    const bits = fields.join('');
    if (!/^([01]{8})*$/.test(bits)) throw new Error(`not whole octets: ${text}`);
    return Uint8Array.from(bits.match(/.{8}/g) ?? [], (octet) => parseInt(octet, 2));
  };
  return assemble(slowCrc(8, assemble(0).subarray(crcFrom)));
}

/** The header `text` for `packet`, and then its payload, or `rest` in place of that. */
export const rohc = (text, packet, rest = packet.subarray(headersEnd(packet))) =>
  Uint8Array.from([...octets(text, { packet }), ...rest]);

/** A feedback element. Its CRC leaves out the type and the size (RFC 4815 §2.3). */
export const feedback = (text) => octets(text, { crcFrom: text.startsWith('11110 000') ? 2 : 1 });

/** RFC 3095 §5.9.2: the CRC-STATIC octets of all headers, and then the CRC-DYNAMIC ones. */
function crcCoverage(packet) {
  const end = headersEnd(packet);
  const parts = { s: [], d: [] };
  for (let at = 0, type = packet[0] >> 4 === 4 ? 4 : 41; at < end;) {
    const [classes, next] = classify(type, packet.subarray(at), end - at);
    for (const kind of classes) parts[kind].push(packet[at++]);
    type = next;
  }
  return [...parts.s, ...parts.d];
}

/** Whether each octet of a header is static or dynamic (§5.7.7, §5.8.7), and the next type. */
function classify(type, header, octetsLeft) {
  const s = (count) => 's'.repeat(count);
  const d = (count) => 'd'.repeat(count);
  switch (type) {
    case 4:
      return [s(2) + d(4) + s(4) + d(2) + s(8), header[9]];
    case 41:
      return [s(4) + d(2) + s(34), header[6]];
    case 17:
    case 136:
      return [s(4) + d(4), 'rtp'];
    case 'rtp':
      return [s(1) + d(7) + s(octetsLeft - 8)];
    case 50:
      return octetsLeft === 8 ? [s(4) + d(4)] : [d(8), header.at(-13)];
    case 51:
      return [d(4 * header[1] + 8), header[0]];
    case 47: {
      const flagged = (flag, classes) => (header[0] & flag ? classes : '');
      const optional = flagged(0x80, 'ddss') + flagged(0x20, s(4)) + flagged(0x10, d(4));
      return [s(4) + optional, header[2] === 0x08 ? 4 : 41];
    }
    case 55:
      return [s(header[1] & 0x80 ? 12 : 8), header[0]];
    default:
      return [s(8 * header[1] + 8), header[0]];
  }
}
