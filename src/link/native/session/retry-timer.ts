import type { LinkContext } from '../../core/context.ts';
import type { Timer } from '../../core/timers.ts';
import { exchangeMs, type RoundTrip } from './round-trip.ts';

/**
 * On a link of unknown speed there are a few quick tries, and then a pause: enough to get through
 * loss within a second on a fast link, and no more than a slow modem soon gets rid of.
 */
const QUICK_TRIES = 4;
const QUICK_RETRY_MS = 200;
const QUICK_SPELL_MS = 1000;

const MAX_RETRY_MS = 30_000;
/** While traffic gets through without an answer, it brings no try sooner than this. */
const CASUAL_RETRY_MS = 5000;
/** Traffic after a pause this long is new, and has not waited yet. */
const PAUSE_MS = 60_000;
/** However long it lasts, a peer's useless frames draw a try for this many. */
const MAX_FRAMES_FOR_TRY = 64;
/** If those frames hold packets, each of which is lost, they draw one at least this often. */
const LOSING_RETRY_MS = 1000;

/** The most by which a retry is put off, in timeouts, since our message may be lost after all. */
const MAX_DEFERRAL = 4;

/** A factor from 1 to 1.25, so that stations which start together do not keep colliding. */
export function jitter({ io }: LinkContext): number {
  return 1 + io.randomBytes(1)[0] / 1024;
}

/** When to repeat a message that has had no answer. */
export class RetryTimer {
  readonly timer: Timer;
  private firstTryMs = -Infinity;
  private lastTryMs = -Infinity;
  private deferredUntilMs = -Infinity;
  private tries = 0;
  private jitter = 1;
  private firstTrafficMs = -Infinity;
  private lastTrafficMs = -Infinity;
  private refusedFrames = 0;
  private framesForTry = 1;

  constructor(
    private readonly context: LinkContext,
    private readonly roundTrip: RoundTrip,
    fire: () => void,
  ) {
    this.timer = context.timer(fire);
  }

  /** `mayRest` if traffic will ask for another try when one is needed. */
  tried(mayRest = false): void {
    const { nowMs, settings } = this.context;
    if (this.tries++ === 0) this.firstTryMs = nowMs;
    this.lastTryMs = nowMs;
    this.deferredUntilMs = -Infinity;
    this.jitter = jitter(this.context);
    const waitedMs = nowMs - this.firstTryMs;
    if (mayRest && settings.keepaliveMs === 0 && waitedMs >= MAX_RETRY_MS) {
      return this.timer.cancel();
    }
    const backoffMs = waitedMs < QUICK_SPELL_MS ? waitedMs / 2 : waitedMs;
    const longestMs = Math.max(MAX_RETRY_MS, settings.keepaliveMs);
    this.timer.set(this.nextTryMs(backoffMs, longestMs));
  }

  /** The next message is a new one. */
  reset(): void {
    this.tries = this.refusedFrames = 0;
    this.framesForTry = 1;
  }

  /** Whether a try was made in this very call, so that another would add nothing. */
  get hasJustTried(): boolean {
    return this.tries > 0 && this.lastTryMs === this.context.nowMs;
  }

  /** The peer's earlier messages are still arriving, and its answer may be queued behind them. */
  defer(): void {
    const { timeoutMs } = this.roundTrip;
    const latestMs = this.lastTryMs + MAX_DEFERRAL * timeoutMs;
    this.deferredUntilMs = Math.min(latestMs, this.context.nowMs + timeoutMs);
    this.timer.set(Math.max(this.timer.atMs, this.deferredUntilMs));
  }

  /** Traffic wants an answer. The backoff is then slower, and counts from when that traffic began. */
  hurry(urgent: boolean): void {
    const { nowMs } = this.context;
    if (nowMs - this.lastTrafficMs >= PAUSE_MS) {
      this.firstTrafficMs = nowMs;
      if (urgent && this.timer.atMs === Infinity) this.reset();
    }
    this.lastTrafficMs = nowMs;
    const waitedMs = nowMs - Math.max(this.firstTrafficMs, this.firstTryMs);
    const leastMs = urgent ? QUICK_RETRY_MS : CASUAL_RETRY_MS;
    const atMs = this.nextTryMs(Math.max(leastMs, waitedMs / 4), MAX_RETRY_MS);
    this.timer.advance(Math.max(atMs, this.deferredUntilMs));
  }

  /**
   * A frame has come that is of no use without an answer. The link has carried it, so tries that are
   * a falling share of such frames suit its rate, whatever that is.
   */
  prompt(heldPackets: boolean): void {
    const isOverdue = heldPackets && this.context.nowMs - this.lastTryMs >= LOSING_RETRY_MS;
    if (++this.refusedFrames < this.framesForTry && !isOverdue) return;
    const atMs = this.lastTryMs + Math.max(QUICK_RETRY_MS, exchangeMs(this.context));
    if (atMs >= this.timer.atMs) return;
    this.timer.set(atMs);
    this.refusedFrames = 0;
    this.framesForTry = Math.min(MAX_FRAMES_FOR_TRY, 2 * this.framesForTry);
  }

  private nextTryMs(backoffMs: number, longestMs: number): number {
    const { tries, roundTrip } = this;
    const quickMs = Math.max(QUICK_RETRY_MS, exchangeMs(this.context));
    const isQuick =
      roundTrip.estimateMs === Infinity && tries < QUICK_TRIES && tries * quickMs < QUICK_SPELL_MS;
    const leastMs = isQuick ? quickMs : roundTrip.timeoutMs;
    return (
      this.lastTryMs + Math.max(this.jitter * leastMs, Math.min(longestMs, this.jitter * backoffMs))
    );
  }
}
