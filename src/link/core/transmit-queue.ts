// Decides when each packet goes to the carrier, for any link protocol. A packet is dropped here or
// not at all, so a compressor never counts on one that stayed.
import { readI32 } from '../../packet/bytes.ts';
import { tosOf } from '../../packet/ip.ts';
import { classOf, TrafficClass } from '../../queue/classes.ts';
import { flowQueueOf } from '../../queue/flow-hash.ts';
import { Pacer } from '../../queue/pacer.ts';
import type { PeerQueue } from '../../queue/peer-queue.ts';
import {
  type QueueDropReason,
  type QueuePeer,
  type QueueStatus,
  Scheduler,
} from '../../queue/scheduler.ts';
import type { LinkContext } from './context.ts';
import { addressSize } from './ip.ts';
import { frameCost, MIN_LINK_MTU } from './medium.ts';
import type { Timer } from './timers.ts';

/** How long a frame may take while there is expedited traffic: 30 ms, less a timer's lateness. */
const LONGEST_FRAME_MS = 28;
/** For this long after an expedited packet, more are expected. */
const URGENT_MS = 3000;
/** When feedback looks at a full carrier again. */
const FEEDBACK_RETRY_MS = 10;

/** What holds a packet that leaves in several frames, or shares one with others. */
export interface Cutter {
  readonly isCutting: boolean;
  flush(): void;
}

/** The steps that follow the queue. */
export interface Transmitter<Peer, Part extends Cutter> {
  /** Whether the output has the slots that any packet needs. */
  readonly hasRoom: boolean;
  /** Sends a packet or its first fragment. Returns what would hold the others. */
  transmit(
    to: Peer,
    trafficClass: TrafficClass,
    kind: number,
    bytes: Uint8Array,
    start: number,
    end: number,
  ): Part | undefined;
  sendFragment(part: Part): void;
  /** What must finish another class's packet before it takes one of this class. */
  sharedPart(to: Peer, trafficClass: TrafficClass): Part | undefined;
}

export class TransmitQueue<Peer extends QueuePeer, Part extends Cutter> {
  /** Whether a packet has ever had to wait. */
  hasBeenFull = false;
  private readonly pacer = new Pacer();
  private readonly scheduler = new Scheduler<Peer, Part>(this.pacer);
  private readonly timer: Timer;
  private readonly owners = new WeakMap<Part, PeerQueue<Peer, Part>>();
  private salt: number | undefined;
  private isIdle = true;
  private lastUrgentMs = -Infinity;
  private feedbackHadTurn = false;
  /** What the present packet costs beside the frames that it has filled. */
  private deferredCost = 0;

  constructor(
    private readonly context: LinkContext,
    private readonly next: Transmitter<Peer, Part>,
  ) {
    // Every tick ends in a pull.
    this.timer = context.timer(() => {});
    this.applySettings();
  }

  applySettings(): void {
    this.pacer.setRate(this.context.settings.rateKbps);
  }

  get length(): number {
    return this.scheduler.length;
  }

  /** The packet's IP header is at `ipAt`, if it has one. */
  add(to: Peer, kind: number, bytes: Uint8Array, start: number, end: number, ipAt = start): void {
    const { scheduler, context } = this;
    const isIp = addressSize(bytes, ipAt, end) > 0;
    const trafficClass = isIp ? classOf(tosOf(bytes, ipAt)) : TrafficClass.Default;
    if (trafficClass === TrafficClass.Expedited) this.lastUrgentMs = context.nowMs;
    if (this.isIdle && this.mayGo(trafficClass)) {
      const part = this.next.transmit(to, trafficClass, kind, bytes, start, end);
      while (part?.isCutting && this.mayGo(trafficClass)) this.next.sendFragment(part);
      if (!part?.isCutting) return;
      this.keepTurn(scheduler.queueFor(to, trafficClass), part);
    } else {
      this.salt ??= readI32(context.io.randomBytes(4), 0);
      const copy = new Uint8Array(bytes.subarray(start, end));
      const packet = { kind, bytes: copy, queuedMs: context.nowMs, next: undefined };
      const flow = flowQueueOf(this.salt, bytes, ipAt, end);
      scheduler.add(scheduler.queueFor(to, trafficClass), flow, packet);
    }
    this.isIdle = false;
    this.hasBeenFull = true;
  }

  /** Gives the carrier as much as it takes. */
  pull(): void {
    const { scheduler, pacer, context } = this;
    if (this.isIdle) return;
    for (let queue; (queue = scheduler.next());) {
      if (!this.mayGo(queue.trafficClass)) {
        const isPaced = pacer.readyMs > context.nowMs;
        pacer.waiting(!isPaced, context.nowMs);
        return this.timer.set(isPaced ? pacer.readyMs : Infinity);
      }
      const shared = this.next.sharedPart(queue.key, queue.trafficClass);
      this.serve((shared?.isCutting && this.owners.get(shared)) || queue);
    }
    this.isIdle = true;
    this.feedbackHadTurn = false;
    this.timer.cancel();
    pacer.idle();
  }

  /** Every frame counts against the rate, also those that have not come through the queue. */
  onFrame(payloadLength: number): void {
    const { settings, nowMs } = this.context;
    const { medium } = settings;
    this.pacer.sent(frameCost(medium, payloadLength) + (medium.lowerOverhead ?? 0), nowMs);
  }

  /** The present packet has put this many bytes into a bundle, or has sent those of others. */
  onBundled(length: number): void {
    this.deferredCost += length;
  }

  /** The longest payload for a frame that expedited packets may have to wait for. */
  longestPayload(trafficClass: TrafficClass): number {
    const { settings, nowMs } = this.context;
    const { mtu, overhead, lowerOverhead = 0 } = settings.medium;
    if (trafficClass === TrafficClass.Expedited || nowMs - this.lastUrgentMs > URGENT_MS)
      return mtu;
    const fitting = this.pacer.rate(nowMs) * LONGEST_FRAME_MS - overhead - lowerOverhead;
    return Math.floor(Math.min(mtu, Math.max(MIN_LINK_MTU, fitting)));
  }

  /**
   * When a frame of feedback may go, which may be now. It goes before the packets that wait, but in
   * turns with them, since a fast way in could else fill a slow way out.
   */
  claimForFeedback(): number {
    const { wire, nowMs } = this.context;
    if (this.pacer.readyMs > nowMs) return this.pacer.readyMs;
    if (this.feedbackHadTurn || !wire.reserve(1) || !wire.isReady(TrafficClass.Expedited)) {
      return nowMs + FEEDBACK_RETRY_MS;
    }
    this.feedbackHadTurn = !this.isIdle;
    return nowMs;
  }

  /** Drops what waits for a peer. */
  clear(peer: Peer, reason: QueueDropReason): void {
    this.scheduler.clear(peer, reason);
  }

  status(): QueueStatus {
    return this.scheduler.status(this.context.nowMs);
  }

  private mayGo(trafficClass: TrafficClass): boolean {
    const { wire, nowMs } = this.context;
    const { pacer } = this;
    const isDue = !pacer.isPacing || pacer.readyMs <= nowMs;
    return isDue && wire.isReady(trafficClass) && this.next.hasRoom;
  }

  private keepTurn(queue: PeerQueue<Peer, Part>, part: Part | undefined): void {
    queue.unfinished = part?.isCutting ? part : undefined;
    if (queue.unfinished) this.owners.set(queue.unfinished, queue);
  }

  /** Sends one packet or fragment. */
  private serve(queue: PeerQueue<Peer, Part>): void {
    const { scheduler, pacer, next } = this;
    const { key: to, trafficClass } = queue;
    this.deferredCost = -pacer.sentBytes;
    let part = queue.unfinished;
    if (part?.isCutting) {
      next.sendFragment(part);
    } else {
      const packet = scheduler.take(queue, this.context.nowMs);
      const { kind = 0, bytes } = packet ?? {};
      part = bytes && next.transmit(to, trafficClass, kind, bytes, 0, bytes.length);
    }
    this.keepTurn(queue, part);
    // An urgent bundle would else wait for company, and then for the frame that had taken its place.
    if (queue.isEmpty && trafficClass < TrafficClass.Default) part?.flush();
    this.feedbackHadTurn = false;
    scheduler.charge(queue, Math.max(0, pacer.sentBytes + this.deferredCost));
  }
}
