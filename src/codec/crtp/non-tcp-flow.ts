import { Flow } from '../vj/flow.ts';
import { Checksum } from './checksum.ts';
import { BasicEncoder, Changes, type Encoder, EnhancedEncoder } from './encoders.ts';
import { GENERATION_MASK, SEQUENCE_MASK } from './non-tcp-tag.ts';
import type { Settings } from './options.ts';
import type { Robustness } from './robustness.ts';

/** RTP streams that can await their second packet at once between one pair of ports. */
const CANDIDATES = 4;

/** A report of the old generation within this time has crossed our answer to the last. */
const CROSSING_MS = 500;

/** The compressor's side of a context for anything but TCP, and when it sends full headers. */
export class NonTcpFlow extends Flow {
  // These two run on from flow to flow, so that a lost full header shows (RFC 2507 §8).
  generation = 0;
  sequence = 0;

  checksumKind = Checksum.Absent;
  /** Undefined for a flow that travels as COMPRESSED_NON_TCP. */
  encoder: Encoder | undefined = undefined;
  changes = new Changes();
  /** Whether its key has an SSRC. */
  isRtp = false;

  private candidates: number[] = [];
  /** The packets that had the form of RTP and the first candidate's SSRC. */
  private firstStreamPackets = 0;

  /** The N that its full headers have shown, and the level that it came from. Neither falls. */
  private shownN = 0;
  private level = 0;
  private fullHeadersDue = 0;
  private answeredMs = -Infinity;

  // F_PERIOD, C_NUM and F_LAST of RFC 2507 §3.3.3.
  private period = 1;
  private sinceFull = 0;
  private lastFullMs = 0;

  constructor(
    cid: number,
    private readonly settings: Settings,
    private readonly robustness: Robustness,
  ) {
    super(cid);
  }

  /** The far end may rely on the N that it was shown, but more repetitions do no harm. */
  get n(): number {
    return Math.max(this.shownN, this.robustness.n);
  }

  /** Follows `reset`. Only a flow that `hasSequence` uses the formats of RFC 2508. */
  begin(checksumKind: Checksum, hasSequence: boolean, isRtp: boolean): void {
    const isEnhanced = this.settings.variant === 'ecrtp';
    this.checksumKind = checksumKind;
    this.isRtp = isRtp;
    this.encoder = undefined;
    if (hasSequence) {
      this.encoder = isEnhanced ? new EnhancedEncoder(this.robustness) : new BasicEncoder();
      this.changes = new Changes();
    }
    this.candidates = [];
    this.firstStreamPackets = this.shownN = this.level = 0;
    this.period = hasSequence ? this.settings.fMaxPeriod : 1;
    this.answeredMs = -Infinity;
    this.startFullHeaders(true);
  }

  /** Notes a packet that has the form of RTP, and says whether its SSRC has been seen before. */
  confirms(ssrc: number): boolean {
    const { candidates } = this;
    const isKnown = candidates.includes(ssrc);
    if (!isKnown && candidates.push(ssrc) > CANDIDATES) candidates.shift();
    if (candidates.length === 1) this.firstStreamPackets++;
    return isKnown;
  }

  /** Whether all its packets, and the one that `confirms` was just told of, are of one stream. */
  get hasOnlyOneStream(): boolean {
    return this.firstStreamPackets === this.packets + 1;
  }

  /** Moves on by one packet, and says whether that one needs a full header. */
  advance(nowMs: number): boolean {
    const { fMaxPeriod, fMaxTime, oneWay } = this.settings;
    if (this.encoder) this.sequence = (this.sequence + 1) & SEQUENCE_MASK;
    if (this.fullHeadersDue === 0 && (oneWay || !this.encoder)) {
      const isPeriodOver = this.sinceFull++ >= this.period;
      if (isPeriodOver) this.period = Math.min(2 * this.period, fMaxPeriod);
      if (isPeriodOver || nowMs > this.lastFullMs + 1000 * fMaxTime) this.startFullHeaders(false);
    }
    if (this.fullHeadersDue === 0) return false;
    this.fullHeadersDue--;
    this.sinceFull = 0;
    this.lastFullMs = nowMs;
    return true;
  }

  /** Takes one block of a CONTEXT_STATE packet (RFC 2508 §3.3.5). */
  receiveState(isInvalid: boolean, generation: number, nowMs: number): void {
    const { robustness } = this;
    if (!this.isEnhanced) return isInvalid ? this.startFullHeaders(false) : undefined;
    const isCurrent = generation === this.generation;
    if (!isCurrent && (!isInvalid || nowMs - this.answeredMs < CROSSING_MS)) return;
    robustness.raiseAbove(this.level, isInvalid, nowMs);
    if (isInvalid) this.answeredMs = nowMs;
    if (isInvalid || robustness.n > this.shownN) this.startFullHeaders(false);
  }

  private get isEnhanced(): boolean {
    return this.encoder instanceof EnhancedEncoder;
  }

  /** RFC 3545 §2.3: N + 1 of them, in a generation of their own, from which the far end learns N. */
  private startFullHeaders(isNewFlow: boolean): void {
    if (isNewFlow || this.isEnhanced) this.generation = (this.generation + 1) & GENERATION_MASK;
    if (this.isEnhanced) this.shownN = this.n;
    this.level = Math.max(this.level, this.robustness.level);
    this.fullHeadersDue = this.shownN + 1;
  }
}
