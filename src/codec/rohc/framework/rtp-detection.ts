// Nothing marks a UDP payload as RTP. One packet can only have its form; a second with the same
// SSRC and the next sequence number settles it (RFC 3550 appendix A.1).
import { readU16 } from '../../../packet/bytes.ts';
import { Rtp, Udp } from '../../../packet/headers.ts';
import type { Packet } from '../../../packet/packet.ts';
import { hasRtpForm } from '../../../packet/rtp.ts';

export function mayBeRtp({ bytes, transportAt, transportEnd }: Packet): boolean {
  return hasRtpForm(bytes, transportAt + Udp.Size, transportEnd);
}

export function usesPort({ bytes, transportAt }: Packet, ports: ReadonlySet<number>): boolean {
  return (
    ports.size > 0 &&
    (ports.has(readU16(bytes, transportAt + Udp.SourcePort)) ||
      ports.has(readU16(bytes, transportAt + Udp.DestinationPort)))
  );
}

/** Streams that can be on probation at once between one pair of ports. */
const CANDIDATES = 4;
const MAX_SN_STEP = 8;

const enum Candidate {
  Hash,
  Sn,
  Packets,
  Size,
}

/** The would-be RTP streams among the packets of one flow. */
export class RtpProbe {
  /** For a UDP flow, what the keys of all its RTP streams hash to before their SSRC; 0 if not known. */
  hashBeforeSsrc = 0;

  private readonly candidates = new Int32Array(CANDIDATES * Candidate.Size);
  private oldest = 0;

  /**
   * Notes a packet that has the form of RTP. If it confirms a stream, returns how many packets of
   * that stream came before it; otherwise 0.
   * @param hash of its key as an RTP flow
   */
  observe(hash: number, { bytes, transportAt }: Packet): number {
    const { candidates } = this;
    const at = this.slotFor(hash);
    const sn = readU16(bytes, transportAt + Udp.Size + Rtp.Sn);
    const step = (sn - candidates[at + Candidate.Sn]) & 0xffff;
    candidates[at + Candidate.Sn] = sn;
    const earlier = candidates[at + Candidate.Packets]++;
    return step >= 1 && step <= MAX_SN_STEP ? earlier : 0;
  }

  knows(hash: number): boolean {
    return this.indexOf(hash) >= 0;
  }

  private indexOf(hash: number): number {
    const { candidates } = this;
    for (let at = 0; at < candidates.length; at += Candidate.Size) {
      if (candidates[at + Candidate.Hash] === hash) return at;
    }
    return -1;
  }

  private slotFor(hash: number): number {
    const { candidates } = this;
    const known = this.indexOf(hash);
    if (known >= 0) return known;
    const at = this.oldest;
    this.oldest = (at + Candidate.Size) % candidates.length;
    candidates[at + Candidate.Hash] = hash;
    candidates[at + Candidate.Packets] = 0;
    return at;
  }
}
