// Where packets wait for the carrier, before anything has been compressed. The next to go is chosen
// by class, then by peer, then by flow. Each is charged what its packets cost on the wire.
import { ClassQueue, type ClassStatus } from './class-queue.ts';
import { CLASS_NAMES, type ClassName, TrafficClass } from './classes.ts';
import { CodelTimes } from './codel.ts';
import type { Pacer } from './pacer.ts';
import type { FlowQueue, PeerQueue, QueuedPacket } from './peer-queue.ts';

/** The queue holds this long a time's worth of packets, within the two bounds. */
const LIMIT_MS = 250;
const MIN_LIMIT = 128 << 10;
const MAX_LIMIT = 4 << 20;
/** The memory that a packet takes beside its bytes. */
const PACKET_OVERHEAD = 128;
/** Finding the fattest flow takes a search, so it loses up to this many at once (RFC 8290 §4.1). */
const MAX_DROPS_AT_ONCE = 64;
/** A call that is too much for the link does not slow down, and CoDel would take minutes over it. */
const STALE_MS = 2000;

export type QueueDropReason = 'queue_full' | 'queue_delay' | 'no_route';

export type QueueStatus = Readonly<Record<ClassName, ClassStatus>>;

export interface QueuePeer {
  readonly account: { drop(reason: QueueDropReason): void; readonly roundTripMs?: number };
}

export class Scheduler<Peer extends QueuePeer, Unfinished> {
  /** The packets that wait, less those that have left in part. */
  length = 0;
  private bytes = 0;
  private longestPacket = 0;
  private readonly classes = CLASS_NAMES.map((_, index) => new ClassQueue<Peer, Unfinished>(index));
  private readonly times = new CodelTimes();

  constructor(private readonly pacer: Pacer) {}

  queueFor(peer: Peer, trafficClass: TrafficClass): PeerQueue<Peer, Unfinished> {
    return this.classes[trafficClass].peers.activate(peer);
  }

  /** Keeps `packet` itself. */
  add(queue: PeerQueue<Peer, Unfinished>, flowKey: number, packet: QueuedPacket): void {
    const flow = queue.flows.activate(flowKey);
    flow.push(packet);
    this.count(queue, flow, packet, 1);
    this.longestPacket = Math.max(this.longestPacket, packet.bytes.length);
    const worth = this.pacer.rate(packet.queuedMs) * LIMIT_MS;
    while (this.bytes > Math.min(MAX_LIMIT, Math.max(MIN_LIMIT, worth))) this.dropFromFattest();
  }

  /** The queue whose turn it is, unless all are empty. */
  next(): PeerQueue<Peer, Unfinished> | undefined {
    let lowest;
    for (const each of this.classes) {
      const queue = each.peers.next();
      if (queue && each.isWithinShare) return queue;
      lowest = queue ?? lowest;
    }
    return lowest;
  }

  /** The next packet of a queue that CoDel lets go. */
  take(queue: PeerQueue<Peer, Unfinished>, nowMs: number): QueuedPacket | undefined {
    const flow = (queue.serving = queue.flows.next());
    if (!flow) return undefined;
    const longestMs = this.longestPacket / this.pacer.rate(nowMs);
    const times = this.times.follow(longestMs, queue.key.account.roundTripMs);
    // Until the rate is known, nothing tells a long wait from a slow link.
    const isJudged = longestMs > 0;
    const isExpedited = queue.trafficClass === TrafficClass.Expedited;
    const staleMs = isExpedited ? Math.max(STALE_MS, times.targetMs) : Infinity;
    for (;;) {
      const packet = this.shift(queue, flow);
      const waitedMs = nowMs - packet.queuedMs;
      const isStale = waitedMs > staleMs && !flow.isEmpty;
      if (!isJudged || !(isStale || flow.codel.drops(waitedMs, flow.isEmpty, nowMs, times))) {
        this.classes[queue.trafficClass].noteWait(waitedMs, nowMs);
        return packet;
      }
      this.countDrop(queue, 'queue_delay');
    }
  }

  charge(queue: PeerQueue<Peer, Unfinished>, cost: number): void {
    const { classes } = this;
    const { trafficClass, serving } = queue;
    queue.deficit -= cost;
    if (serving) serving.deficit -= cost;
    let lowerWaits = false;
    for (let lower = trafficClass + 1; lower <= TrafficClass.Bulk; lower++) {
      lowerWaits ||= classes[lower].peers.next() !== undefined;
    }
    for (let higher = 0; higher < trafficClass; higher++) classes[higher].earn(cost);
    if (lowerWaits) classes[trafficClass].spend(cost);
    else classes[trafficClass].earn(cost);
  }

  /** Drops all of a peer's packets. */
  clear(peer: Peer, reason: QueueDropReason): void {
    for (const { peers } of this.classes) {
      const queue = peers.find(peer);
      if (!queue) continue;
      for (let flow; (flow = queue.flows.next());) this.drop(queue, flow, reason);
      queue.unfinished = undefined;
    }
  }

  status(nowMs: number): QueueStatus {
    const entries = CLASS_NAMES.map((name, index) => [name, this.classes[index].status(nowMs)]);
    return Object.fromEntries(entries) as QueueStatus;
  }

  private dropFromFattest(): void {
    const sizeOf = ({ packets, packetBytes }: ClassQueue<Peer, Unfinished>): number =>
      packetBytes + packets * PACKET_OVERHEAD;
    const queue = this.classes.reduce((a, b) => (sizeOf(b) > sizeOf(a) ? b : a)).peers.fattest();
    const flow = queue.flows.fattest();
    const keptBytes = (7 / 8) * flow.bytes;
    for (let left = MAX_DROPS_AT_ONCE; left > 0 && flow.bytes > keptBytes; left--) {
      this.drop(queue, flow, 'queue_full');
    }
  }

  private drop(queue: PeerQueue<Peer, Unfinished>, flow: FlowQueue, reason: QueueDropReason): void {
    this.shift(queue, flow);
    this.countDrop(queue, reason);
  }

  private countDrop(queue: PeerQueue<Peer, Unfinished>, reason: QueueDropReason): void {
    this.classes[queue.trafficClass].drops++;
    queue.key.account.drop(reason);
  }

  private shift(queue: PeerQueue<Peer, Unfinished>, flow: FlowQueue): QueuedPacket {
    const packet = flow.head!;
    flow.head = packet.next;
    this.count(queue, flow, packet, -1);
    return packet;
  }

  private count(
    queue: PeerQueue<Peer, Unfinished>,
    flow: FlowQueue,
    { bytes: { length } }: QueuedPacket,
    sign: 1 | -1,
  ): void {
    const size = sign * (length + PACKET_OVERHEAD);
    const totals = this.classes[queue.trafficClass];
    flow.bytes += size;
    queue.bytes += size;
    this.bytes += size;
    this.length += sign;
    totals.packets += sign;
    totals.packetBytes += sign * length;
  }
}
