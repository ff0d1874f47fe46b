// The way out, in the order that a packet takes it:
//
//   route → queue → header codec → fragment or bundle → guard → seal → carrier
//
// Frames are built in place, in the wire's first free slot.
import { copyBytes } from '../../packet/bytes.ts';
import { BROADCAST_MAC, ETHERNET_HEADER_LENGTH, isGroupMac } from '../../packet/ethernet.ts';
import { TrafficClass } from '../../queue/classes.ts';
import { addressSize } from '../core/ip.ts';
import { frameCost, FrameProtocol } from '../core/medium.ts';
import { EVERYONE } from '../core/routing.ts';
import { TransmitQueue, type Transmitter } from '../core/transmit-queue.ts';
import { Bundle } from './channel/bundle.ts';
import type { Envelopes } from './channel/envelopes.ts';
import { GroupSender } from './channel/group.ts';
import { LaneChoice } from './channel/lane-choice.ts';
import type { Sender, SendPath } from './channel/sender.ts';
import type { NativeContext } from './instance/context.ts';
import { PayloadKind } from './peers/backlog.ts';
import type { Peer } from './peers/peer.ts';
import type { Peers } from './peers/peers.ts';
import { checkHeaders, EMPTY_HEADER_CHECK } from './wire/checks.ts';
import { type ControlMessage, MAX_CONTROL_UNIT, writeControl } from './wire/control.ts';
import { FirstOctet, FragmentFlag, SEQUENCE_MASK, UNIT_CHECK } from './wire/format.ts';
import { Fragmenter } from './wire/fragments.ts';
import { ABSENT, VERBATIM_OVERHEAD, writeGuard, writeVerbatim } from './wire/frame.ts';
import { slotSizeOf, UNFRAGMENTED_MTU } from './wire/sizes.ts';
import { ipStartOf, isHeaderImplied } from './wire/tap.ts';

/** Packets leave this many slots free, so that feedback and control get through an overload. */
const RESERVED_SLOTS = 4;
/** A packet's own slot, and one for the bundle before it. */
const SLOTS_FOR_PACKET = 2 + RESERVED_SLOTS;
/** When to look at a full wire again, for a bundle. */
const RETRY_MS = 2;

type Target = Peer | GroupSender;

// A control message leaves whole within one call, so all links share it.
const controlFragmenter = new Fragmenter(MAX_CONTROL_UNIT);

export class Outbound implements SendPath, Transmitter<Target, Sender> {
  readonly queue: TransmitQueue<Target, Sender>;
  private readonly lanes: LaneChoice;
  /** The observer's, for the last packet that was compressed. */
  private tag: unknown;

  constructor(private readonly context: NativeContext) {
    this.queue = new TransmitQueue(context, this);
    this.lanes = new LaneChoice(context);
  }

  // Route.

  send(peers: Peers, bytes: Uint8Array, start: number, end: number): void {
    const { settings, account } = this.context;
    if (settings.tunnelMode === 'tap') return this.routeFrame(peers, bytes, start, end);
    if (start >= end) return account.drop('not_ip');
    const destination = peers.routing.destinationOf(bytes, start, end);
    if (destination === undefined || peers.all.length === 0) {
      account.drop('no_route');
    } else if (destination !== EVERYONE) {
      this.queue.add(destination, PayloadKind.Packet, bytes, start, end);
    } else if (peers.usesBroadcast) {
      this.queue.add(peers.group, PayloadKind.TunnelPacket, bytes, start, end);
    } else {
      for (const peer of peers.all)
        this.queue.add(peer, PayloadKind.TunnelPacket, bytes, start, end);
    }
  }

  /** Behind a TAP the kernel has chosen the next hop. */
  private routeFrame(peers: Peers, bytes: Uint8Array, start: number, end: number): void {
    const { settings, account } = this.context;
    if (end - start < ETHERNET_HEADER_LENGTH) return account.drop('malformed_frame');
    const nextHop = peers.byAddress.find(bytes, start);
    const own = settings.medium.address;
    if (
      settings.selective &&
      !(nextHop && isHeaderImplied(nextHop.address, own, bytes, start, end))
    ) {
      return this.passThrough(bytes, start, end);
    }
    if (nextHop) return this.enqueueFrame(nextHop, bytes, start, end);
    // Like a switch, flood what is for a group or for an unknown station.
    if (peers.usesBroadcast) this.enqueueFrame(peers.group, bytes, start, end);
    else for (const peer of peers.all) this.enqueueFrame(peer, bytes, start, end);
  }

  /** Leaves out the Ethernet header if the receiver will rebuild it. */
  private enqueueFrame(target: Target, bytes: Uint8Array, start: number, end: number): void {
    const isGroup = target instanceof GroupSender;
    const own = this.context.settings.medium.address;
    const to = isGroup ? BROADCAST_MAC : target.address;
    if (!(isGroup || target.resolved) || !isHeaderImplied(to, own, bytes, start, end)) {
      const ipAt = ipStartOf(bytes, start, end);
      return this.queue.add(target, PayloadKind.Frame, bytes, start, end, ipAt);
    }
    const kind = isGroupMac(bytes, start) ? PayloadKind.TunnelPacket : PayloadKind.Packet;
    this.queue.add(target, kind, bytes, start + ETHERNET_HEADER_LENGTH, end);
  }

  /** Like the traffic that was not selected, it is neither queued nor paced. */
  private passThrough(bytes: Uint8Array, start: number, end: number): void {
    const { wire, settings, account } = this.context;
    if (end - start > slotSizeOf(settings)) return account.drop('too_big');
    if (!wire.reserve(1 + RESERVED_SLOTS)) return account.drop('queue_full');
    copyBytes(bytes, start, end, wire.bytes, wire.nextAt);
    wire.push(wire.nextAt + end - start);
  }

  // Queue: see ../core/transmit-queue.ts.

  resume(peer: Peer): void {
    peer.backlog.retry((kind, bytes) => {
      const form = this.formFor(peer, kind, bytes, 0, bytes.length);
      if (form !== Form.Later) this.queue.add(peer, kind, bytes, 0, bytes.length);
      else peer.negotiation?.hurry(true);
      return form !== Form.Later;
    });
  }

  get hasRoom(): boolean {
    return this.context.wire.reserve(SLOTS_FOR_PACKET);
  }

  sharedPart({ sender }: Target, trafficClass: TrafficClass): Sender | undefined {
    return trafficClass === TrafficClass.Default || !sender?.parameters?.lanes ? sender : undefined;
  }

  // The form in which the far end can take the packet now.

  transmit(
    to: Target,
    trafficClass: TrafficClass,
    kind: PayloadKind,
    bytes: Uint8Array,
    start: number,
    end: number,
  ): Sender | undefined {
    const form = this.formFor(to, kind, bytes, start, end);
    if (form === Form.Compressed) {
      const channel = to.sender!.parameters!.lanes && (to as Peer).channel;
      const sender = channel
        ? this.lanes.senderFor(channel, trafficClass, this.queue.hasBeenFull)
        : to.sender!;
      // A lane has an octet less, and may have opened since a reload.
      if (sender.carries(bytes, start, end)) this.sendCompressed(sender, bytes, start, end);
      else to.account.drop('too_big');
      return sender;
    }
    if (form === Form.Verbatim) {
      to.sender?.flush();
      const type = kind === PayloadKind.Frame ? FirstOctet.Ethernet : FirstOctet.Uncompressed;
      this.sendVerbatim(verbatimEnvelopes(to)!, type, bytes, start, end);
    } else if (form === Form.None) {
      to.account.drop('too_big');
    }
    if (to instanceof GroupSender) return undefined;
    if (form === Form.Ordinary) this.sendOrdinary(to.envelopes, trafficClass, bytes, start, end);
    if (form === Form.Later) to.backlog.add(kind, bytes, start, end);
    if (to.resolved) to.negotiation?.hurry(form === Form.Later || to.negotiation.answered);
    return undefined;
  }

  private formFor(
    to: Target,
    kind: PayloadKind,
    bytes: Uint8Array,
    start: number,
    end: number,
  ): Form {
    const isGroup = to instanceof GroupSender;
    if (!isGroup && !to.resolved) return Form.Later;
    const { sender } = to;
    if (kind !== PayloadKind.Frame && sender?.carries(bytes, start, end)) return Form.Compressed;

    const { medium, key, selective } = this.context.settings;
    const unanswered = !isGroup && to.negotiation?.answered === false;
    const ordinary = kind === PayloadKind.Packet && medium.hasProtocols && !key;
    if (ordinary && (unanswered || selective) && end - start <= medium.mtu) {
      if (addressSize(bytes, start, end) > 0) return Form.Ordinary;
    }
    const envelopes = verbatimEnvelopes(to);
    const room = envelopes ? medium.mtu - envelopes.sealLength - VERBATIM_OVERHEAD : 0;
    if (end - start <= room) return Form.Verbatim;
    return sender ? Form.None : Form.Later;
  }

  private sendVerbatim(
    envelopes: Envelopes,
    type: number,
    bytes: Uint8Array,
    start: number,
    end: number,
  ): void {
    this.countUncompressed(envelopes, bytes, start, end);
    const at = this.payloadAt + envelopes.sealLength;
    this.seal(
      envelopes,
      writeVerbatim(this.context.wire.bytes, at, type, bytes, start, end),
      false,
    );
  }

  /** An IP packet as itself, for the neighbour's kernel to receive. */
  private sendOrdinary(
    envelopes: Envelopes,
    trafficClass: TrafficClass,
    packet: Uint8Array,
    start: number,
    end: number,
  ): void {
    this.countUncompressed(envelopes, packet, start, end);
    copyBytes(packet, start, end, this.context.wire.bytes, this.payloadAt);
    const protocol =
      addressSize(packet, start, end) === 4 ? FrameProtocol.Ipv4 : FrameProtocol.Ipv6;
    this.toCarrier(envelopes, protocol, this.payloadAt + end - start, false, trafficClass);
  }

  private countUncompressed(to: Envelopes, bytes: Uint8Array, start: number, end: number): void {
    const { sent } = to.account;
    sent.packets++;
    sent.uncompressedPackets++;
    sent.packetBytes += end - start;
    const { observer } = this.context.io;
    observer?.onFramed(observer.onPacket(bytes.subarray(start, end), 0, 0));
  }

  // Header codec.

  private sendCompressed(sender: Sender, packet: Uint8Array, start: number, end: number): void {
    const { wire, settings } = this.context;
    const worstLength = end - start + sender.scheme.maxExpansion;
    // A scheme's own segments leave all at once. Each has a type octet.
    const mayBeSegmented = worstLength > sender.room && !sender.fragmenter;
    const segments = mayBeSegmented ? Math.ceil((worstLength + UNIT_CHECK) / (sender.room - 1)) : 0;
    if (segments > 1 && !wire.reserve(segments + 1 + RESERVED_SLOTS)) {
      return sender.account.drop('queue_full');
    }
    const room = worstLength > sender.longestUnit ? sender.room : this.roomOf(sender);
    if (settings.bundleMs > 0 && sender.info.kind !== 'broadcast') {
      const bundle = (sender.bundle ??= new Bundle(sender.room));
      if (room < sender.room && bundle.length + end - start > room) this.flush(sender);
      const longest = Math.min(room, bundle.longestPacket);
      if (worstLength <= longest) return this.bundle(sender, bundle, longest, packet, start, end);
    }
    this.flush(sender);
    this.sendAlone(sender, room, packet, start, end);
  }

  /** The longest body for its next frame: less than fits, if expedited packets would wait too long. */
  private roomOf({ room, envelopes, parameters }: Sender): number {
    if (!parameters!.lanes) return room;
    return Math.min(room, this.queue.longestPayload(envelopes.trafficClass) - envelopes.length);
  }

  /** Writes whatever feedback is sure to fit `room`, then the packet. Returns the end. */
  private compress(
    sender: Sender,
    packet: Uint8Array,
    start: number,
    end: number,
    room: number,
  ): number {
    const { wire, io, nowMs } = this.context;
    const spare = room - (end - start) - sender.scheme.maxExpansion;
    const at = sender.feedback.take(wire.bytes, this.bodyAt(sender), spare);
    const { stats } = sender.compressor!;
    const { headerBytesIn, headerBytesOut } = stats;
    const length = sender.compressor!.compress(packet, wire.bytes, nowMs, start, end, at);
    this.tag = io.observer?.onPacket(
      packet.subarray(start, end),
      stats.headerBytesIn - headerBytesIn,
      stats.headerBytesOut - headerBytesOut,
    );
    sender.account.sent.rohcBytes += length;
    return at + length;
  }

  // Fragment or bundle.

  private sendAlone(
    sender: Sender,
    room: number,
    packet: Uint8Array,
    start: number,
    end: number,
  ): void {
    const { wire, io } = this.context;
    const { envelopes, compressor, fragmenter, account } = sender;
    const check = envelopes.guarded ? checkHeaders(EMPTY_HEADER_CHECK, packet, start, end) : 0;
    const bodyEnd = this.compress(sender, packet, start, end, room);
    let length = bodyEnd - this.bodyAt(sender);
    if (fragmenter && length > room) {
      fragmenter.load(0, wire.bytes, bodyEnd - length, bodyEnd);
      sender.cutLength = end - start;
      sender.cutCheck = check;
      sender.cutTag = this.tag;
      return this.sendFragment(sender);
    }
    account.sent.packets++;
    account.sent.packetBytes += end - start;
    do {
      io.observer?.onFramed(this.tag);
      this.sendPacket(sender, this.bodyAt(sender) + length, check);
      length = compressor!.takeSegment?.(wire.bytes, this.bodyAt(sender)) ?? 0;
      account.sent.rohcBytes += length;
    } while (length > 0);
  }

  sendFragment(sender: Sender): void {
    const { wire, io } = this.context;
    io.observer?.onFramed(sender.cutTag);
    // A fragment needs no octet in front to say what it is.
    const room = this.roomOf(sender) + (sender.envelopes.announceBare ? 0 : 1);
    const end = sender.fragmenter!.take(wire.bytes, this.bodyAt(sender), room);
    this.guard(sender.envelopes, end, false, sender.cutCheck);
    if (sender.isCutting) return;
    sender.account.sent.packets++;
    sender.account.sent.packetBytes += sender.cutLength;
  }

  private bundle(
    sender: Sender,
    bundle: Bundle,
    room: number,
    packet: Uint8Array,
    start: number,
    end: number,
  ): void {
    const { wire, io, nowMs, settings } = this.context;
    const bodyAt = this.bodyAt(sender);
    const bodyEnd = this.compress(sender, packet, start, end, room);
    this.queue.onBundled(bodyEnd - bodyAt);
    if (bundle.fits(bodyEnd - bodyAt)) {
      bundle.add(wire.bytes, bodyAt, bodyEnd);
    } else {
      bundle.carryOver(wire.bytes, bodyAt, bodyEnd);
      this.sendBundle(sender, bundle);
    }
    if (io.observer) bundle.tags.push(this.tag);
    bundle.packets++;
    bundle.packetBytes += end - start;
    if (sender.envelopes.guarded) {
      bundle.headerCheck = checkHeaders(bundle.headerCheck, packet, start, end);
    }
    if (bundle.full) this.flush(sender);
    else sender.bundleTimer.advance(nowMs + settings.bundleMs);
  }

  flush(sender: Sender): void {
    const { bundle } = sender;
    if (!bundle || bundle.count === 0) return;
    const { wire, nowMs } = this.context;
    if (!wire.reserve(1)) return sender.bundleTimer.set(nowMs + RETRY_MS);
    const at = this.bodyAt(sender);
    const end = sender.feedback.take(wire.bytes, at, bundle.roomLeft);
    if (end > at) bundle.add(wire.bytes, at, end);
    this.sendBundle(sender, bundle);
  }

  private sendBundle(sender: Sender, bundle: Bundle): void {
    const { wire, io } = this.context;
    const { count, headerCheck } = bundle;
    sender.account.sent.packets += bundle.packets;
    sender.account.sent.packetBytes += bundle.packetBytes;
    sender.bundleTimer.cancel();
    if (io.observer) for (const tag of bundle.tags.splice(0)) io.observer.onFramed(tag);
    this.queue.onBundled(-bundle.length);
    const end = bundle.moveTo(wire.bytes, this.bodyAt(sender));
    if (count === 1) this.sendPacket(sender, end, headerCheck);
    else this.guard(sender.envelopes, end, false, headerCheck);
  }

  /** Sends one compressed packet: bare where that is safe, and else behind an octet of its own. */
  private sendPacket(sender: Sender, end: number, headerCheck: number): void {
    const { wire, settings } = this.context;
    const { envelopes } = sender;
    const isPadded = end - this.payloadAt < settings.medium.minPayload;
    const bare = !isPadded && envelopes.announceBare;
    if (!bare) {
      const at = this.bodyAt(sender);
      copyBytes(wire.bytes, at, end, wire.bytes, at + 1);
      wire.bytes[at] = isPadded ? end - at : FirstOctet.Long;
      end++;
    }
    this.guard(envelopes, end, bare, headerCheck);
  }

  // Feedback and control messages join here, and so wait behind no packet.

  sendFeedback(sender: Sender): void {
    const { wire, nowMs } = this.context;
    // An open bundle is a frame that has to be paid for anyway.
    this.flush(sender);
    while (sender.feedback.isDue) {
      const turnMs = this.queue.claimForFeedback();
      if (turnMs > nowMs) return sender.feedback.retryAt(turnMs);
      const end = sender.feedback.take(wire.bytes, this.bodyAt(sender), sender.room);
      if (end === this.bodyAt(sender)) return;
      this.sendPacket(sender, end, EMPTY_HEADER_CHECK);
    }
  }

  sendControl(envelopes: Envelopes, message: ControlMessage): void {
    const { wire, settings } = this.context;
    const { mtu } = settings.medium;
    const { sealLength, account } = envelopes;
    // Whoever waits for it will ask again.
    if (!wire.reserve(1)) return;
    const end = writeControl(wire.bytes, this.payloadAt + sealLength, message);
    if (end - this.payloadAt <= mtu || mtu >= UNFRAGMENTED_MTU) {
      account.sent.controlFrames++;
      return this.seal(envelopes, end, false);
    }
    controlFragmenter.load(FragmentFlag.Control, wire.bytes, this.payloadAt + sealLength, end);
    while (!controlFragmenter.isDone && wire.reserve(1)) {
      account.sent.controlFrames++;
      const at = this.payloadAt + sealLength;
      this.seal(envelopes, controlFragmenter.take(wire.bytes, at, mtu - sealLength), false);
    }
  }

  // Lane and guard, seal, carrier.

  private guard(envelopes: Envelopes, end: number, bare: boolean, headerCheck: number): void {
    const { bytes } = this.context.wire;
    const { lane, guarded } = envelopes;
    let at = this.payloadAt + envelopes.sealLength;
    if (lane !== ABSENT) bytes[at++] = lane | (bare && !guarded ? FirstOctet.LaneBare : 0);
    if (!guarded) return this.seal(envelopes, end, bare && lane === ABSENT);
    writeGuard(bytes, at, end, envelopes, bare, headerCheck);
    envelopes.sequence = (envelopes.sequence + 1) & SEQUENCE_MASK;
    this.seal(envelopes, end, false);
  }

  private seal(envelopes: Envelopes, end: number, bare: boolean): void {
    if (!envelopes.sealer) {
      return this.toCarrier(envelopes, bare ? FrameProtocol.Bare : FrameProtocol.Typed, end, false);
    }
    // Padding added here is covered by the tag, and leaves no reason to add any on the way.
    const { wire, settings } = this.context;
    const paddedEnd = Math.max(end, this.payloadAt + settings.medium.minPayload);
    wire.bytes.fill(0, end, paddedEnd);
    this.toCarrier(envelopes, FrameProtocol.Typed, paddedEnd, bare);
  }

  /** The seal's tag is written last, because it covers a part of the medium's header. */
  private toCarrier(
    to: Envelopes,
    protocol: FrameProtocol,
    end: number,
    bareInSeal: boolean,
    trafficClass = to.trafficClass,
  ): void {
    const { wire, settings } = this.context;
    const { payloadAt } = this;
    settings.medium.writeHeader(wire.bytes, wire.nextAt, to.destination, protocol);
    to.sealer?.seal(wire.bytes, payloadAt, end, bareInSeal);
    to.account.sent.frames++;
    to.account.sent.wireBytes += frameCost(settings.medium, end - payloadAt);
    this.queue.onFrame(end - payloadAt);
    wire.push(end, trafficClass);
  }

  private get payloadAt(): number {
    return this.context.wire.nextAt + this.context.settings.medium.headroom;
  }

  private bodyAt({ envelopes }: Sender): number {
    return this.payloadAt + envelopes.length;
  }
}

const enum Form {
  Compressed,
  /** In a frame of ours, as it was. */
  Verbatim,
  /** In a frame of its own protocol. */
  Ordinary,
  /** The peer has to be resolved, or to answer, first. */
  Later,
  /** It is too long. */
  None,
}

/** With a key, only a channel can tell a replay. */
function verbatimEnvelopes(to: Target): Envelopes | undefined {
  return to instanceof GroupSender || to.authenticator ? to.sender?.envelopes : to.envelopes;
}
