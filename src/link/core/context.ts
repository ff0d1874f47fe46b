import type { LinkDropReason } from './drops.ts';
import type { LinkEvent } from './events.ts';
import type { SendObserver } from './observer.ts';
import type { Output, WireOutput } from './output.ts';
import type { LinkSettings } from './settings.ts';
import { Counters } from './status.ts';
import { Timer, Timers } from './timers.ts';

/** The outside world, as the link's owner provides it. */
export interface LinkIo {
  /** Takes frames, each with the medium's header. */
  readonly wire: WireOutput;
  /** Takes IP packets; in TAP mode, Ethernet frames. */
  readonly tunnel: Output;
  /** With a key, these must be unpredictable. */
  readonly randomBytes: (count: number) => Uint8Array;
  /** The time since 1970. Only read with a key and no negotiation, to refuse replays. */
  readonly wallClockMs: () => number;
  readonly onEvent?: (event: LinkEvent) => void;
  readonly observer?: SendObserver;
}

const DROP_EVENT_INTERVAL_MS = 10_000;

/** What all the parts of one link share. */
export class LinkContext {
  readonly wire: WireOutput;
  readonly tunnel: Output;
  readonly timers = new Timers();
  /** For all that is no present peer's. */
  readonly account: Account;
  private readonly dropReportedMs = new Map<LinkDropReason, number>();

  constructor(
    public settings: LinkSettings,
    readonly io: LinkIo,
    /** The time of the call in progress. */
    public nowMs: number,
  ) {
    this.wire = io.wire;
    this.tunnel = io.tunnel;
    this.account = new Account(this);
  }

  timer(fire: () => void): Timer {
    return new Timer(this.timers, fire);
  }

  report(event: LinkEvent): void {
    this.io.onEvent?.(event);
  }

  reportDrop(reason: LinkDropReason, peer: string | undefined): void {
    const reportedMs = this.dropReportedMs.get(reason);
    if (reportedMs !== undefined && this.nowMs - reportedMs < DROP_EVENT_INTERVAL_MS) return;
    this.dropReportedMs.set(reason, this.nowMs);
    this.report({ type: 'drop', reason, peer });
  }
}

/** Where traffic and drops are counted: for a peer, or for the link as a whole. */
export class Account extends Counters {
  lastFeedbackMs = -Infinity;
  /** Smoothed, from control messages and their answers. Undefined until one has been timed. */
  roundTripMs: number | undefined;

  constructor(
    private readonly context: LinkContext,
    readonly peer?: string,
  ) {
    super(context.settings.scheme.dropReasons);
  }

  drop(reason: LinkDropReason, count = 1): void {
    this.drops[reason] += count;
    this.context.reportDrop(reason, this.peer);
  }
}
