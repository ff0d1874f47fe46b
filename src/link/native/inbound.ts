// The way in, in the order that a frame takes it:
//
//   carrier → seal → guard → reassembly → header codec → header check → source check → tunnel
//
// Packets are restored in place, in the tunnel's first free slot.
import { copyBytes } from '../../packet/bytes.ts';
import { BROADCAST_MAC, ETHERNET_HEADER_LENGTH } from '../../packet/ethernet.ts';
import type { LinkDropReason } from '../core/drops.ts';
import { frameCost, FrameHeader, FrameProtocol } from '../core/medium.ts';
import type { Lane } from './channel/channel.ts';
import type { Decoder } from './channel/decoder.ts';
import type { Origin, ReceivePath, Receiver } from './channel/receiver.ts';
import { hasLossLimit, LossTracker } from './guard/loss-tracker.ts';
import type { NativeContext } from './instance/context.ts';
import type { Discovery } from './peers/discovery.ts';
import type { Peer } from './peers/peer.ts';
import type { Peers } from './peers/peers.ts';
import { faultOf } from './seal/authenticator.ts';
import { lowCounterOf } from './seal/seal.ts';
import { checkHeaders, EMPTY_HEADER_CHECK } from './wire/checks.ts';
import { Code, type ControlMessage, MAX_CONTROL_UNIT, readControl } from './wire/control.ts';
import { MAX_BUNDLE_PACKETS } from './wire/format.ts';
import { Reassembler, Reassembly } from './wire/fragments.ts';
import { ABSENT, Frame, FrameKind } from './wire/frame.ts';
import { longestPayloadOf } from './wire/sizes.ts';
import { ipStartOf, rebuildHeader } from './wire/tap.ts';

const STRANGER_EVENT_INTERVAL_MS = 1000;

// One frame is restored at a time, so all links share it.
const restoredCids = new Int32Array(MAX_BUNDLE_PACKETS);

export class Inbound implements ReceivePath {
  private readonly header = new FrameHeader();
  private readonly frame = new Frame();
  private readonly lossTrackers = new WeakMap<Decoder, LossTracker>();
  private strangerReportedMs = -Infinity;

  constructor(private readonly context: NativeContext) {}

  // Carrier.

  receive(peers: Peers, discovery: Discovery, bytes: Uint8Array, start: number, end: number): void {
    const { header, frame } = this;
    const { settings, account } = this.context;
    const { medium } = settings;
    const length = end - start - medium.headroom;
    if (length < 0) return account.drop('malformed_frame');
    if (!medium.readHeader(bytes, start, header)) return account.drop('not_for_us');
    if (length > medium.mtu && length > longestPayloadOf(settings)) return account.drop('too_big');

    frame.parse(bytes, end - length, end, header.protocol === FrameProtocol.Bare);
    const { sourceAt } = header;
    const peer = peers.byAddress.find(bytes, sourceAt) ?? discovery.consider(frame, sourceAt);
    if (!peer) return this.ignoreStranger(bytes, sourceAt);
    peer.account.received.frames++;
    peer.account.received.wireBytes += frameCost(medium, length);
    this.authenticate(peer, frame, header.isBroadcast);
  }

  private ignoreStranger(bytes: Uint8Array, at: number): void {
    const { context } = this;
    const { medium } = context.settings;
    context.account.drops.unknown_sender++;
    if (context.nowMs - this.strangerReportedMs < STRANGER_EVENT_INTERVAL_MS) return;
    this.strangerReportedMs = context.nowMs;
    const sender = medium.formatAddress(bytes.subarray(at, at + medium.addressLength));
    context.report({ type: 'unknown_sender', sender });
  }

  // Seal.

  private authenticate(peer: Peer, frame: Frame, isBroadcast: boolean): void {
    const fault = faultOf(this.context, frame);
    if (fault) return peer.account.drop(fault);
    if (frame.kind === FrameKind.Control) return this.receiveControl(peer, frame, isBroadcast);

    const lane = peer.channel?.laneOf(frame);
    const refusal = peer.authenticator?.refusal(
      frame,
      isBroadcast,
      (lane ?? peer.channel?.main)?.verifier,
    );
    if (refusal) return this.refuseForSession(peer, refusal);
    if (frame.kind === FrameKind.Compressed) return this.checkGuard(peer, frame, lane);
    this.deliverVerbatim(peer, frame);
    peer.heard();
  }

  private refuseForSession(peer: Peer, reason: LinkDropReason): void {
    peer.account.drop(reason);
    peer.negotiation?.refused();
  }

  // Control messages leave the way here.

  private receiveControl(peer: Peer, frame: Frame, isBroadcast: boolean): void {
    const { negotiation, account } = peer;
    account.received.controlFrames++;
    if (!negotiation) return account.drop('negotiation_off');
    const counter = peer.authenticator && lowCounterOf(frame);
    const message = frame.fragment === ABSENT ? readControl(frame) : this.reassemble(peer, frame);
    if (!message) return;
    if (message.code !== Code.Beacon) {
      negotiation.receive(message, counter);
      peer.paths.resume(peer);
    } else if (!isBroadcast || message.sender !== peer.lastBeacon) {
      peer.lastBeacon = message.sender;
      negotiation.receiveBeacon(message);
    }
  }

  private reassemble(peer: Peer, frame: Frame): ControlMessage | undefined {
    const unit = (peer.reassembler ??= new Reassembler(MAX_CONTROL_UNIT));
    if (unit.isInterruptedBy(frame)) peer.account.drop('bad_fragment');
    const progress = unit.add(frame);
    if (progress === Reassembly.Incomplete) return undefined;
    const kind = progress === Reassembly.Complete && frame.parse(unit.bytes, 0, unit.length, false);
    if (kind === FrameKind.Control && frame.fragment === ABSENT) return readControl(frame);
    peer.account.drop('bad_fragment');
    return undefined;
  }

  // Guard.

  private checkGuard(peer: Peer, frame: Frame, lane: Lane | undefined): void {
    const isGroup = frame.groupEpoch !== ABSENT;
    const receiver = isGroup ? peer.groupReceiver.receiverFor(frame) : lane?.receiver;
    if (!receiver) return isGroup ? undefined : this.refuseForSession(peer, 'not_negotiated');
    if (frame.guardAt !== ABSENT) {
      if (!frame.passesGuard(receiver.guardSeed)) return peer.account.drop('damaged');
      receiver.resequence(frame);
    } else {
      if (receiver.parameters.guard) return peer.account.drop('unguarded');
      receiver.restore(frame, this.context.nowMs);
    }
    peer.heard();
  }

  // Reassembly, header codec, header check. The receiver calls this, with frames in order.

  restore(
    receiver: Receiver,
    decoder: Decoder,
    frame: Frame,
    arrivedMs: number,
    isFirstTry: boolean,
  ): boolean {
    const { tunnel } = this.context;
    const { origin } = receiver;
    const { account } = origin;
    if (!tunnel.reserve(frame.count)) {
      const dropped = decoder.decodeAndDiscard(frame, arrivedMs);
      if (dropped > 0) account.drop('tunnel_full', dropped);
      return dropped > 0;
    }
    const { decompressor } = decoder;
    const guarded = frame.guardAt !== ABSENT;
    const isBroadcast = receiver.info.kind === 'broadcast';
    const losses = guarded ? this.lossTrackerOf(decoder) : undefined;
    losses?.beginFrame(frame.sequence, arrivedMs);
    let isCertain = !decompressor.guesses;
    let check = EMPTY_HEADER_CHECK;
    let restored = 0;
    let incomplete = false;
    let packets = 0;
    let packetBytes = 0;
    for (let index = 0; index < frame.count; index++) {
      const at = this.packetAt;
      const length = decoder.decode(frame, index, arrivedMs, tunnel.bytes, at);
      if (length === 0) {
        incomplete ||= decompressor.lastWasDropped;
        continue;
      }
      restoredCids[restored++] = decompressor.lastCid;
      if (losses && !losses.notePacket()) isCertain = false;
      if (guarded) check = checkHeaders(check, tunnel.bytes, at, at + length);
      if (!this.deliver(origin, at + length, isBroadcast)) continue;
      packets++;
      packetBytes += length;
    }
    // Short of a packet, a bundle's check says nothing of the rest.
    const passes = incomplete ? isCertain : check === frame.headerCheck;
    if (guarded && restored > 0 && !passes) {
      tunnel.retract(packets);
      if (isFirstTry && packets > 0) account.drop('header_check', packets);
      if (incomplete) return false;
      for (let i = 0; i < restored; i++) decompressor.discardContext(restoredCids[i], arrivedMs);
      return false;
    }
    if (losses && !isCertain) for (let i = 0; i < restored; i++) losses.confirm(restoredCids[i]);
    account.received.packets += packets;
    account.received.packetBytes += packetBytes;
    return restored > 0;
  }

  private lossTrackerOf(decoder: Decoder): LossTracker | undefined {
    const { decompressor } = decoder;
    if (!hasLossLimit(decompressor)) return undefined;
    let tracker = this.lossTrackers.get(decoder);
    if (!tracker) this.lossTrackers.set(decoder, (tracker = new LossTracker(decompressor)));
    return tracker;
  }

  // Source check, tunnel.

  /** Queues the packet that runs from `packetAt` to `end`, or else counts a drop and returns false. */
  private deliver(origin: Origin, end: number, isBroadcast: boolean): boolean {
    const { tunnel, settings } = this.context;
    const { bytes, nextAt } = tunnel;
    const { packetAt } = this;
    if (!origin.maySendFrom(bytes, packetAt, end)) return refuse(origin, 'source_not_allowed');
    if (packetAt > nextAt) {
      const to = isBroadcast ? BROADCAST_MAC : settings.medium.address;
      const isIp = rebuildHeader(bytes, nextAt, to, origin.address, bytes, packetAt, end);
      if (!isIp) return refuse(origin, 'not_ip');
    }
    tunnel.push(end);
    return true;
  }

  /** Delivers the uncompressed packet or the Ethernet frame in `frame`. */
  private deliverVerbatim(origin: Origin, { kind, bytes, starts, ends }: Frame): void {
    const { tunnel } = this.context;
    if (!tunnel.reserve(1)) return origin.account.drop('tunnel_full');
    const isFrame = kind === FrameKind.Ethernet;
    const at = isFrame ? tunnel.nextAt : this.packetAt;
    const length = ends[0] - starts[0];
    copyBytes(bytes, starts[0], ends[0], tunnel.bytes, at);
    const end = at + length;
    if (!(isFrame ? this.deliverFrame(origin, end) : this.deliver(origin, end, false))) return;
    const { received } = origin.account;
    received.packets++;
    received.uncompressedPackets++;
    received.packetBytes += length;
  }

  private deliverFrame(origin: Origin, end: number): boolean {
    const { tunnel, settings } = this.context;
    if (settings.tunnelMode !== 'tap') return refuse(origin, 'not_ip');
    if (end < this.packetAt) return refuse(origin, 'malformed_frame');
    const ipStart = ipStartOf(tunnel.bytes, tunnel.nextAt, end);
    if (ipStart < end && !origin.maySendFrom(tunnel.bytes, ipStart, end)) {
      return refuse(origin, 'source_not_allowed');
    }
    tunnel.push(end);
    return true;
  }

  /** For a TAP, it leaves room for the Ethernet header. */
  private get packetAt(): number {
    const { tunnel, settings } = this.context;
    return tunnel.nextAt + (settings.tunnelMode === 'tap' ? ETHERNET_HEADER_LENGTH : 0);
  }
}

function refuse({ account }: Origin, reason: LinkDropReason): false {
  account.drop(reason);
  return false;
}
