import type { Account, LinkContext } from '../../core/context.ts';

/** An answer to an earlier question than these is not timed. */
const TIMED_QUESTIONS = 16;
/** Samples are rare, so each weighs more than the eighth of RFC 6298 §2. */
const GAIN = 1 / 4;

/** A busy link has no keepalives to time, so it is asked, at a cost of 0.2% at most. */
const REFRESH = { afterMs: 30_000, afterBytes: 65_536 };

/** Until something is known: enough for an exchange at 1200 bit/s, or by satellite. */
const INITIAL_TIMEOUT_MS = 4000;
/** For a peer that is slow to be scheduled. */
const MARGIN_MS = 30;
/** With this round trip, the timeout is twice as long; with twice this or more, three times. */
const SLOW_ROUND_TRIP_MS = 400;
/** A Configure-Request and its Ack, sealed and framed. */
const EXCHANGE_BYTES = 300;

/** How long the longest question and its answer take to send; 0 if the rate is not known. */
export function exchangeMs({ settings }: LinkContext): number {
  return (8 * EXCHANGE_BYTES) / (settings.rateKbps ?? Infinity);
}

/** Times questions by their identifiers, which answers copy. So a repeated one is not ambiguous. */
export class RoundTrip {
  private identifier = 0;
  private readonly askedMs = new Map<number, number>();
  private boundMs = Infinity;
  private refreshAtMs = Infinity;
  private refreshAtBytes = Infinity;

  constructor(
    private readonly context: LinkContext,
    private readonly account: Account,
  ) {}

  /** The measured round trip, or else a time that it is known not to exceed, or else Infinity. */
  get estimateMs(): number {
    return this.account.roundTripMs ?? this.boundMs;
  }

  /**
   * How long an answer may take. A short round trip shows a fast link, where a needless retry costs
   * nothing. On a slow one, the next message may be longer than those timed, and wait behind others.
   */
  get timeoutMs(): number {
    const { estimateMs } = this;
    const allowedMs = MARGIN_MS + estimateMs * Math.min(3, 1 + estimateMs / SLOW_ROUND_TRIP_MS);
    const limitMs = this.account.roundTripMs === undefined ? INITIAL_TIMEOUT_MS : Infinity;
    return Math.max(Math.min(allowedMs, limitMs), exchangeMs(this.context));
  }

  get isStale(): boolean {
    return this.context.nowMs >= this.refreshAtMs && this.wireBytes >= this.refreshAtBytes;
  }

  /** The identifier for a question that is sent now. Never 0, which an Offer has if it copies none. */
  ask(): number {
    const { askedMs } = this;
    const { nowMs } = this.context;
    this.identifier = (this.identifier % 0xff) + 1;
    askedMs.set(this.identifier, nowMs);
    if (askedMs.size > TIMED_QUESTIONS) askedMs.delete(askedMs.keys().next().value!);
    this.refreshAtMs = nowMs + REFRESH.afterMs;
    this.refreshAtBytes = this.wireBytes + REFRESH.afterBytes;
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

  /** An answer has come to one of the messages sent since then, and does not say to which. */
  answeredSince(sinceMs: number): void {
    const { nowMs } = this.context;
    if (sinceMs <= nowMs) this.boundMs = Math.min(this.boundMs, nowMs - sinceMs);
  }

  private get wireBytes(): number {
    return this.account.sent.wireBytes + this.account.received.wireBytes;
  }
}
