import { type Channel, type FarEnd, openSessionChannel } from '../channel/channel.ts';
import type { SchemeOptions } from '../scheme.ts';
import type { Station } from '../station.ts';
import { Code, type ControlMessage, NO_OPTIONS, optionRoom } from '../wire/control.ts';
import { Scope, sealLength } from '../wire/format.ts';
import { type Announcement, readOptions, writeOptions } from '../wire/options.ts';
import { acceptable, ownParameters, type Parameters, settle } from './parameters.ts';

/** What negotiation needs of the peer that it is for. */
export interface Partner extends FarEnd {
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
  private identifier = 1;
  // Both are kept as they were, whatever a reload does, so that a repeated request gets the same answer.
  private readonly limits: Parameters;
  private readonly local: SchemeOptions;

  constructor(
    private readonly station: Station,
    private readonly partner: Partner,
    private readonly localId: string,
    private readonly remoteId: string,
  ) {
    this.limits = ownParameters(station.settings, station.scheme);
    this.local = station.settings.rohc;
    this.channel = openSessionChannel(station, partner, localId, remoteId, this.limits);
  }

  sendRequest(): void {
    const announcement = { parameters: this.channel.receiver.parameters, ...this.partner.facts() };
    this.send(Code.ConfigureRequest, this.identifier, this.encode(announcement));
  }

  /** Makes the next request a new one. */
  reviseRequest(): void {
    this.identifier = (this.identifier + 1) & 0xff;
    this.acknowledged = false;
  }

  /** Returns true if our request is settled or has changed. */
  receive(message: ControlMessage): boolean {
    const answersUs = message.identifier === this.identifier && !this.acknowledged;
    switch (message.code) {
      case Code.ConfigureRequest:
        this.answerRequest(message);
        return false;
      case Code.ConfigureAck:
        if (!answersUs) return false;
        this.acknowledged = true;
        this.partner.acknowledged();
        return true;
      case Code.ConfigureNak:
        return answersUs && this.narrow(message);
      case Code.EchoRequest:
        this.send(Code.EchoReply, message.identifier, NO_OPTIONS);
        return false;
      default:
        return false;
    }
  }

  private answerRequest({ identifier, options }: ControlMessage): void {
    const { partner, limits } = this;
    const announcement = this.decode(options);
    if (!announcement) return;
    const { parameters } = announcement;
    if (!acceptable(parameters, limits)) {
      const counterOffer = this.encode({ parameters: settle(parameters, limits) });
      return this.send(Code.ConfigureNak, identifier, counterOffer);
    }
    this.send(Code.ConfigureAck, identifier, options);
    if (!this.channel.sender.parameters) {
      this.channel.sender.start(parameters, this.local);
      this.station.report({ type: 'peer_up', peer: partner.name, parameters });
    }
    partner.learn(announcement, this.remoteId);
  }

  private narrow({ options }: ControlMessage): boolean {
    const { receiver, sender } = this.channel;
    const counterOffer = this.decode(options)?.parameters;
    if (!counterOffer || acceptable(receiver.parameters, counterOffer)) return false;
    receiver.retune(settle(receiver.parameters, counterOffer));
    // Feedback may have to go out before the other direction has settled.
    if (!sender.parameters) sender.framer.guarded = receiver.parameters.guard;
    this.reviseRequest();
    return true;
  }

  private encode(announcement: Announcement): Uint8Array {
    const { mtu, key } = this.station.settings;
    return writeOptions(announcement, optionRoom(mtu - (key ? sealLength(Scope.Control) : 0)));
  }

  private decode(options: Uint8Array): Announcement | undefined {
    const announcement = readOptions(options);
    if (!announcement) this.partner.account.drop('malformed_frame');
    return announcement;
  }

  private send(code: Code, identifier: number, options: Uint8Array): void {
    const { localId: sender, remoteId: receiver } = this;
    this.partner.sendControl({ code, identifier, sender, receiver, options });
  }
}
