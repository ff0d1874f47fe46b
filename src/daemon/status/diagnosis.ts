// What the figures say is wrong with the peers and the traffic. Counters only tell of the past, so
// this compares each look at them with those before.
import type { QueueStatus } from '../../queue/scheduler.ts';
import { LOSSES, MISMATCHES } from './drop-advice.ts';
import type { DropReason } from './drops.ts';
import { type Problem, type ProblemKind, type ProblemReport, reportProblem } from './problems.ts';
import type { Figures, PeerReport } from './status.ts';

/** For how long a drop is a problem. */
const RECENT_MS = 30_000;

/**
 * The packets that may go without feedback. Every two-way mode acknowledges a flow's start, and the
 * reliable mode goes on doing so.
 */
const FEEDBACK_DUE = { first: 20, further: 200 };
/** Longer than a round trip by satellite, and than a few of the peer's own. */
const FEEDBACK_WAIT = { ms: 2000, roundTrips: 4 };

class DropHistory {
  private counts: Partial<Record<DropReason, number>> = {};
  private readonly risenAfterMs = new Map<string, number>();

  /** `previousMs` is the time of the look before. */
  note(counts: Partial<Record<DropReason, number>>, previousMs: number): void {
    for (const [reason, count] of Object.entries(counts)) {
      if (count > (this.counts[reason as DropReason] ?? 0))
        this.risenAfterMs.set(reason, previousMs);
    }
    this.counts = counts;
  }

  hasRisenSince(reason: string, sinceMs: number): boolean {
    const afterMs = this.risenAfterMs.get(reason);
    return afterMs !== undefined && afterMs >= sinceMs;
  }
}

class PeerHistory {
  readonly drops = new DropHistory();
  private feedbackBytes = 0;
  private packetsAtFeedback = 0;
  private overdueSinceMs = Infinity;

  lacksFeedback({ sent, received, sending, roundTripMs = 0 }: PeerReport, nowMs: number): boolean {
    const packets = sent.packets - sent.uncompressedPackets;
    const hasHadSome = received.feedbackBytes > 0;
    const isExpected = sending?.mode === 'r' || (sending?.mode === 'o' && !hasHadSome);
    if (!isExpected || received.feedbackBytes !== this.feedbackBytes) {
      this.feedbackBytes = received.feedbackBytes;
      this.packetsAtFeedback = packets;
      this.overdueSinceMs = Infinity;
    }
    if (packets - this.packetsAtFeedback >= FEEDBACK_DUE[hasHadSome ? 'further' : 'first']) {
      this.overdueSinceMs = Math.min(this.overdueSinceMs, nowMs);
    }
    const waitMs = Math.max(FEEDBACK_WAIT.ms, FEEDBACK_WAIT.roundTrips * roundTripMs);
    return nowMs - this.overdueSinceMs >= waitMs;
  }
}

export class Diagnosis {
  private readonly drops = new DropHistory();
  private histories = new Map<string, PeerHistory>();

  constructor(private previousMs: number) {}

  /** To be called every few seconds, whether or not anybody wants the result. */
  examine({ peers, totals, queue }: Figures, nowMs: number): ProblemReport[] {
    const { histories } = this;
    this.histories = new Map();
    const problems = peers.flatMap((peer) => {
      const history = histories.get(peer.name) ?? new PeerHistory();
      this.histories.set(peer.name, history);
      history.drops.note(peer.drops, this.previousMs);
      return examinePeer(peer, history, nowMs) ?? [];
    });
    if (peers.every(({ discovered, state }) => discovered && state !== 'up')) {
      problems.push(reportProblem('no_peers', NO_PEERS));
    }

    this.drops.note(totals.drops, this.previousMs);
    for (const [reason, { problem, fix }] of Object.entries(LOSSES)) {
      if (!this.drops.hasRisenSince(reason, nowMs - RECENT_MS)) continue;
      problems.push(reportProblem('dropping', { problem: `${problem} (${reason})`, fix }));
    }
    const hasDropped = QUEUE_DROPS.some((reason) =>
      this.drops.hasRisenSince(reason, nowMs - RECENT_MS),
    );
    const congestion = queue && examineQueue(queue, hasDropped);
    if (congestion) problems.push(reportProblem('congested', congestion));
    this.previousMs = nowMs;
    return problems;
  }
}

const QUEUE_DROPS = ['queue_full', 'queue_delay'];
/** A wait that users notice, even if nothing is dropped. */
const LONG_WAIT_MS = 1000;

function examineQueue(queue: QueueStatus, hasDropped: boolean): Problem | undefined {
  const [name, { delayMs }] = Object.entries(queue).reduce((a, b) =>
    b[1].delayMs > a[1].delayMs ? b : a,
  );
  if (delayMs === 0 || (!hasDropped && delayMs < LONG_WAIT_MS)) return undefined;
  const dropped = hasDropped ? ', and some are dropped' : '';
  return {
    problem: `the link is congested: ${name} packets wait up to ${Math.round(delayMs)} ms${dropped}`,
    fix: 'that is usual during a download; mark what is urgent with a DSCP, and set link.rate_kbps',
  };
}

const NO_PEERS: Problem = {
  problem: 'no peer has been discovered',
  fix: 'start rohcd on another host of the segment, with discovery and the same key',
};

/** The one problem that explains most. */
function examinePeer(
  peer: PeerReport,
  history: PeerHistory,
  nowMs: number,
): ProblemReport | undefined {
  const { name, state, discovered, msSinceHeard = Infinity } = peer;
  const report = (kind: ProblemKind, { problem, fix }: Problem): ProblemReport => {
    const found = reportProblem(kind, { problem: `peer ${name} ${problem}`, fix }, name);
    // In a mesh, neighbours come and go.
    return discovered ? { ...found, severity: 'warning' } : found;
  };
  const lacksFeedback = history.lacksFeedback(peer, nowMs);
  for (const [reason, advice] of Object.entries(MISMATCHES)) {
    if (history.drops.hasRisenSince(reason, nowMs - msSinceHeard))
      return report('peer_mismatch', advice);
  }
  if (state !== 'up' && state !== 'fixed') return report(`peer_${state}`, STATE_PROBLEMS[state]);
  return lacksFeedback ? report('no_feedback', NO_FEEDBACK) : undefined;
}

const ONE_WAY = 'on a one-way link, set rohc.mode to u and link.negotiate to false';

const NO_FEEDBACK: Problem = {
  problem: 'sends no feedback, so headers stay large',
  fix: `check that frames pass both ways; ${ONE_WAY}`,
};

const STATE_PROBLEMS = {
  unresolved: {
    problem: 'does not answer ARP or neighbour discovery',
    fix: 'check its address, and that link.interface has one in the same subnet; or give its MAC',
  },
  unanswered: {
    problem: 'does not answer',
    fix: 'check its address, and that rohcd runs there and lists this host as a peer',
  },
  negotiating: {
    problem: 'is heard, but the two ends have not agreed yet',
    fix: `if this lasts, frames may not be reaching it; ${ONE_WAY}`,
  },
  incompatible: {
    problem: 'has no scheme in common with this end, so packets cross uncompressed',
    fix: 'give both ends the same link.scheme',
  },
  silent: {
    problem: 'is silent',
    fix: 'check the link, and that rohcd runs there; the contexts are kept meanwhile',
  },
};
