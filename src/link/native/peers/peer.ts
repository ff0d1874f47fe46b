import { sameBytes } from '../../../packet/bytes.ts';
import type { Prefix } from '../../../packet/prefix.ts';
import { Account } from '../../core/context.ts';
import { Counters, type PeerStatus } from '../../core/status.ts';
import { Channel, type Paths } from '../channel/channel.ts';
import { Envelopes } from '../channel/envelopes.ts';
import { GroupReceiver, type GroupSender } from '../channel/group.ts';
import type { Sender } from '../channel/sender.ts';
import type { NativeContext } from '../instance/context.ts';
import { Authenticator } from '../seal/authenticator.ts';
import { Sealer } from '../seal/seal.ts';
import { Negotiation } from '../session/negotiation.ts';
import type { SessionPeer } from '../session/session.ts';
import type { ControlMessage } from '../wire/control.ts';
import { Scope } from '../wire/format.ts';
import type { Reassembler } from '../wire/fragments.ts';
import type { Announcement } from '../wire/options.ts';
import { describe } from '../wire/parameters.ts';
import { Backlog } from './backlog.ts';

export interface PeerPaths extends Paths {
  /** Tries the packets that wait for the peer again. */
  resume(peer: Peer): void;
  /** Drops the packets that are queued for a peer that is no longer one. */
  discard(peer: Peer): void;
}

/** What a peer needs of the table that it is in. */
export interface PeerTable {
  readonly paths: PeerPaths;
  readonly group: GroupSender;
  allowsSource(peer: Peer, bytes: Uint8Array, start: number, end: number): boolean;
  /** The addresses that the peer announces are new. */
  reindex(): void;
}

/** One neighbour: its address, its channel, and how far negotiation with it has come. */
export class Peer implements SessionPeer {
  readonly account: Account;
  readonly paths: PeerPaths;
  readonly address: Uint8Array;
  resolved = false;
  routes: readonly Prefix[] = [];
  announcedAddresses: readonly Uint8Array[] = [];
  /** Undefined on a fixed channel. */
  readonly negotiation: Negotiation | undefined;
  /** For the frames that belong to no channel. */
  readonly envelopes: Envelopes;
  /** Only with a key. */
  readonly authenticator: Authenticator | undefined;
  readonly groupReceiver: GroupReceiver;
  readonly backlog: Backlog;
  /** For control messages, once one has come in fragments. */
  reassembler: Reassembler | undefined;
  lastBeacon: string | undefined;

  private fixed: Channel | undefined;
  private readonly stampSealer: Sealer | undefined;
  private lastHeardMs = -Infinity;

  constructor(
    private readonly context: NativeContext,
    private readonly table: PeerTable,
    readonly name: string,
    readonly discovered: boolean,
  ) {
    const { medium, key, negotiate } = context.settings;
    const account = (this.account = new Account(context, name));
    this.paths = table.paths;
    this.address = new Uint8Array(medium.addressLength);
    const sealer = key && new Sealer(context, Scope.Control);
    this.envelopes = new Envelopes(medium, account, this.address, sealer);
    this.authenticator = key && new Authenticator(context);
    this.groupReceiver = new GroupReceiver(context, this);
    this.backlog = new Backlog(context, account, () =>
      this.resolved ? (this.negotiation?.roundTrip.timeoutMs ?? 0) : 0,
    );
    this.negotiation = negotiate ? new Negotiation(context, this) : undefined;
    this.stampSealer = key && new Sealer(context, Scope.Stamped);
    this.fixed = negotiate ? undefined : new Channel(context, this, undefined, this.stampSealer);
  }

  setAddress(address: Uint8Array): void {
    if (this.resolved && sameBytes(address, 0, this.address, 0, address.length)) return;
    // It may be another machine, even one with which we have another channel.
    this.negotiation?.forgetSession();
    this.closeFixed();
    this.groupReceiver.close();
    this.address.set(address);
    this.resolved = true;
    if (this.negotiation) this.negotiation.wake();
    else this.renewChannel();
    this.paths.resume(this);
  }

  /** Undefined unless the peer is known to be ready for a channel's frames. */
  get sender(): Sender | undefined {
    return this.negotiation ? this.negotiation.sender : this.fixed?.main.sender;
  }

  /** Whether it has named a scheme other than ours. */
  get isIncompatible(): boolean {
    const parameters = this.channel?.main.sender.parameters;
    return parameters !== undefined && !parameters.scheme;
  }

  /** Where its frames go. */
  get channel(): Channel | undefined {
    return this.negotiation ? this.negotiation.channel : this.fixed;
  }

  sendControl(message: ControlMessage): void {
    if (this.resolved) this.paths.outbound.sendControl(this.envelopes, message);
  }

  maySendFrom(bytes: Uint8Array, start: number, end: number): boolean {
    return this.table.allowsSource(this, bytes, start, end);
  }

  heard(): void {
    this.lastHeardMs = this.context.nowMs;
    this.negotiation?.heard();
  }

  // What is exchanged beside the parameters.

  facts(): Omit<Announcement, 'parameters'> {
    return {
      groupCounter: this.table.group.sealer?.counter,
      addresses: this.context.settings.addresses.map(({ address }) => address),
    };
  }

  learn({ groupCounter, addresses = [] }: Announcement, remoteId: string): void {
    if (groupCounter !== undefined) this.authenticator?.expectBroadcasts(remoteId, groupCounter);
    if (!this.discovered || addresses.join(' ') === this.announcedAddresses.join(' ')) return;
    this.announcedAddresses = addresses;
    this.table.reindex();
  }

  acknowledged(): void {
    this.table.group.reset();
  }

  // Upkeep.

  get heldPackets(): number {
    return this.backlog.length + (this.channel?.heldPackets ?? 0);
  }

  /** The settings that channels are made from have changed. */
  renewChannel(): void {
    if (this.negotiation) return this.negotiation.renegotiate();
    this.closeFixed();
    this.fixed = new Channel(this.context, this, undefined, this.stampSealer);
  }

  close(): void {
    this.negotiation?.close();
    this.closeFixed();
    this.groupReceiver.close();
    this.backlog.clear();
    this.paths.discard(this);
  }

  private closeFixed(): void {
    this.fixed?.close();
    this.fixed = undefined;
  }

  status(): PeerStatus {
    const { name, discovered, routes, resolved, negotiation, channel } = this;
    const counters = new Counters().add(this.account);
    channel?.addTo(counters);
    this.groupReceiver.addTo(counters);
    const ifEver = (atMs: number): number | undefined => (atMs > -Infinity ? atMs : undefined);
    const unused = this.isIncompatible ? { scheme: undefined } : {};
    const [sending, receiving] = [
      channel?.main.sender.parameters,
      channel?.main.receiver.parameters,
    ].map((half) => half && describe(this.context.settings.scheme, { ...half, ...unused }));
    return {
      name,
      address: resolved ? this.address.slice() : undefined,
      discovered,
      routes,
      state: resolved ? (negotiation?.state ?? 'fixed') : 'unresolved',
      lastHeardMs: ifEver(negotiation?.lastHeardMs ?? this.lastHeardMs),
      lastFeedbackMs: ifEver(this.account.lastFeedbackMs),
      roundTripMs: this.account.roundTripMs,
      restarts: negotiation?.restarts ?? 0,
      sending,
      receiving,
      counters,
    };
  }
}
