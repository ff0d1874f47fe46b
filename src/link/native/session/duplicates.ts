import type { LinkContext } from '../../core/context.ts';
import type { Code, ControlMessage } from '../wire/control.ts';
import type { RoundTrip } from './round-trip.ts';

/** The wait after a first answer while the round trip is unknown: more than a frame at 1200 bit/s. */
const INITIAL_HOLD_MS = 500;
/** These two are under the peer's intervals between tries, so that a true retry is answered. */
const SHARE_OF_TIMEOUT = 3 / 4;
const MAX_BACKOFF_MS = 750;

interface Answered {
  readonly question: string;
  readonly firstMs: number;
  lastMs: number;
}

/**
 * Tells a retry from a duplicate: a copy of a question that was sent before our answer can have
 * arrived. A slow modem may hold dozens of those. It remembers one question of each code.
 */
export class Duplicates {
  private readonly answered = new Map<Code, Answered>();

  constructor(
    private readonly context: LinkContext,
    private readonly roundTrip: RoundTrip,
  ) {}

  /** If this returns true, the caller must answer. `answer` is whatever else the answer depends on. */
  shouldAnswer({ code, sender, receiver, options }: ControlMessage, answer = ''): boolean {
    const { nowMs } = this.context;
    const question = [sender, receiver, options.join(), answer].join(' ');
    const before = this.answered.get(code);
    if (before?.question !== question || nowMs - before.lastMs >= 2 * this.longestHoldMs) {
      this.answered.set(code, { question, firstMs: nowMs, lastMs: nowMs });
      return true;
    }
    if (nowMs - before.lastMs < this.holdMs(before)) return false;
    before.lastMs = nowMs;
    return true;
  }

  private get longestHoldMs(): number {
    return Math.max(MAX_BACKOFF_MS, this.roundTrip.timeoutMs);
  }

  private holdMs({ firstMs, lastMs }: Answered): number {
    const { estimateMs, timeoutMs } = this.roundTrip;
    if (estimateMs === Infinity && lastMs === firstMs) return INITIAL_HOLD_MS;
    return Math.max(SHARE_OF_TIMEOUT * timeoutMs, Math.min(MAX_BACKOFF_MS, (lastMs - firstMs) / 3));
  }
}
