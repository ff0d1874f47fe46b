import type { TrafficClass } from './classes.ts';
import { Codel } from './codel.ts';
import { Member, RoundRobin } from './round-robin.ts';

export interface QueuedPacket {
  /** The link's, and only handed back. */
  readonly kind: number;
  readonly bytes: Uint8Array;
  readonly queuedMs: number;
  next: QueuedPacket | undefined;
}

export class FlowQueue extends Member<number> {
  readonly codel = new Codel();
  head: QueuedPacket | undefined;
  private tail: QueuedPacket | undefined;

  get isEmpty(): boolean {
    return this.head === undefined;
  }

  push(packet: QueuedPacket): void {
    if (this.head) this.tail!.next = packet;
    else this.head = packet;
    this.tail = packet;
  }
}

/** One peer's packets of one class. */
export class PeerQueue<Peer, Unfinished> extends Member<Peer> {
  readonly flows = new RoundRobin((key: number) => new FlowQueue(key));
  /** The flow that pays for what is being sent. */
  serving: FlowQueue | undefined;
  /** The link's record of a packet that has left in part, and so keeps its turn. */
  unfinished: Unfinished | undefined;

  constructor(
    peer: Peer,
    readonly trafficClass: TrafficClass,
  ) {
    super(peer);
  }

  get isEmpty(): boolean {
    return this.bytes === 0 && this.unfinished === undefined;
  }
}
