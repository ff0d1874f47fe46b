import { Ipv4 } from '../../../packet/headers.ts';
import { bothCrcsOfPeriod } from '../encoding/crc.ts';
import { Trait } from './pattern.ts';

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
  const both = bothCrcsOfPeriod((before << 8) | (last >>> 24), last ^ (before >>> 24));
  return traits & Trait.Reliable ? both >> 8 : both & 0xff;
}
