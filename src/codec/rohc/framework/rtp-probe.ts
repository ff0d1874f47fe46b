// Whether the packets between two ports are better off as RTP. One packet can only have its form; a
// second with the same SSRC that follows it settles that (RFC 3550 appendix A.1). More are asked of
// a stream that has been out of step, and of ports whose streams end before their contexts pay.
import { readI32, readU16 } from '../../../packet/bytes.ts';
import { Rtp, Udp } from '../../../packet/headers.ts';
import type { Packet } from '../../../packet/packet.ts';

/** What a probe reads of a flow that has a context. */
interface Stream {
  readonly hash: number;
  readonly packets: number;
  readonly headerBytesOut: number;
  readonly openedMs: number;
  readonly lastUsedMs: number;
  settled(): Stream;
}

/** Streams that can be on probation at once between one pair of ports. */
const CANDIDATES = 4;
/** With more streams than that, each candidate must last until its turn comes again. */
const MAX_PATIENCE = 64;

const MAX_SN_STEP = 8;
/** Over ten seconds of video, either way, since frames need not be sent in order. */
const MAX_TS_STEP = 1 << 20;
/** Packets in step that make up for one that was not, and for any number. */
const STRAY_PENALTY = 2;
const MAX_PENALTY = 8;

/** What the UDP profile would take: a CID, its shortest header, a checksum, and RTP's header. */
const BYTES_AS_UDP = 4 + Rtp.Size;
/** A stream that has not paid after so many packets was not too short. */
const MAX_PROBATION = 1024;
/** A stream has ended when it has been silent for so many of its mean intervals. */
const ENDED_INTERVALS = 1.5;

const enum Candidate {
  Hash,
  Sn,
  Ts,
  Packets,
  /** Packets in step, less penalties. */
  Score,
  /** How many packets the watched stream had at its last one. */
  Watched,
  Size,
}

/** The would-be RTP streams among the packets of one flow. */
export class RtpProbe {
  /** For a UDP flow, what the keys of all its RTP streams hash to before their SSRC; 0 if not known. */
  hashBeforeSsrc = 0;

  private readonly candidates = new Int32Array(CANDIDATES * Candidate.Size);
  private oldest = 0;
  /** A candidate gives way after `patience` packets of strangers. That doubles each time. */
  private strangers = 0;
  private patience = 1;
  /** The score at which a stream gets a context. */
  private probation = 1;
  /** One that has got a context, until it is known whether that paid. */
  private watched: Stream | undefined = undefined;

  /** @param hash that of the flow */
  constructor(readonly hash: number) {}

  /**
   * Notes a packet that has the form of RTP. If its stream should have a context, returns how many
   * packets of that stream came before it; otherwise 0.
   * @param hash of its key as an RTP flow
   */
  observe(hash: number, { bytes, transportAt }: Packet, nowMs: number): number {
    const { candidates } = this;
    const at = this.slotFor(hash);
    if (at < 0) return 0;
    const sn = readU16(bytes, transportAt + Udp.Size + Rtp.Sn);
    const ts = readI32(bytes, transportAt + Udp.Size + Rtp.Ts);
    const snStep = (sn - candidates[at + Candidate.Sn]) & 0xffff;
    const tsStep = (ts - candidates[at + Candidate.Ts]) | 0;
    candidates[at + Candidate.Sn] = sn;
    candidates[at + Candidate.Ts] = ts;
    const watched = this.watched?.settled().packets ?? 0;
    const wasSilent = watched === candidates[at + Candidate.Watched];
    candidates[at + Candidate.Watched] = watched;
    const earlier = candidates[at + Candidate.Packets]++;
    if (earlier === 0) return 0;
    const follows = snStep >= 1 && snStep <= MAX_SN_STEP && Math.abs(tsStep) <= MAX_TS_STEP;
    const score = candidates[at + Candidate.Score] + (follows ? 1 : -STRAY_PENALTY);
    candidates[at + Candidate.Score] = Math.max(score, -MAX_PENALTY);
    if (!follows) return 0;
    this.judge(wasSilent, nowMs);
    return score >= this.probation ? earlier : 0;
  }

  knows(hash: number): boolean {
    return this.indexOf(hash) >= 0;
  }

  /** A stream has been given this context. */
  promote(stream: Stream): void {
    this.candidates[this.indexOf(stream.hash) + Candidate.Hash] = 0;
    this.watched ??= stream;
  }

  /**
   * After a stream that ended too soon, the next must first last twice as long.
   * @param wasSilent whether the watched stream has had no packet since the candidate's last
   */
  private judge(wasSilent: boolean, nowMs: number): void {
    if (!this.watched) return;
    const { packets, headerBytesOut, openedMs, lastUsedMs } = this.watched;
    const isOverdue =
      (nowMs - lastUsedMs) * (packets - 1) >= ENDED_INTERVALS * (lastUsedMs - openedMs);
    if (headerBytesOut <= packets * BYTES_AS_UDP || packets >= MAX_PROBATION) {
      this.probation = 1;
    } else if (wasSilent && isOverdue) {
      this.probation = Math.min(2 * (this.probation + packets), MAX_PROBATION);
    } else return;
    this.watched = undefined;
  }

  private indexOf(hash: number): number {
    const { candidates } = this;
    for (let at = 0; at < candidates.length; at += Candidate.Size) {
      if (candidates[at + Candidate.Hash] === hash) return at;
    }
    return -1;
  }

  /** -1 if there is no room for it. */
  private slotFor(hash: number): number {
    const { candidates } = this;
    let at = this.indexOf(hash);
    if (at >= 0) return at;
    if ((at = this.indexOf(0)) < 0) {
      if (++this.strangers < this.patience) return -1;
      this.strangers = 0;
      this.patience = Math.min(2 * this.patience, MAX_PATIENCE);
      at = this.oldest;
      this.oldest = (at + Candidate.Size) % candidates.length;
    }
    candidates.fill(0, at, at + Candidate.Size);
    candidates[at + Candidate.Hash] = hash;
    return at;
  }
}
