// How two neighbours agree on a CID.
//
//   C-DEST   request ─► ◄─ accept
//   C-LONG   the sender polls its neighbours;  request ─►  the receiver polls its own;  ◄─ accept
import { BROADCAST } from '../address.ts';
import type { Recent } from '../recent.ts';
import { ALL_CIDS, has, lowest, mapOf, preferredForDest, preferredForLong } from './cids.ts';
import { type Receiver, SfhcDecompressor } from './decompressor.ts';
import { type CidMap, CIDS, type ControlFrame, IDLE_MS, Message } from './format.ts';
import type { Outbound } from './outbound.ts';

/** The paper's. */
const POLL_MS = 2500;
/** Of a request, and of the poll within its time. */
const TRIES = 3;
const ANSWER_MS = 500;
/** Control frames that wait to be sent. Further ones are as good as lost. */
const MAX_WAITING = 64;

interface Poll {
  readonly startedMs: number;
  sent: number;
  /** What the answers so far have in use. */
  used: CidMap;
  /** The offers of those who wait for it to end. */
  readonly requests: Map<number, CidMap>;
}

export class Negotiation implements Receiver {
  readonly inbound = new SfhcDecompressor(this);

  private readonly queue: ControlFrame[] = [];
  private poll: Poll | undefined;
  /** When other nodes were last heard to use each C-LONG CID. */
  private readonly heardMs = new Array<number>(CIDS).fill(-Infinity);

  constructor(
    readonly address: number,
    readonly pan: number,
    private readonly isMobile: boolean,
    private readonly outbound: Recent<Outbound>,
  ) {}

  get deadlineMs(): number {
    if (this.queue.length > 0) return 0;
    const dues = this.outbound
      .all()
      .map(({ request }) => (typeof request === 'object' ? request.dueMs : Infinity));
    return Math.min(this.poll ? dueOf(this.poll) : Infinity, ...dues);
  }

  /** Asks for the neighbour's next state, if it is time. */
  consider(neighbour: Outbound, nowMs: number): void {
    if (!neighbour.wantsToAsk || this.poll) return;
    if (neighbour.formerCid !== undefined) {
      // If the neighbour still has it, no poll is needed.
      this.ask(neighbour, Message.LongRequest, mapOf([neighbour.formerCid]), ALL_CIDS, nowMs);
    } else if (neighbour.state === 'C-NONE') {
      this.ask(neighbour, Message.DestRequest, ALL_CIDS, preferredForDest(this.address), nowMs);
    } else if (!this.isMobile) {
      neighbour.request = 'polling';
      this.startPoll(nowMs);
    }
  }

  /** The next control frame that is due. */
  take(nowMs: number): ControlFrame | undefined {
    const { poll } = this;
    if (poll && nowMs >= dueOf(poll)) {
      if (poll.sent++ < TRIES) this.send({ message: Message.Poll, destination: BROADCAST });
      else this.endPoll(poll, nowMs);
    }
    for (const neighbour of this.outbound.all()) {
      const { request, address: destination } = neighbour;
      if (typeof request !== 'object' || nowMs < request.dueMs) continue;
      const { message, map } = request;
      request.dueMs = nowMs + ANSWER_MS + (neighbour.state === 'C-DEST' ? POLL_MS : 0);
      if (request.triesLeft-- > 0) this.send({ message, destination, map });
      else neighbour.fail(false);
    }
    return this.queue.shift();
  }

  onForeignCid(cid: number, nowMs: number): void {
    this.heardMs[cid] = nowMs;
  }

  onControl(frame: Required<ControlFrame>, nowMs: number): void {
    const { message, source, destination, map } = frame;
    if (source === this.address || source === BROADCAST) return;
    if (message === Message.Poll) {
      this.send({ message: Message.Answer, destination: source, map: this.ownLongCids(nowMs) });
    } else if (destination !== this.address) {
      this.overhear(frame, nowMs);
    } else if (message === Message.Answer) {
      if (this.poll) this.poll.used |= map;
    } else if (message === Message.DestRequest) {
      this.grantDest(source, map, nowMs);
    } else if (message === Message.LongRequest) {
      this.considerLong(source, map, nowMs);
    } else {
      this.takeVerdict(frame, nowMs);
    }
  }

  private ask(
    neighbour: Outbound,
    message: Message,
    free: CidMap,
    preferred: CidMap,
    nowMs: number,
  ): void {
    const map = (!neighbour.wasRejected && free & preferred) || free;
    // A neighbour that has never answered most likely lacks the scheme.
    const triesLeft = neighbour.state === 'C-NONE' && neighbour.failures > 0 ? 1 : TRIES;
    neighbour.request = { message, map, triesLeft, dueMs: nowMs };
  }

  private takeVerdict({ message, source, cid }: Required<ControlFrame>, nowMs: number): void {
    const neighbour = this.outbound.get(source);
    if (typeof neighbour?.request !== 'object') return;
    const { message: asked, map } = neighbour.request;
    if (message === Message.Reject) {
      neighbour.fail(true);
      return this.consider(neighbour, nowMs);
    }
    const isLong = message === Message.LongAccept;
    if (isLong !== (asked === Message.LongRequest) || !has(map, cid)) return;
    // It may have been taken while the receiver was polling.
    const isTaken = isLong && cid !== neighbour.formerCid && has(this.knownLongCids(nowMs), cid);
    if (isTaken) neighbour.fail(false);
    else neighbour.enter(isLong ? 'C-LONG' : 'C-DEST', cid, nowMs);
  }

  /** If a CID of ours is given to others, its giver has restarted or missed our answer. We yield. */
  private overhear(frame: Required<ControlFrame>, nowMs: number): void {
    const { message, source, cid } = frame;
    const isLong = message === Message.LongAccept;
    if (!isLong && message !== Message.DestAccept) return;
    if (isLong) this.onForeignCid(cid, nowMs);
    this.inbound.bind(frame, nowMs);
    for (const neighbour of this.outbound.all()) {
      const isToGiver = neighbour.state === 'C-DEST' && neighbour.address === source;
      if (isLong ? neighbour.longCid === cid : isToGiver && neighbour.cid === cid)
        neighbour.fallBack();
    }
  }

  private grantDest(source: number, offer: CidMap, nowMs: number): void {
    const others = this.inbound.contexts(nowMs).filter((context) => context.source !== source);
    this.poll?.requests.delete(source);
    this.grant(
      Message.DestAccept,
      source,
      lowest(offer & ~mapOf(others.map(({ destCid }) => destCid))),
      nowMs,
    );
  }

  private considerLong(source: number, offer: CidMap, nowMs: number): void {
    const context = this.inbound.contexts(nowMs).find((pair) => pair.source === source);
    if (this.isMobile || context?.destCid === undefined) {
      this.send({ message: Message.Reject, destination: source });
    } else if (has(offer, context.longCid)) {
      // The accept was lost, or the sender has fallen back.
      this.grant(Message.LongAccept, source, context.longCid, nowMs);
    } else {
      // One poll serves all who ask meanwhile, so two neighbours may ask each other at once.
      (this.poll ?? this.startPoll(nowMs)).requests.set(source, offer);
    }
  }

  private grant(
    message: Message,
    destination: number,
    cid: number | undefined,
    nowMs: number,
  ): void {
    if (cid === undefined) return this.send({ message: Message.Reject, destination });
    this.inbound.bind({ message, destination, source: this.address, cid }, nowMs);
    this.send({ message, destination, cid });
  }

  private startPoll(nowMs: number): Poll {
    return (this.poll = { startedMs: nowMs, sent: 0, used: 0n, requests: new Map() });
  }

  private endPoll({ used, requests }: Poll, nowMs: number): void {
    this.poll = undefined;
    const free = (): CidMap => ALL_CIDS & ~used & ~this.knownLongCids(nowMs);
    for (const [source, offer] of requests)
      this.grant(Message.LongAccept, source, lowest(offer & free()), nowMs);
    for (const neighbour of this.outbound.all()) {
      if (neighbour.request !== 'polling') continue;
      const preferred = preferredForLong(this.address, neighbour.address);
      this.ask(neighbour, Message.LongRequest, free(), preferred, nowMs);
    }
  }

  private ownLongCids(nowMs: number): CidMap {
    const pairs = [...this.outbound.all(), ...this.inbound.contexts(nowMs)];
    return mapOf(pairs.map(({ longCid }) => longCid));
  }

  private knownLongCids(nowMs: number): CidMap {
    const heard = this.heardMs.map((ms, cid) => (nowMs - ms < IDLE_MS ? cid : undefined));
    return this.ownLongCids(nowMs) | mapOf(heard);
  }

  private send(frame: Omit<ControlFrame, 'source'>): void {
    if (this.queue.length < MAX_WAITING) this.queue.push({ ...frame, source: this.address });
  }
}

/** The polls divide the time evenly, so the last has a share for its answers too. */
function dueOf({ startedMs, sent }: Poll): number {
  return startedMs + Math.round((sent * POLL_MS) / TRIES);
}
