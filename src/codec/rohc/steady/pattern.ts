// The fast path for steady flows.
//
// Most packets are UDP or RTP under one IP header, and differ from the last only as that predicts.
// For such a flow a context describes the pattern, and says for how many packets it would send
// nothing but its smallest header. The fast path then serves those packets from one flat record,
// without touching the context, and tells it afterwards what it has missed. A packet that breaks
// the pattern ends that run and takes the slow path, so both give the very same bytes.

export const enum Trait {
  /** Set while the flow is on the fast path, so that 0 means that it is not. */
  Active = 1,
  Ipv6 = 2,
  Rtp = 4,
  /** R-0 is sent, and not UO-0. */
  Reliable = 8,
  HasChecksum = 16,
  /** The IP-ID rises by one. With neither this nor the next, it is constant. */
  IdRises = 32,
  /** The IP-ID follows the header as it is. */
  IdIsSent = 64,
  /** The run also ends after a time. */
  Timed = 128,
  /** An IP-ID like the last leaves the compressor's view of its behaviour as it is. */
  IdMayRepeat = 256,
  /**
   * With more packets in flight than R-0 can number, an R-1 gives the sequence number 9 bits with
   * extension 0, or 14 with extension 3. Its other bits are constant. This says that both can be read.
   */
  KnowsR1 = 512,
  SendsExtension0 = 1024,
  SendsExtension3 = 2048,
  /** The packet after those that the compressor's run is for goes as R-0-CRC. */
  Renews = 4096,
}

/** Over a few references, IP-ID steps this large still fit the 5 to 7 bits of a two-octet header. */
export const MAX_ID_JUMP = 16;

/** A steady flow as of its last packet. The context fills it in before a run, and the fast path after one. */
export class Pattern {
  traits = 0;
  /** For how many packets the run may last, or how many were served. */
  packets = 0;

  /** The first two octets of IPv4, or four of IPv6. */
  firstWord = 0;
  /** IPv4's flags, TTL and protocol, or IPv6's next header and hop limit. */
  secondWord = 0;
  addresses: Uint8Array = new Uint8Array(32);
  ports = 0;
  /** The first two octets, without the marker. */
  rtpWord = 0;
  ssrc = 0;
  tsStride = 0;
  /** The CRC of UO-0 or R-0-CRC that the headers would have if all that varies were zero. */
  crc = 0;
  /** R-1's second and third octet without SN bits: with extension 3 in the high half, 0 in the low. */
  r1Octets = 0;

  sn = 0;
  ts = 0;
  id = 0;
  /** The IP-ID of the packet before. */
  previousId = 0;
  lastMs = 0;

  /** For the compressor: the repetitions that it was given under, and when a timed run began. */
  repetitions = 0;
  refreshedMs = 0;
  /** For the decompressor: the pace of the flow. */
  intervalMs = 0;
  deviationMs = 0;
}

/** A context, at either end, that can hand its flow to the fast path. */
export interface FastPathContext {
  /** Fills in `pattern` and returns true, if the flow is steady. */
  describe(pattern: Pattern): boolean;
  /** Moves on as if it had handled `pattern.packets` packets itself. */
  catchUp(pattern: Pattern): void;
  /** Having caught up, takes the pattern's last packet as a reference that went as R-0-CRC. */
  renew(pattern: Pattern): void;
}
