import type { Scheme } from '../../../codec/scheme.ts';
import { Channel, type ChannelPeer } from '../channel/channel.ts';
import type { NativeContext } from '../instance/context.ts';
import { Code, type ControlMessage, NO_OPTIONS, optionRoom } from '../wire/control.ts';
import { Scope, sealLength } from '../wire/format.ts';
import { type Announcement, readOptions, writeOptions } from '../wire/options.ts';
import { acceptable, describe, type Parameters, settle } from '../wire/parameters.ts';
import { UNFRAGMENTED_MTU } from '../wire/sizes.ts';
import type { Duplicates } from './duplicates.ts';
import type { RoundTrip } from './round-trip.ts';

/** What negotiation needs of the peer that it is for. */
export interface SessionPeer extends ChannelPeer {
  readonly name: string;
  sendControl(message: ControlMessage): void;
  /** What our Configure-Requests say beside the parameters. */
  facts(): Omit<Announcement, 'parameters'>;
  /** Its Configure-Request has been accepted, not necessarily for the first time. */
  learn(announcement: Announcement, remoteId: string): void;
  /** It has accepted ours. */
  acknowledged(): void;
}

/**
 * The exchange of RFC 1661 §5.1 to §5.3, once for each direction, between two ends that have agreed
 * on a pair of IDs.
 *
 * An end is ready to receive what it asks for before it asks. So the other may compress as soon as
 * it has sent its Ack, and no packet is lost if the Ack is.
 */
export class Session {
  readonly channel: Channel;
  /** Whether our Configure-Request has been acknowledged. */
  acknowledged = false;
  /** Those under which the present request has been sent. */
  private readonly identifiers = new Set<number>();
  // Both are kept as they were, whatever a reload does, so that a repeated request gets the same answer.
  private readonly limits: Parameters;
  private readonly scheme: Scheme;

  constructor(
    private readonly context: NativeContext,
    private readonly peer: SessionPeer,
    private readonly roundTrip: RoundTrip,
    private readonly duplicates: Duplicates,
    private readonly localId: string,
    private readonly remoteId: string,
  ) {
    this.channel = new Channel(context, peer, { localId, remoteId });
    this.limits = this.channel.main.receiver.parameters;
    this.scheme = context.settings.scheme;
  }

  sendRequest(): void {
    const announcement = {
      parameters: this.channel.main.receiver.parameters,
      ...this.peer.facts(),
    };
    const identifier = this.roundTrip.ask();
    this.identifiers.add(identifier);
    this.send(Code.ConfigureRequest, identifier, this.encode(announcement));
  }

  /** Makes the next request a new one. */
  reviseRequest(): void {
    this.identifiers.clear();
    this.acknowledged = false;
  }

  /** Returns true if our request is settled or has changed. */
  receive(message: ControlMessage): boolean {
    const answersUs = this.identifiers.has(message.identifier) && !this.acknowledged;
    switch (message.code) {
      case Code.ConfigureRequest:
        if (this.duplicates.shouldAnswer(message)) this.answerRequest(message);
        return false;
      case Code.ConfigureAck:
        if (!answersUs) return false;
        this.acknowledged = true;
        this.peer.acknowledged();
        return true;
      case Code.ConfigureNak:
        return answersUs && this.narrow(message);
      case Code.EchoRequest:
        if (this.duplicates.shouldAnswer(message)) {
          this.send(Code.EchoReply, message.identifier, NO_OPTIONS);
        }
        return false;
      default:
        return false;
    }
  }

  private answerRequest({ identifier, options }: ControlMessage): void {
    const { peer, limits, scheme } = this;
    const announcement = this.decode(options);
    if (!announcement) return;
    const { parameters } = announcement;
    // Without a scheme in common there is nothing to settle, and packets cross uncompressed.
    if (parameters.scheme && !acceptable(scheme, parameters, limits)) {
      const counterOffer = this.encode({ parameters: settle(scheme, parameters, limits) });
      return this.send(Code.ConfigureNak, identifier, counterOffer);
    }
    this.send(Code.ConfigureAck, identifier, options);
    if (!this.channel.main.sender.parameters) {
      this.channel.start(parameters);
      this.context.report(
        parameters.scheme
          ? { type: 'peer_up', peer: peer.name, parameters: describe(scheme, parameters) }
          : { type: 'peer_incompatible', peer: peer.name },
      );
    }
    peer.learn(announcement, this.remoteId);
  }

  private narrow({ options }: ControlMessage): boolean {
    const { receiver } = this.channel.main;
    const counterOffer = this.decode(options)?.parameters;
    if (!counterOffer?.scheme || acceptable(this.scheme, receiver.parameters, counterOffer))
      return false;
    this.channel.retune(settle(this.scheme, receiver.parameters, counterOffer));
    this.reviseRequest();
    return true;
  }

  private encode(announcement: Announcement): Uint8Array {
    const { medium, key } = this.context.settings;
    const room = Math.max(medium.mtu, UNFRAGMENTED_MTU) - (key ? sealLength(Scope.Control) : 0);
    return writeOptions(this.scheme, announcement, optionRoom(room));
  }

  private decode(options: Uint8Array): Announcement | undefined {
    const announcement = readOptions(this.scheme, options);
    if (!announcement) this.peer.account.drop('malformed_frame');
    return announcement;
  }

  private send(code: Code, identifier: number, options: Uint8Array): void {
    const { localId: sender, remoteId: receiver } = this;
    this.peer.sendControl({ code, identifier, sender, receiver, options });
  }
}
