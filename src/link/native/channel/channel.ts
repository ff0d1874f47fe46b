import type { ChannelKind, FlowSummary } from '../../../codec/scheme.ts';
import { readU16 } from '../../../packet/bytes.ts';
import { TrafficClass } from '../../../queue/classes.ts';
import type { Counters } from '../../core/status.ts';
import type { NativeContext } from '../instance/context.ts';
import { guardSeedOf } from '../instance/ids.ts';
import { Sealer, Verifier } from '../seal/seal.ts';
import { PLAIN_SEED } from '../wire/checks.ts';
import { laneOctet, Scope, SEQUENCE_MASK } from '../wire/format.ts';
import { ABSENT, type Frame } from '../wire/frame.ts';
import { ownParameters, type Parameters } from '../wire/parameters.ts';
import { Envelopes } from './envelopes.ts';
import { type Origin, type ReceivePath, Receiver } from './receiver.ts';
import { Sender, type SendPath } from './sender.ts';

export interface Paths {
  readonly outbound: SendPath;
  readonly inbound: ReceivePath;
}

/** What a channel needs of the peer at its other end. */
export interface ChannelPeer extends Origin {
  readonly paths: Paths;
}

/**
 * Both directions of one stream of frames, each carrying the other's feedback. A lane has contexts,
 * sequence numbers and counters of its own, so its frames may overtake those of another.
 */
export interface Lane {
  readonly sender: Sender;
  readonly receiver: Receiver;
  /** With a key, for the frames of this session. */
  readonly verifier?: Verifier;
}

interface SessionIds {
  readonly localId: string;
  readonly remoteId: string;
}

/** What two stations have between them: the default lane, and in a session one for each class. */
export class Channel {
  readonly main: Lane;
  /** By class. Each opens with its first frame, in either direction. */
  private readonly lanes: (Lane | undefined)[] = [];
  private isSending = true;

  /**
   * It receives at once. A session's has yet to be started. Without a session it takes the other
   * end's settings to be the same as ours.
   */
  constructor(
    private readonly context: NativeContext,
    private readonly peer: ChannelPeer,
    private readonly ids?: SessionIds,
    private readonly stampSealer?: Sealer,
  ) {
    const { selective, key } = context.settings;
    this.main = this.lanes[TrafficClass.Default] = this.open(TrafficClass.Default);
    if (ids) return;
    const { sender, receiver } = this.main;
    // From 0, the first frames after a restart could be taken for duplicates of those before it.
    sender.envelopes.sequence = readU16(context.io.randomBytes(2), 0) & SEQUENCE_MASK;
    // A foreign peer may not take segments. Where a long packet can go as it was, it need not.
    sender.start(receiver.parameters, !selective || key !== undefined);
  }

  lane(trafficClass: TrafficClass): Lane {
    return (this.lanes[trafficClass] ??= this.open(trafficClass, this.main));
  }

  /** Undefined if the frame names a lane of another session. */
  laneOf(frame: Frame): Lane | undefined {
    if (frame.lane === ABSENT) return this.main;
    const { trafficClass } = frame;
    const isOurs = this.ids && frame.lane === laneOctet(trafficClass, this.main.receiver.guardSeed);
    return isOurs ? this.lane(trafficClass) : undefined;
  }

  /** The other end has said how it receives. */
  start(parameters: Parameters): void {
    for (const { sender } of this.opened) sender.start(parameters);
  }

  /** Changes how this end receives, before the other has compressed anything. */
  retune(parameters: Parameters): void {
    for (const { sender, receiver } of this.opened) {
      receiver.retune(parameters);
      // Feedback may have to go out before the other direction has settled.
      if (!sender.parameters) sender.envelopes.guarded = parameters.guard;
    }
  }

  flush(): void {
    for (const { sender } of this.opened) sender.flush();
  }

  stopSending(): void {
    this.isSending = false;
    for (const { sender } of this.opened) sender.close();
  }

  close(): void {
    this.stopSending();
    for (const { receiver } of this.opened) receiver.close();
  }

  get heldPackets(): number {
    return this.opened.reduce((sum, { sender }) => sum + sender.heldPackets, 0);
  }

  flows(): FlowSummary[] {
    return this.opened.flatMap(({ sender }) => sender.flows());
  }

  addTo(counters: Counters): void {
    for (const { sender, receiver } of this.opened) {
      sender.addTo(counters);
      receiver.addTo(counters);
    }
  }

  private get opened(): Lane[] {
    return this.lanes.filter((lane) => lane !== undefined);
  }

  /** A later lane takes after `main`, whatever a reload has done to the settings since. */
  private open(trafficClass: TrafficClass, main?: Lane): Lane {
    const { context, peer, ids } = this;
    const { medium, key } = context.settings;
    const kind: ChannelKind = ids ? 'negotiated' : 'fixed';
    const scheme = main?.sender.scheme ?? context.settings.scheme;
    const parameters = main?.receiver.parameters ?? ownParameters(context.settings, kind);
    // The order of the IDs gives the direction, so that a frame cannot be turned back on its sender.
    const binding = (from: string, to: string): Uint8Array =>
      Buffer.from(from + to + (main ? `0${trafficClass}` : ''), 'hex');
    const seedOf = (id?: string): number =>
      id ? guardSeedOf(id) ^ (main ? (1 + trafficClass) << 8 : 0) : PLAIN_SEED;

    const sealer =
      key && ids && new Sealer(context, Scope.Session, binding(ids.localId, ids.remoteId));
    const verifier = key && ids && new Verifier(context, 0, binding(ids.remoteId, ids.localId));
    const envelopes = new Envelopes(medium, peer.account, peer.address, sealer ?? this.stampSealer);
    envelopes.guarded = parameters.guard;
    envelopes.guardSeed = seedOf(ids?.remoteId);
    envelopes.trafficClass = trafficClass;
    if (main) envelopes.lane = laneOctet(trafficClass, envelopes.guardSeed);

    const { outbound, inbound } = peer.paths;
    const there = { kind, source: medium.address, destination: peer.address };
    const back = { kind, source: peer.address, destination: medium.address };
    const seed = seedOf(ids?.localId);
    const sender = new Sender(context, outbound, envelopes, scheme, there);
    const receiver = new Receiver(context, inbound, peer, scheme, back, parameters, seed, sender);
    if (!this.isSending) sender.close();
    else if (main?.sender.parameters) sender.start(main.sender.parameters);
    return { sender, receiver, verifier };
  }
}
