import type { Account, LinkContext } from '../../core/context.ts';

/** An answer to an earlier question than these is not timed. */
const TIMED_QUESTIONS = 16;
/** Samples are rare, so each weighs more than the eighth of RFC 6298 §2. */
const GAIN = 1 / 4;

/** Times questions by their identifiers, which answers copy. So a repeated one is not ambiguous. */
export class RoundTrip {
  private identifier = 0;
  private readonly askedMs = new Map<number, number>();

  constructor(
    private readonly context: LinkContext,
    private readonly account: Account,
  ) {}

  /** The identifier for a question that is sent now. Never 0, which an Offer has if it copies none. */
  ask(): number {
    const { askedMs } = this;
    this.identifier = (this.identifier % 0xff) + 1;
    askedMs.set(this.identifier, this.context.nowMs);
    if (askedMs.size > TIMED_QUESTIONS) askedMs.delete(askedMs.keys().next().value!);
    return this.identifier;
  }

  answered(identifier: number): void {
    const askedMs = this.askedMs.get(identifier);
    if (askedMs === undefined) return;
    this.askedMs.delete(identifier);
    const sampleMs = this.context.nowMs - askedMs;
    const { roundTripMs = sampleMs } = this.account;
    this.account.roundTripMs = roundTripMs + GAIN * (sampleMs - roundTripMs);
  }
}
