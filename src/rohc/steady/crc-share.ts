import { Ipv4 } from '../../packet/headers.ts';
import { CRC3, CRC7 } from '../encoding/crc.ts';
import { Trait } from './pattern.ts';

/**
 * `Crc.table` of the CRC-3 in the low octet, and of the CRC-7 in the high. As a constant of this
 * module it needs neither loading nor bounds checks.
 */
const TABLE = Uint16Array.from(CRC3.table, (crc3, at) => (CRC7.table[at] << 8) | crc3);

/**
 * What the varying fields add to `Pattern.crc`. They are, in the order of the CRC (RFC 3095 §5.7.7):
 *
 *   IPv4 length, IP-ID, checksum   or   IPv6 length
 *   UDP length, checksum
 *   RTP payload type, SN, TS
 *
 * Both CRCs have a period of seven octets, as long as RTP's part. So IP and UDP have the same share
 * with RTP or without, and RTP's timestamp lies on top of UDP's fields.
 *
 * @param ipWord IPv4's IP-ID and checksum
 * @param udpWord UDP's length and checksum
 */
export function crcShare(
  traits: number,
  ipWord: number,
  udpWord: number,
  sn: number,
  ts: number,
): number {
  const udpLength = udpWord >>> 16;
  let before = traits & Trait.Ipv6 ? udpLength : ipWord;
  let last = traits & Trait.Ipv6 ? udpWord : udpWord ^ ((udpLength + Ipv4.Size) << 8);
  if (traits & Trait.Rtp) {
    before ^= sn & 0xffff;
    last ^= ts;
  }
  // Of these eight octets the first falls on the last.
  const both =
    TABLE[0x600 | ((before >> 16) & 0xff)] ^
    TABLE[0x500 | ((before >> 8) & 0xff)] ^
    TABLE[0x400 | (before & 0xff)] ^
    TABLE[0x300 | (last >>> 24)] ^
    TABLE[0x200 | ((last >> 16) & 0xff)] ^
    TABLE[0x100 | ((last >> 8) & 0xff)] ^
    TABLE[(last & 0xff) ^ (before >>> 24)];
  return traits & Trait.Reliable ? both >> 8 : both & 0xff;
}
