/** PPP's numbers (RFC 3544 §4). The last digits of a name give the bits of the CID. */
export const enum CrtpProtocol {
  FullHeader = 0x0061,
  Tcp = 0x0063,
  NonTcp = 0x0065,
  Udp8 = 0x0067,
  Rtp8 = 0x0069,
  TcpNoDelta = 0x2063,
  ContextState = 0x2065,
  Udp16 = 0x2067,
  Rtp16 = 0x2069,

  // CRTPX has no number in PPP, so these lie beyond its range. They come only from sub-packets.
  RtpX8 = 0x10069,
  RtpX16 = 0x12069,
}

/** Set in the number of a format with a 16-bit CID. */
export const WIDE_CID = 0x2000;
export const MAX_NARROW_CID = 0xff;

/** The PPP protocol of any packet of VJ or CRTP in one octet, for a link that is not PPP. */
export function typeOctetOf(protocol: number): number {
  return (protocol & 0x7f) | (protocol & WIDE_CID ? 0x80 : 0);
}

export function protocolOfTypeOctet(octet: number): number {
  return (octet & 0x7f) | (octet & 0x80 ? WIDE_CID : 0);
}
