import type { Account, LinkContext } from '../../core/context.ts';
import { jitter } from './retry-timer.ts';
import type { RoundTrip } from './round-trip.ts';

/** Traffic may go unanswered for this long, and a silent peer is asked no more often. */
const QUIET_MS = 30_000;
/** The end with the greater ID waits at least this much longer, so that one exchange serves both. */
const STAGGER_MS = 2000;
const PROBE_MS = 1000;
/** A peer is silent once it has been asked for this long, and for this many timeouts. */
const SILENT_AFTER = { ms: 10_000, timeouts: 4 };

/** The counters are read this often, so that sending a packet costs nothing here. */
const CHECK_MS = 10_000;
/** The packets that make a probe worth its bytes: between two checks, or in all. */
const UNANSWERED = { burst: 2, total: 8 };

/** When to ask a peer whether it is there, and when to conclude that it is not. */
export class Liveness {
  lastHeardMs = -Infinity;
  private silentAtMs = Infinity;
  private lastProbeMs = -Infinity;
  private checkedMs = -Infinity;
  private packetsAtCheck = 0;
  private unansweredPackets = 0;

  constructor(
    private readonly context: LinkContext,
    private readonly account: Account,
    private readonly roundTrip: RoundTrip,
  ) {}

  get isSilent(): boolean {
    return this.context.nowMs >= this.silentAtMs;
  }

  heard(): void {
    this.lastHeardMs = this.context.nowMs;
    this.silentAtMs = Infinity;
  }

  /** A message has been sent that the peer must answer. */
  asked(): void {
    const { nowMs, settings } = this.context;
    const quietMs = Math.min(QUIET_MS, settings.keepaliveMs || QUIET_MS);
    const waitMs = Math.max(SILENT_AFTER.ms, SILENT_AFTER.timeouts * this.roundTrip.timeoutMs);
    const fromMs = Math.max(nowMs, this.lastHeardMs + quietMs);
    this.silentAtMs = Math.min(this.silentAtMs, fromMs + waitMs);
  }

  /** For a settled session. Calls `probe` if that is due, and returns when to be called again. */
  check(yields: boolean, probe: () => void): number {
    const { context } = this;
    const { nowMs } = context;
    this.countUnanswered();
    if (nowMs < this.probeDueMs(yields)) {
      if (this.roundTrip.isStale && this.silentAtMs === Infinity) probe();
      return Math.min(this.probeDueMs(yields), nowMs + CHECK_MS);
    }
    probe();
    this.asked();
    this.lastProbeMs = nowMs;
    this.unansweredPackets = 0;
    return nowMs + jitter(context) * Math.min(CHECK_MS, this.probeDueMs(yields) - nowMs);
  }

  private probeDueMs(yields: boolean): number {
    const { timeoutMs } = this.roundTrip;
    const keepaliveMs = this.context.settings.keepaliveMs || Infinity;
    const hasTraffic = this.unansweredPackets >= UNANSWERED.total;
    const quietMs = Math.max(timeoutMs, Math.min(keepaliveMs, hasTraffic ? QUIET_MS : Infinity));
    if (this.isSilent) return this.lastProbeMs + Math.max(QUIET_MS, quietMs);
    if (this.lastProbeMs > this.lastHeardMs && this.silentAtMs < Infinity) {
      return this.lastProbeMs + Math.max(PROBE_MS, timeoutMs);
    }
    return this.lastHeardMs + quietMs + (yields ? Math.max(STAGGER_MS, timeoutMs) : 0);
  }

  /** The last packets of a conversation need no answer, so those soon after a frame do not count. */
  private countUnanswered(): void {
    const { packets } = this.account.sent;
    const sent = packets - this.packetsAtCheck;
    if (this.lastHeardMs >= this.checkedMs) this.unansweredPackets = 0;
    else this.unansweredPackets += sent >= UNANSWERED.burst ? UNANSWERED.total : sent;
    this.packetsAtCheck = packets;
    this.checkedMs = this.context.nowMs;
  }
}
