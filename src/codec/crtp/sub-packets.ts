// The forerunner of RFC 4170 (Koren and others, "Tunneled multiplexed Compressed RTP", 1999) puts
// packets of RFC 2508 one after another, straight after an IP header. Before each:
//
//   type (3 bits), 16-bit CID (1), 0 (1), length of what follows (11)
import { readU16 } from '../../packet/bytes.ts';
import { CrtpProtocol, WIDE_CID } from './protocols.ts';

/** None was ever assigned, so we take one that is for experiments (RFC 3692). */
export const SUB_PACKETS_IP_PROTOCOL = 253;

const HEADER_SIZE = 2;
const WIDE = 0x1000;
const LENGTH_MASK = 0x07ff;

/** By type, with an 8-bit CID. */
const PROTOCOLS = [
  0,
  CrtpProtocol.FullHeader,
  CrtpProtocol.Udp8,
  CrtpProtocol.NonTcp,
  CrtpProtocol.Rtp8,
  CrtpProtocol.RtpX8,
  CrtpProtocol.ContextState,
  0,
];
/** The other types give the size of their CID themselves. */
const HAVE_WIDE_FORMS: readonly number[] = [
  CrtpProtocol.Udp8,
  CrtpProtocol.Rtp8,
  CrtpProtocol.RtpX8,
];

/** The arguments for `decompress`. */
export interface SubPacket {
  /** 0 for an unknown type or for a tail that is cut short, which `decompress` counts as malformed. */
  readonly protocol: number;
  readonly start: number;
  readonly end: number;
}

/** The sub-packets in the IP payload `bytes[start..end)`. */
export function* subPacketsOf(
  bytes: Uint8Array,
  start = 0,
  end = bytes.length,
): Generator<SubPacket> {
  for (let at = start; at < end;) {
    const header = at + HEADER_SIZE <= end ? readU16(bytes, at) : 0;
    const next = at + HEADER_SIZE + (header & LENGTH_MASK);
    if (next > end) {
      yield { protocol: 0, start: at, end };
      return;
    }
    const narrow = PROTOCOLS[header >> 13];
    const isWide = header & WIDE && HAVE_WIDE_FORMS.includes(narrow);
    yield { protocol: isWide ? narrow | WIDE_CID : narrow, start: at + HEADER_SIZE, end: next };
    at = next;
  }
}
