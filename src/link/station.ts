import type { LinkDropReason } from './drops.ts';
import type { LinkEvent } from './events.ts';
import type { SendObserver } from './observer.ts';
import type { Output } from './output.ts';
import { ROHC } from './rohc.ts';
import type { Scheme } from './scheme.ts';
import { SessionIds } from './session/ids.ts';
import type { LinkSettings } from './settings.ts';
import { Counters } from './status.ts';
import { Timer, Timers } from './timers.ts';

/** The outside world, as the link's owner provides it. */
export interface Surroundings {
  /** Takes whole Ethernet frames, with the UDP carrier too. */
  readonly wire: Output;
  /** Takes IP packets; in TAP mode, Ethernet frames. */
  readonly tunnel: Output;
  /** With a key, these must be unpredictable. */
  readonly randomBytes: (count: number) => Uint8Array;
  /** The time since 1970. Only read with a key and no negotiation, to refuse replays. */
  readonly wallClockMs: () => number;
  readonly onEvent?: (event: LinkEvent) => void;
  readonly observer?: SendObserver;
  /** ROHC by default. */
  readonly scheme?: Scheme;
}

const DROP_EVENT_INTERVAL_MS = 10_000;

/** This end of the link: what all the parts of one `Link` share. */
export class Station {
  readonly wire: Output;
  readonly tunnel: Output;
  readonly scheme: Scheme;
  readonly ids: SessionIds;
  readonly timers = new Timers();
  private readonly dropReportedMs = new Map<LinkDropReason, number>();

  constructor(
    public settings: LinkSettings,
    readonly surroundings: Surroundings,
    /** The time of the call in progress. */
    public nowMs: number,
  ) {
    this.wire = surroundings.wire;
    this.tunnel = surroundings.tunnel;
    this.scheme = surroundings.scheme ?? ROHC;
    this.ids = new SessionIds(surroundings.randomBytes);
  }

  timer(fire: () => void): Timer {
    return new Timer(this.timers, fire);
  }

  report(event: LinkEvent): void {
    this.surroundings.onEvent?.(event);
  }

  reportDrop(reason: LinkDropReason, peer: string | undefined): void {
    const reportedMs = this.dropReportedMs.get(reason);
    if (reportedMs !== undefined && this.nowMs - reportedMs < DROP_EVENT_INTERVAL_MS) return;
    this.dropReportedMs.set(reason, this.nowMs);
    this.report({ type: 'drop', reason, peer });
  }
}

/** Where traffic and drops are booked: to a peer, or to the link as a whole. */
export class Account extends Counters {
  lastFeedbackMs = -Infinity;

  constructor(
    private readonly station: Station,
    readonly peer?: string,
  ) {
    super();
  }

  drop(reason: LinkDropReason, count = 1): void {
    this.drops[reason] += count;
    this.station.reportDrop(reason, this.peer);
  }
}
