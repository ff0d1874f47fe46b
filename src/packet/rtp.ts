// The RTP header at an offset. Nothing marks a UDP payload as RTP: it can only have its form.
import { Rtp, RtpFlag } from './headers.ts';

/** In the octet of the payload type. */
export const RTP_MARKER = 0x80;
export const MAX_RTP_HEADER_SIZE = Rtp.Size + 4 * RtpFlag.CsrcCount;

/** RTCP that shares the port has these values where RTP has marker and payload type (RFC 5761 §4). */
const FIRST_RTCP_TYPE = 192;
const LAST_RTCP_TYPE = 223;

/** The size of the RTP header at `at`, with its CSRCs. */
export function rtpHeaderSize(bytes: Uint8Array, at: number): number {
  return Rtp.Size + 4 * (bytes[at + Rtp.Flags] & RtpFlag.CsrcCount);
}

/** STUN, DTLS and ZRTP on the same port fail this by their first octet (RFC 7983). */
export function hasRtpForm(bytes: Uint8Array, at: number, end: number): boolean {
  if (at + Rtp.Size > end || (bytes[at] & 0xc0) !== RtpFlag.Version2) return false;
  const type = bytes[at + Rtp.PayloadType];
  const isRtcp = type >= FIRST_RTCP_TYPE && type <= LAST_RTCP_TYPE;
  return !isRtcp && at + rtpHeaderSize(bytes, at) <= end;
}
