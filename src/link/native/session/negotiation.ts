// How two ends come to share a session, and how they know that the other is still there.
//
//   A                                  B
//   Hello(a)              ------>      keeps no state
//   commits               <------      Offer(b, a)
//   Echo-Request(a, b)    ------>      commits, and opens the session
//   opens the session     <------      Configure-Request(b, a) ...
//
// An end commits only on seeing an ID that it has never used before, so no old message can disturb
// a session. On committing it stops sending on the old channel. It goes on receiving there until a
// message shows that the other end has committed too: as the link keeps order, every frame before
// that message is the old channel's, and every frame after it the new one's.
import type { Channel } from '../channel/channel.ts';
import type { Sender } from '../channel/sender.ts';
import type { PeerEventType } from '../../core/events.ts';
import type { NativeContext } from '../instance/context.ts';
import type { PeerState } from '../../core/status.ts';
import { Code, type ControlMessage, NO_OPTIONS } from '../wire/control.ts';
import { instanceOf, NO_ID } from '../instance/ids.ts';
import { Duplicates } from './duplicates.ts';
import { Liveness } from './liveness.ts';
import { RetryTimer } from './retry-timer.ts';
import { RoundTrip } from './round-trip.ts';
import { type SessionPeer, Session } from './session.ts';

/** For this long a Hello shows that the neighbour runs rohcd, even if no session comes of it. */
const HELLO_MEMORY_MS = 60_000;

/** From this round trip on, a message that only insures against loss is not worth its time. */
const SPARING_ROUND_TRIP_MS = 700;

const ANSWERS = [Code.ConfigureAck, Code.ConfigureNak, Code.EchoReply];

interface Commitment {
  readonly localId: string;
  readonly remoteId: string;
  /** With a key: that of the last control message, each of which must exceed the one before. */
  counter: number;
  /** A session message has shown that the peer has committed too. */
  confirmed: boolean;
}

export class Negotiation {
  /** Where frames from the peer go. It outlives its session until the next one opens. */
  channel: Channel | undefined;
  restarts = 0;
  readonly roundTrip: RoundTrip;

  private nextId: string;
  private commitment: Commitment | undefined;
  private session: Session | undefined;
  private wantsNewSession = false;
  /** There is a sign that the peer has lost the session, but no proof. */
  private doubted = false;
  private silent = false;
  private helloHeardMs = -Infinity;
  /** When `nextId` was first sent in a Hello, and in an Offer to the last who asked. */
  private firstHelloMs = Infinity;
  private firstOffer: { readonly to: string; readonly atMs: number } | undefined;
  private remoteInstance: string | undefined;
  private readonly retries: RetryTimer;
  private readonly duplicates: Duplicates;
  private readonly liveness: Liveness;

  constructor(
    private readonly context: NativeContext,
    private readonly peer: SessionPeer,
  ) {
    this.nextId = context.ids.next();
    this.roundTrip = new RoundTrip(context, peer.account);
    this.retries = new RetryTimer(context, this.roundTrip, () => this.sendWhatIsDue());
    this.duplicates = new Duplicates(context, this.roundTrip);
    this.liveness = new Liveness(context, peer.account, this.roundTrip);
  }

  get lastHeardMs(): number {
    return this.liveness.lastHeardMs;
  }

  /** Undefined unless the peer is known to be ready for compressed packets. */
  get sender(): Sender | undefined {
    const sender = this.session?.channel.main.sender;
    return sender?.parameters && !this.doubted ? sender : undefined;
  }

  /** Whether the peer is known to have our facts. */
  get acknowledged(): boolean {
    return this.session !== undefined && this.session.acknowledged && !this.doubted;
  }

  get answered(): boolean {
    return !!this.commitment || this.context.nowMs - this.helloHeardMs < HELLO_MEMORY_MS;
  }

  get state(): PeerState {
    if (!this.answered) return 'unanswered';
    if (this.commitment && this.liveness.isSilent) return 'silent';
    if (this.sender && !this.sender.compressor) return 'incompatible';
    return this.sender && this.acknowledged ? 'up' : 'negotiating';
  }

  /** Starts, or starts over without backoff. On a settled session, it asks for a sign of life. */
  wake(): void {
    this.retries.reset();
    if (this.settled) this.sendEcho();
    this.sendWhatIsDue();
  }

  /** The peer may not know us: it has just started, or has answered our frame as a stranger's. */
  receiveBeacon(beacon: ControlMessage): void {
    if (this.duplicates.shouldAnswer(beacon) && !this.retries.hasJustTried) this.wake();
  }

  /** Traffic shows that an answer is wanted. */
  hurry(urgent: boolean): void {
    if (!this.settled) this.retries.hurry(urgent);
  }

  /** The peer has sent a frame of a session that we do not have. */
  refused(heldPackets = true): void {
    if (!this.settled) this.retries.prompt(heldPackets);
  }

  /** The present session carries on until the new one is there. */
  renegotiate(): void {
    this.wantsNewSession = true;
    this.wake();
  }

  /** Our facts have changed. */
  announce(): void {
    this.session?.reviseRequest();
    this.wake();
  }

  heard(): void {
    this.liveness.heard();
    if (!this.silent) return;
    this.silent = false;
    this.report('peer_back');
  }

  /** `counter` is the seal's; undefined without a key. */
  receive(message: ControlMessage, counter: number | undefined): void {
    if (this.context.ids.isOwn(message.sender)) return this.peer.account.drop('replayed');
    if (message.code === Code.Hello) return this.receiveHello(message, counter === undefined);
    if (message.code === Code.Offer) return this.receiveOffer(message, counter === undefined);

    if (message.receiver === this.nextId) {
      if (this.firstOffer?.to === message.sender)
        this.roundTrip.answeredSince(this.firstOffer.atMs);
      this.commit(message.sender);
    }
    const { commitment } = this;
    if (commitment?.localId !== message.receiver || commitment.remoteId !== message.sender) {
      return this.receiveStale(message);
    }
    if (counter !== undefined) {
      if (counter <= commitment.counter) return this.peer.account.drop('replayed');
      commitment.counter = counter;
    }
    this.receiveInSession(message, commitment);
  }

  /** Tells the peer, and stops. */
  close(): void {
    this.session?.channel.stopSending();
    if (this.commitment) {
      this.send(Code.TerminateRequest, this.commitment.localId, this.commitment.remoteId);
    }
    this.forgetSession();
    this.retries.timer.cancel();
  }

  forgetSession(): void {
    this.channel?.close();
    this.channel = this.session = this.commitment = undefined;
    this.helloHeardMs = -Infinity;
  }

  private get settled(): boolean {
    return this.acknowledged && !this.wantsNewSession;
  }

  private receiveHello(hello: ControlMessage, unkeyed: boolean): void {
    if (hello.sender === this.commitment?.remoteId) return;
    this.offer(hello);
    // With a key this may be a replay, which must have no effect. Without, it is worth acting on:
    // uncompressed packets reach a restarted peer a round trip sooner than a new session would.
    if (!unkeyed) return;
    this.helloHeardMs = this.context.nowMs;
    this.doubtSession();
  }

  private doubtSession(): void {
    if (!this.session || this.doubted) return;
    this.session.channel.flush();
    this.doubted = true;
    this.retries.reset();
    this.retries.tried();
  }

  private receiveOffer({ identifier, sender, receiver }: ControlMessage, unkeyed: boolean): void {
    const { commitment } = this;
    if (receiver === this.nextId) {
      this.roundTrip.answered(identifier);
      this.roundTrip.answeredSince(this.firstHelloMs);
      this.commit(sender);
      this.heard();
      if (this.context.settings.key && !this.channel) this.requestEarly();
      else this.wake();
    } else if (receiver === commitment?.localId && sender !== commitment.remoteId) {
      // The ID that we committed to is gone: the peer has restarted, or has used it for another.
      if (!commitment.confirmed) {
        if (this.session) this.forgetSession();
        this.commitment = undefined;
        this.wake();
      } else if (unkeyed) this.doubtSession();
    }
  }

  /**
   * With a key, packets wait for the session. If there is no old channel to go on reading, it can
   * open at once, since the seal keeps out the frames of any other. That spares an exchange.
   */
  private requestEarly(): void {
    this.open().sendRequest();
    this.retries.reset();
    this.retries.tried();
  }

  private receiveStale(message: ControlMessage): void {
    this.peer.account.drop('not_negotiated');
    if (message.code === Code.EchoRequest) this.offer(message);
    this.refused(false);
  }

  private offer(question: ControlMessage): void {
    if (!this.duplicates.shouldAnswer(question, this.nextId)) return;
    const { sender: to, identifier } = question;
    if (this.firstOffer?.to !== to) this.firstOffer = { to, atMs: this.context.nowMs };
    this.send(Code.Offer, this.nextId, to, identifier);
  }

  private receiveInSession(message: ControlMessage, commitment: Commitment): void {
    this.heard();
    commitment.confirmed = true;
    this.doubted = false;
    if (message.code === Code.TerminateRequest) {
      this.forgetSession();
      this.report('peer_left');
      this.retries.reset();
      return this.retries.tried();
    }
    if (ANSWERS.includes(message.code)) this.roundTrip.answered(message.identifier);
    const opening = !this.session;
    const session = this.session ?? this.open();
    const isWaiting = !session.acknowledged && this.roundTrip.estimateMs >= SPARING_ROUND_TRIP_MS;
    // Our request is answer enough.
    const sparesReply = isWaiting && message.code === Code.EchoRequest;
    if ((!sparesReply && session.receive(message)) || opening) {
      this.retries.reset();
      this.sendWhatIsDue();
    } else if (isWaiting) {
      this.retries.defer();
    }
  }

  private open(): Session {
    const { context, peer, roundTrip, duplicates } = this;
    const { localId, remoteId } = this.commitment!;
    this.channel?.close();
    this.session = new Session(context, peer, roundTrip, duplicates, localId, remoteId);
    this.channel = this.session.channel;
    return this.session;
  }

  private commit(remoteId: string): void {
    this.session?.channel.stopSending();
    this.session = undefined;
    this.commitment = { localId: this.nextId, remoteId, counter: 0, confirmed: false };
    this.nextId = this.context.ids.next();
    this.firstHelloMs = Infinity;
    this.firstOffer = undefined;
    this.wantsNewSession = this.doubted = false;
    const instance = instanceOf(remoteId);
    if (this.remoteInstance !== undefined && this.remoteInstance !== instance) {
      this.silent = false;
      this.restarts++;
      this.report('peer_restarted');
    }
    this.remoteInstance = instance;
  }

  private sendWhatIsDue(): void {
    if (!this.silent && this.state === 'silent') {
      this.silent = true;
      this.report('peer_silent');
    }
    if (this.settled) return this.keepAlive();
    const session = this.commitment?.confirmed ? this.session : undefined;
    if (!this.commitment || this.wantsNewSession) this.sendHello();
    else if (!session || this.doubted) this.sendEcho();
    else session.sendRequest();
    this.liveness.asked();
    // In a session the peer may be waiting for our request, and has no way to ask for it.
    this.retries.tried(!session);
  }

  private keepAlive(): void {
    const { localId, remoteId } = this.commitment!;
    this.retries.timer.set(this.liveness.check(localId > remoteId, () => this.sendEcho()));
  }

  private sendHello(): void {
    this.firstHelloMs = Math.min(this.firstHelloMs, this.context.nowMs);
    this.send(Code.Hello, this.nextId, NO_ID, this.roundTrip.ask());
  }

  private sendEcho(): void {
    const { localId, remoteId } = this.commitment!;
    this.send(Code.EchoRequest, localId, remoteId, this.roundTrip.ask());
  }

  private send(code: Code, sender: string, receiver: string, identifier = 0): void {
    this.peer.sendControl({ code, identifier, sender, receiver, options: NO_OPTIONS });
  }

  private report(type: PeerEventType): void {
    this.context.report({ type, peer: this.peer.name });
  }
}
