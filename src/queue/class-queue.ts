import type { TrafficClass } from './classes.ts';
import { PeerQueue } from './peer-queue.ts';
import { RoundRobin } from './round-robin.ts';

/** The most that each class takes of what those above it leave, while those below it wait. */
const SHARES = [0.8, 0.6, 0.9, 1];
/** Lets a class send some five times as much in a burst. A long frame of a lower one earns more. */
const USUAL_CREDIT = 300;

/** `delayMs` looks back over one to two of these. */
const PERIOD_MS = 5000;

export interface ClassStatus {
  /** Those that are waiting. */
  readonly packets: number;
  readonly bytes: number;
  /** The longest that a packet has lately waited. */
  readonly delayMs: number;
  readonly drops: number;
}

/** One class's packets, for all peers. */
export class ClassQueue<Peer, Unfinished> {
  readonly peers: RoundRobin<Peer, PeerQueue<Peer, Unfinished>>;
  packets = 0;
  packetBytes = 0;
  drops = 0;
  private readonly share: number;
  private credit = USUAL_CREDIT;
  private period = 0;
  private longestWaitMs = 0;
  private earlierWaitMs = 0;

  constructor(trafficClass: TrafficClass) {
    this.share = SHARES[trafficClass];
    this.peers = new RoundRobin((peer) => new PeerQueue(peer, trafficClass));
  }

  get isWithinShare(): boolean {
    return this.credit >= 0;
  }

  /** It has sent this much while a lower class waited. */
  spend(cost: number): void {
    this.credit -= (1 - this.share) * cost;
  }

  /** This much has been sent at no lower class's expense. */
  earn(cost: number): void {
    const earned = this.share * cost;
    this.credit = Math.min(this.credit + earned, Math.max(this.credit, earned, USUAL_CREDIT));
  }

  noteWait(waitedMs: number, nowMs: number): void {
    const period = Math.floor(nowMs / PERIOD_MS);
    if (period !== this.period) {
      this.earlierWaitMs = period === this.period + 1 ? this.longestWaitMs : 0;
      this.longestWaitMs = 0;
      this.period = period;
    }
    this.longestWaitMs = Math.max(this.longestWaitMs, waitedMs);
  }

  status(nowMs: number): ClassStatus {
    const head = this.packets > 0 ? this.peers.fattest().flows.fattest().head : undefined;
    this.noteWait(nowMs - (head?.queuedMs ?? nowMs), nowMs);
    const { packets, packetBytes: bytes, drops } = this;
    return { packets, bytes, delayMs: Math.max(this.longestWaitMs, this.earlierWaitMs), drops };
  }
}
