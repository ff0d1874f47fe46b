import { sameBytes } from '../packet/bytes.ts';
import { Backlog, Cargo } from './backlog.ts';
import { type Channel, openFixedChannel } from './channel/channel.ts';
import { Framer, wireBytes } from './channel/framer.ts';
import { GroupReceiver, type GroupSender } from './channel/group.ts';
import { lowCounterOf, Sealer } from './channel/seal.ts';
import type { Sender } from './channel/sender.ts';
import { faultOf, Gate } from './gate.ts';
import { Inlet, type Origin } from './inlet.ts';
import { addressSize } from './ip.ts';
import { Negotiation } from './session/negotiation.ts';
import type { Partner } from './session/session.ts';
import type { Prefix } from './settings.ts';
import { Account, type Station } from './station.ts';
import { Counters, type PeerStatus } from './status.ts';
import { isHeaderImplied } from './tap.ts';
import { Code, type ControlMessage, readControl } from './wire/control.ts';
import { ETHERNET_HEADER_LENGTH, isGroupMac, MAC_LENGTH } from './wire/ethernet.ts';
import { FirstOctet, Scope } from './wire/format.ts';
import { ABSENT, type Frame, FrameKind } from './wire/frame.ts';
import type { Announcement } from './wire/options.ts';

/** What a peer needs of the table that it is in. */
export interface Directory {
  readonly group: GroupSender;
  allowsSource(peer: Peer, bytes: Uint8Array, start: number, end: number): boolean;
  /** The peer's TAP address, or the addresses that it announces, are new. */
  reindex(): void;
}

/** One neighbour: how packets get to it in its present state, and what becomes of its frames. */
export class Peer implements Partner, Origin {
  readonly account: Account;
  readonly mac = new Uint8Array(MAC_LENGTH);
  resolved = false;
  tapMac: Uint8Array | undefined;
  routes: readonly Prefix[] = [];
  announcedAddresses: readonly Uint8Array[] = [];
  readonly delivery: Inlet;
  /** Undefined on a fixed channel. */
  readonly negotiation: Negotiation | undefined;

  private fixed: Channel | undefined;
  private readonly stampSealer: Sealer | undefined;
  /** For the frames that belong to no channel. */
  private readonly framer: Framer;
  private readonly gate: Gate | undefined;
  private readonly groupReceiver: GroupReceiver;
  private readonly backlog: Backlog;
  private lastHeardMs = -Infinity;
  private lastBeacon: string | undefined;

  constructor(
    private readonly station: Station,
    private readonly directory: Directory,
    readonly name: string,
    readonly discovered: boolean,
  ) {
    const { key, negotiate } = station.settings;
    const account = (this.account = new Account(station, name));
    this.delivery = new Inlet(station, this, false);
    this.framer = new Framer(station, account, this.mac, key && new Sealer(station, Scope.Control));
    this.gate = key && new Gate(station);
    this.groupReceiver = new GroupReceiver(station, account, new Inlet(station, this, true));
    this.backlog = new Backlog(station, account);
    this.negotiation = negotiate ? new Negotiation(station, this) : undefined;
    this.stampSealer = key && new Sealer(station, Scope.Stamped);
    this.fixed = negotiate ? undefined : openFixedChannel(station, this, this.stampSealer);
  }

  setMac(mac: Uint8Array): void {
    if (this.resolved && sameBytes(mac, 0, this.mac, 0, MAC_LENGTH)) return;
    // It may be another machine, even one with which we have another channel.
    this.negotiation?.forgetSession();
    if (this.fixed) this.renewChannel();
    this.groupReceiver.close();
    this.mac.set(mac);
    this.resolved = true;
    if (this.station.settings.carrier === 'ethernet') this.tapMac = this.mac;
    this.negotiation?.wake();
    this.sendBacklog();
  }

  // The way out.

  send(cargo: Cargo, bytes: Uint8Array, start: number, end: number): void {
    if (!this.trySend(cargo, bytes, start, end)) this.backlog.add(cargo, bytes, start, end);
  }

  sendTapFrame(bytes: Uint8Array, start: number, end: number): void {
    const { mac, carrier } = this.station.settings;
    const knowsOurMac = carrier === 'ethernet' || this.negotiation?.acknowledged;
    if (knowsOurMac && this.tapMac && isHeaderImplied(this.tapMac, mac, bytes, start, end)) {
      const cargo = isGroupMac(bytes, start) ? Cargo.TunnelPacket : Cargo.Packet;
      this.send(cargo, bytes, start + ETHERNET_HEADER_LENGTH, end);
    } else {
      this.send(Cargo.Frame, bytes, start, end);
    }
  }

  sendControl(message: ControlMessage): void {
    if (this.resolved) this.framer.sendControl(message);
  }

  /** False if it has to wait. */
  private trySend(cargo: Cargo, bytes: Uint8Array, start: number, end: number): boolean {
    if (!this.resolved) return false;
    const { sender } = this;
    if (sender && cargo !== Cargo.Frame && sender.carries(bytes, start, end)) {
      sender.send(bytes, start, end);
      return true;
    }
    const ordinary = cargo === Cargo.Packet && this.takesOrdinary(bytes, start, end);
    // With a key, only a channel can tell a replay.
    const framer = this.gate ? sender?.framer : this.framer;
    if (ordinary) {
      this.framer.sendOrdinary(bytes, start, end);
    } else if (framer?.fitsVerbatim(end - start)) {
      sender?.flush();
      const type = cargo === Cargo.Frame ? FirstOctet.Ethernet : FirstOctet.Uncompressed;
      framer.sendVerbatim(type, bytes, start, end);
    } else if (sender) {
      this.account.drop('too_big');
    } else {
      this.negotiation?.hurry(true);
      return false;
    }
    this.negotiation?.hurry(this.negotiation.answered);
    return true;
  }

  private takesOrdinary(bytes: Uint8Array, start: number, end: number): boolean {
    const { carrier, key, mtu, selective } = this.station.settings;
    const unanswered = this.negotiation?.answered === false;
    if (carrier !== 'ethernet' || key || !(unanswered || selective)) return false;
    return end - start <= mtu && addressSize(bytes, start, end) > 0;
  }

  private sendBacklog(): void {
    if (this.backlog.length === 0) return;
    this.backlog.retry((cargo, bytes) => this.trySend(cargo, bytes, 0, bytes.length));
  }

  // The way in.

  receive(frame: Frame, broadcast: boolean): void {
    const { account, station } = this;
    account.received.frames++;
    account.received.wireBytes += wireBytes(station.settings, frame.end - frame.start);
    const fault = faultOf(station, frame);
    if (fault) return account.drop(fault);
    if (frame.kind === FrameKind.Control) return this.receiveControl(frame, broadcast);

    const refusal = this.gate?.refusal(frame, broadcast, this.channel?.verifier);
    if (refusal) {
      account.drop(refusal);
      this.negotiation?.hurry(true);
    } else if (this.receiveData(frame)) {
      this.lastHeardMs = station.nowMs;
      this.negotiation?.heard();
    }
  }

  maySendFrom(bytes: Uint8Array, start: number, end: number): boolean {
    return this.directory.allowsSource(this, bytes, start, end);
  }

  private receiveData(frame: Frame): boolean {
    if (frame.kind !== FrameKind.Rohc) {
      this.delivery.deliverVerbatim(frame);
      return true;
    }
    if (frame.groupEpoch !== ABSENT) return this.groupReceiver.receive(frame);
    const { channel } = this;
    if (channel) return channel.receiver.receive(frame);
    this.account.drop('not_negotiated');
    this.negotiation?.hurry(true);
    return false;
  }

  private receiveControl(frame: Frame, broadcast: boolean): void {
    const { negotiation } = this;
    this.account.received.controlFrames++;
    if (!negotiation) return this.account.drop('negotiation_off');
    const message = readControl(frame);
    if (message.code !== Code.Beacon) {
      negotiation.receive(message, this.gate && lowCounterOf(frame));
      this.sendBacklog();
    } else if (!broadcast || message.sender !== this.lastBeacon) {
      // It may not know us: it has just started, or has answered our frame as a stranger's.
      this.lastBeacon = message.sender;
      negotiation.wake();
    }
  }

  // What is exchanged beside the parameters.

  facts(): Omit<Announcement, 'parameters'> {
    const { carrier, tunnelMode, mac, addresses } = this.station.settings;
    return {
      groupCounter: this.directory.group.sealer?.counter,
      tapMac: carrier === 'udp' && tunnelMode === 'tap' ? mac : undefined,
      addresses: addresses.map(({ address }) => address),
    };
  }

  learn({ groupCounter, tapMac, addresses = [] }: Announcement, remoteId: string): void {
    if (groupCounter !== undefined) this.gate?.expectBroadcasts(remoteId, groupCounter);
    const known = (): string => [this.tapMac, ...this.announcedAddresses].join(' ');
    const before = known();
    if (this.station.settings.carrier === 'udp') this.tapMac = tapMac;
    if (this.discovered) this.announcedAddresses = addresses;
    if (known() !== before) this.directory.reindex();
  }

  acknowledged(): void {
    this.directory.group.reset();
  }

  // Upkeep.

  get sender(): Sender | undefined {
    return this.negotiation ? this.negotiation.sender : this.fixed?.sender;
  }

  private get channel(): Channel | undefined {
    return this.negotiation ? this.negotiation.channel : this.fixed;
  }

  get heldPackets(): number {
    return this.backlog.length + (this.channel?.sender.heldPackets ?? 0);
  }

  /** The settings that channels are made from have changed. */
  renewChannel(): void {
    if (this.negotiation) return this.negotiation.renegotiate();
    this.closeFixed();
    this.fixed = openFixedChannel(this.station, this, this.stampSealer);
  }

  close(): void {
    this.negotiation?.close();
    this.closeFixed();
    this.groupReceiver.close();
    this.backlog.clear();
  }

  private closeFixed(): void {
    this.fixed?.sender.close();
    this.fixed?.receiver.close();
    this.fixed = undefined;
  }

  status(): PeerStatus {
    const { name, discovered, routes, resolved, negotiation, channel } = this;
    const counters = new Counters().add(this.account);
    channel?.sender.addTo(counters);
    channel?.receiver.addTo(counters);
    this.groupReceiver.addTo(counters);
    const ifEver = (atMs: number): number | undefined => (atMs > -Infinity ? atMs : undefined);
    return {
      name,
      mac: resolved ? this.mac.slice() : undefined,
      discovered,
      routes,
      state: resolved ? (negotiation?.state ?? 'fixed') : 'unresolved',
      lastHeardMs: ifEver(negotiation?.lastHeardMs ?? this.lastHeardMs),
      lastFeedbackMs: ifEver(this.account.lastFeedbackMs),
      restarts: negotiation?.restarts ?? 0,
      sending: channel?.sender.parameters,
      receiving: channel?.receiver.parameters,
      counters,
    };
  }
}
