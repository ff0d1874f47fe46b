// The decompressor's references, and its repairs in U- and O-mode (RFC 3095 §5.3.2.2.3–5.3.2.2.5).
import { Field } from './formats.ts';
import { Pace } from '../framework/pace.ts';
import type { Pattern } from '../steady/pattern.ts';
import { rewind } from './pattern.ts';
import type { Restorer } from './restorer.ts';
import { type HeaderState, Reference } from './state.ts';
import type { Variant } from './variant.ts';

export const enum Verdict {
  Failed,
  Sure,
  /** The plain reading passes, but so does a wrap that the time suggests. */
  Ambiguous,
  /** A guess passes a weak CRC, and nothing else speaks for it. */
  Unconfirmed,
}

/** After such a guess, this many packets are restored but not delivered. */
const PROBATION_PACKETS = 2;

/** The search for a lost silence: so many strides either side of the time, for so many wraps. */
const SILENCE_SLACK = 2;
const MAX_SILENCE_WRAPS = 15;

export class References {
  /** The last header that passed its CRC. */
  last = new Reference();
  /** How far the header that was restored lies from its reference. */
  distance = 1;

  private beforeLast = new Reference();
  private readonly pace = new Pace();
  private lastWasWrong = false;
  private probation = 0;
  /** Whether the UDP checksum was right in the last dynamic chain, so that it can judge a guess. */
  private checksumWasValid = false;

  constructor(private readonly variant: Variant) {}

  /** Starts again from a header that came in a dynamic chain. */
  reset(state: HeaderState, checksumIsValid: boolean, nowMs: number): void {
    this.last.capture(state, nowMs);
    this.beforeLast.capture(state, nowMs);
    this.checksumWasValid = checksumIsValid;
    this.probation = 0;
  }

  /** Makes the header that was restored the reference. */
  advance(state: HeaderState, nowMs: number): void {
    if (!this.lastWasWrong) {
      const { last } = this;
      // An RTP timestamp counts the packets that a silence left out.
      const strides =
        this.variant.hasRtp && state.tsStride > 1 ? ((state.ts - last.ts) | 0) / state.tsStride : 0;
      this.pace.note(nowMs - last.atMs, Math.max(this.distance, strides));
      this.last = this.beforeLast;
      this.beforeLast = last;
    }
    this.last.capture(state, nowMs);
  }

  /** Whether a header that follows the last, in time, would be taken as it is. */
  get isSettled(): boolean {
    return this.probation === 0 && this.pace.isSettled;
  }

  describe(pattern: Pattern): void {
    const { last, pace } = this;
    pattern.sn = last.sn;
    pattern.ts = last.ts;
    pattern.id = last.id(0);
    pattern.lastMs = last.atMs;
    pattern.intervalMs = pace.intervalMs;
    pattern.deviationMs = pace.deviationMs;
  }

  /** Stands for `advance` on the packets that the fast path has served. */
  skip(state: HeaderState, pattern: Pattern): void {
    rewind(state, pattern, 1);
    state.levels[0].id = pattern.previousId;
    this.beforeLast.capture(state, pattern.lastMs);
    rewind(state, pattern, 0);
    this.last.capture(state, pattern.lastMs);
    this.pace.intervalMs = pattern.intervalMs;
    this.pace.deviationMs = pattern.deviationMs;
  }

  /** Stands for `restoreSecurely` and `advance` on the pattern's last packet. */
  renew(state: HeaderState, pattern: Pattern): void {
    this.lastWasWrong = false;
    this.distance = (pattern.sn - this.last.sn) | 0;
    rewind(state, pattern, 0);
    this.advance(state, pattern.lastMs);
  }

  /** Without guesses: the header is what it says, or nothing. */
  restoreSecurely(restorer: Restorer): Verdict {
    this.lastWasWrong = false;
    this.distance = restorer.snDistance(this.last);
    return restorer.attempt(this.last, this.distance) ? Verdict.Sure : Verdict.Failed;
  }

  /**
   * U- and O-mode: tries the likeliest readings in turn. On a link that loses nothing, the first is
   * the plain one and only the CRC judges it, so bad checksums and pauses cross unharmed.
   * @param failedRecently whether the context is already in doubt
   */
  restore(restorer: Restorer, failedRecently: boolean, nowMs: number): Verdict {
    const { last, pace, variant } = this;
    const { base, bits } = restorer.header;
    const plain = restorer.snDistance(last);
    const elapsedMs = nowMs - last.atMs;
    const wrap = 1 << bits[Field.Sn];
    const timed = plain + wrap * pace.missedWraps(elapsedMs, plain, bits[Field.Sn]);
    const isWeak = base.crcBits < 7;
    const showsLoss = plain !== 1 && (isWeak || variant.generatesSn);
    const checks = this.checksumWasValid && (showsLoss || failedRecently || this.probation > 0);
    this.lastWasWrong = false;
    if (timed === plain) {
      if (this.passes(restorer, last, plain, checks)) return this.onProbation(isWeak);
      if (this.trySilence(restorer, plain, wrap, elapsedMs)) return this.confirmed();
      return this.tryOlderReference(restorer, plain, isWeak);
    }

    const isTimely = pace.confirms(elapsedMs, timed);
    if (this.checksumCoversSn) {
      if (this.passes(restorer, last, plain, true)) return this.confirmed();
      if (this.tryWraps(restorer, plain, timed, wrap)) return this.confirmed();
      if (!checks && this.passes(restorer, last, plain, false)) return this.onProbation(isWeak);
      return this.trySilence(restorer, plain, wrap, elapsedMs) ? this.confirmed() : Verdict.Failed;
    }
    const timedPasses =
      isTimely && isWeak && this.passes(restorer, last, timed, this.checksumWasValid);
    if (timedPasses && showsLoss) return this.confirmed();
    if (this.passes(restorer, last, plain, checks)) {
      return timedPasses && restorer.dependsOnSn ? Verdict.Ambiguous : this.onProbation(isWeak);
    }
    if (!this.tryWraps(restorer, plain, timed, wrap)) return Verdict.Failed;
    return !isWeak || (isTimely && this.distance === timed) ? this.confirmed() : this.guessed();
  }

  private get checksumCoversSn(): boolean {
    return this.checksumWasValid && this.variant.hasRtp;
  }

  private passes(
    restorer: Restorer,
    reference: Reference,
    distance: number,
    checks: boolean,
  ): boolean {
    this.distance = distance;
    return restorer.attempt(reference, distance) && (!checks || restorer.udpChecksumHolds());
  }

  /** The distance that the time suggests, then one wrap less and one more. */
  private tryWraps(restorer: Restorer, plain: number, timed: number, wrap: number): boolean {
    const { last, checksumWasValid: checks } = this;
    if (this.passes(restorer, last, timed, checks)) return true;
    if (timed < plain) return false;
    if (timed - wrap > plain && this.passes(restorer, last, timed - wrap, checks)) return true;
    return this.passes(restorer, last, timed + wrap, checks);
  }

  /**
   * The loss may have held the start of a talkspurt, and so a jump of the timestamp. But a timestamp
   * keeps time, which leaves few candidates, and the UDP checksum tells which is right.
   */
  private trySilence(restorer: Restorer, plain: number, wrap: number, elapsedMs: number): boolean {
    if (!this.checksumCoversSn) return false;
    const expected = this.pace.packetsIn(elapsedMs);
    const farthest = Math.min(expected + SILENCE_SLACK, plain + MAX_SILENCE_WRAPS * wrap);
    for (let distance = plain; distance <= farthest; distance += wrap) {
      for (let strides = expected - SILENCE_SLACK; strides <= expected + SILENCE_SLACK; strides++) {
        if (!restorer.attempt(this.last, distance, strides) || !restorer.udpChecksumHolds())
          continue;
        this.distance = distance;
        return true;
      }
    }
    return false;
  }

  /** The last header may have been wrong, and have passed its CRC by chance. */
  private tryOlderReference(restorer: Restorer, plain: number, isWeak: boolean): Verdict {
    const { last, beforeLast } = this;
    const distance = restorer.snDistance(beforeLast);
    const isOtherSn = ((beforeLast.sn + distance) | 0) !== ((last.sn + plain) | 0);
    if (!isOtherSn || !this.passes(restorer, beforeLast, distance, this.checksumWasValid)) {
      return Verdict.Failed;
    }
    this.lastWasWrong = true;
    return !isWeak || this.checksumCoversSn ? this.confirmed() : this.guessed();
  }

  private confirmed(): Verdict {
    this.probation = 0;
    return Verdict.Sure;
  }

  private guessed(): Verdict {
    this.probation = PROBATION_PACKETS;
    return Verdict.Unconfirmed;
  }

  private onProbation(isWeak: boolean): Verdict {
    if (this.probation === 0 || !isWeak) return this.confirmed();
    return --this.probation === 0 ? Verdict.Sure : Verdict.Unconfirmed;
  }
}
