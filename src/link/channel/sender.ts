// The way out: compress, add feedback, bundle, frame.
import { isExpedited } from '../ip.ts';
import {
  MAX_EXPANSION,
  type FeedbackSink,
  FeedbackUrgency,
  type FlowInfo,
  type PacketCompressor,
  type PacketDecompressor,
  type SchemeOptions,
  SEGMENT_CRC_LENGTH,
} from '../scheme.ts';
import { type Parameters, schemeOptions } from '../session/parameters.ts';
import { MIN_LINK_MTU, mrruOf } from '../sizes.ts';
import type { Account, Station } from '../station.ts';
import type { Counters } from '../status.ts';
import type { Timer } from '../timers.ts';
import { checkHeaders, EMPTY_HEADER_CHECK } from '../wire/checks.ts';
import { GUARD_LENGTH } from '../wire/format.ts';
import { Bundle } from './bundle.ts';
import { type Framer, RESERVED_SLOTS } from './framer.ts';

/** How long a routine ACK waits for a packet to ride on, if one has been sent in the last second. */
const RIDE_WAIT_MS = 250;
const RECENT_MS = 1000;
/** Otherwise it waits only for the ACKs of other flows. */
const GATHER_WAIT_MS = 20;
/** Headers grow while packets go unacknowledged, so a fast flow ends the wait early. */
const MAX_PACKETS_WHILE_WAITING = 16;
/** When to look at a full queue again. */
const RETRY_MS = 2;

export class Sender implements FeedbackSink {
  /** Undefined until the other end has said how it receives. Feedback flows even so. */
  parameters: Parameters | undefined;
  /** The opposite direction's decompressor, whose feedback this sender carries. */
  feedbackSource: PacketDecompressor | undefined;

  private compressor: PacketCompressor | undefined;
  /** The longest ROHC packet that fits a frame. */
  private room: number;
  private longestPacket = 0;
  private bundle: Bundle | undefined;
  /** The observer's tags for the last packet that was compressed, and for those in the bundle. */
  private tag: unknown;
  private readonly bundled: unknown[] = [];
  private lastSentMs = -Infinity;
  private packetsWhileWaiting = 0;
  private readonly bundleTimer: Timer;
  private readonly feedbackTimer: Timer;

  constructor(
    private readonly station: Station,
    private readonly account: Account,
    readonly framer: Framer,
    private readonly mayBundle: boolean,
  ) {
    this.room = MIN_LINK_MTU - framer.overhead - GUARD_LENGTH;
    this.bundleTimer = station.timer(() => this.flush());
    this.feedbackTimer = station.timer(() => this.sendFeedback());
  }

  start(parameters: Parameters, local: SchemeOptions): void {
    const { settings, scheme } = this.station;
    this.parameters = parameters;
    this.framer.guarded = parameters.guard;
    this.room = Math.min(settings.mtu, parameters.mtu) - this.framer.overhead;
    // Our own MRRU is what our slots are made for.
    const longestUnit = Math.min(parameters.mrru, mrruOf(settings)) - SEGMENT_CRC_LENGTH;
    this.longestPacket = Math.max(this.room, longestUnit) - MAX_EXPANSION;
    const mtu = longestUnit > this.room ? this.room : undefined;
    this.compressor = scheme.createCompressor({ ...schemeOptions(parameters, local), mtu });
  }

  /** Whether the other end takes this packet compressed. */
  carries(packet: Uint8Array, start: number, end: number): boolean {
    const { parameters } = this;
    if (!parameters || end - start > this.longestPacket) return false;
    return packet[start] >> 4 === 6 ? parameters.ipv6 : parameters.ipv4;
  }

  /** Sends a packet that it `carries`. */
  send(packet: Uint8Array, start: number, end: number): void {
    const worstLength = end - start + MAX_EXPANSION;
    // A packet is dropped here or not at all, so the compressor never counts on one that stayed home.
    // The extra slot is for the bundle before it.
    if (!this.station.wire.reserve(this.framesFor(worstLength) + 1 + RESERVED_SLOTS)) {
      return this.account.drop('queue_full');
    }
    this.lastSentMs = this.station.nowMs;
    if (this.mayBundle && this.station.settings.bundleMs > 0) {
      const bundle = (this.bundle ??= new Bundle(this.room));
      if (worstLength <= bundle.longestPacket) return this.sendBundled(bundle, packet, start, end);
    }
    this.flush();
    this.sendAlone(packet, start, end);
  }

  /** Sends the open bundle, if any. */
  flush(): void {
    const { bundle, station } = this;
    if (!bundle || bundle.count === 0) return;
    if (!station.wire.reserve(1)) return this.bundleTimer.set(station.nowMs + RETRY_MS);
    const at = this.framer.rohcAt;
    const end = this.takeFeedback(at, bundle.roomLeft);
    if (end > at) bundle.add(station.wire.bytes, at, end);
    this.sendBundle(bundle);
  }

  /** Called when the opposite direction has taken in `count` packets. */
  scheduleFeedback(count: number): void {
    const urgency = this.feedbackSource?.feedbackUrgency ?? FeedbackUrgency.None;
    if (urgency === FeedbackUrgency.None) return;
    const { nowMs } = this.station;
    this.packetsWhileWaiting += count;
    if (
      urgency === FeedbackUrgency.Prompt ||
      this.packetsWhileWaiting > MAX_PACKETS_WHILE_WAITING
    ) {
      // Not before the next tick, so that a batch of frames gets one answer.
      this.feedbackTimer.advance(nowMs);
    } else {
      const rideLikely = nowMs - this.lastSentMs < RECENT_MS;
      this.feedbackTimer.advance(nowMs + (rideLikely ? RIDE_WAIT_MS : GATHER_WAIT_MS));
    }
  }

  receiveFeedback(bytes: Uint8Array, nowMs: number, start: number, end: number): void {
    this.account.received.feedbackBytes += end - start;
    this.account.lastFeedbackMs = nowMs;
    this.compressor?.receiveFeedback(bytes, nowMs, start, end);
  }

  /** After this, nothing of this channel reaches the wire. */
  close(): void {
    this.flush();
    if (this.heldPackets > 0) this.account.drop('queue_full', this.heldPackets);
    this.addTo(this.account);
    this.compressor = this.feedbackSource = this.parameters = this.bundle = undefined;
    this.bundleTimer.cancel();
    this.feedbackTimer.cancel();
  }

  get heldPackets(): number {
    return this.bundle?.packets ?? 0;
  }

  flows(): FlowInfo[] {
    return this.compressor?.flows() ?? [];
  }

  /** Adds what the compressor counts. */
  addTo(counters: Counters): void {
    counters.headerBytesIn += this.compressor?.stats.headerBytesIn ?? 0;
    counters.headerBytesOut += this.compressor?.stats.headerBytesOut ?? 0;
  }

  private framesFor(length: number): number {
    // Each segment has a type octet.
    return length <= this.room ? 1 : Math.ceil((length + SEGMENT_CRC_LENGTH) / (this.room - 1));
  }

  private sendAlone(packet: Uint8Array, start: number, end: number): void {
    const { framer } = this;
    const { sent } = this.account;
    const check = framer.guarded ? checkHeaders(EMPTY_HEADER_CHECK, packet, start, end) : 0;
    const rohcEnd = this.compress(packet, start, end, this.room);
    const { observer } = this.station.surroundings;
    observer?.onFramed(this.tag);
    framer.sendRohc(rohcEnd, check);
    sent.packets++;
    sent.packetBytes += end - start;
    for (let left = this.framesFor(end - start + MAX_EXPANSION) - 1; left > 0; left--) {
      const length = this.compressor!.takeSegment(this.station.wire.bytes, framer.rohcAt);
      if (length === 0) break;
      sent.rohcBytes += length;
      observer?.onFramed(this.tag);
      framer.sendRohc(framer.rohcAt + length, check);
    }
  }

  private sendBundled(bundle: Bundle, packet: Uint8Array, start: number, end: number): void {
    const { wire, nowMs, settings } = this.station;
    // A bundle for each class would let packets overtake each other, which ROHC must be spared.
    const expedited = isExpedited(packet, start);
    if (expedited !== bundle.expedited) this.flush();
    bundle.expedited = expedited;

    const rohcStart = this.framer.rohcAt;
    const rohcEnd = this.compress(packet, start, end, bundle.longestPacket);
    if (bundle.fits(rohcEnd - rohcStart)) {
      bundle.add(wire.bytes, rohcStart, rohcEnd);
    } else {
      bundle.carryOver(wire.bytes, rohcStart, rohcEnd);
      this.sendBundle(bundle);
    }
    if (this.station.surroundings.observer) this.bundled.push(this.tag);
    bundle.packets++;
    bundle.packetBytes += end - start;
    if (this.framer.guarded) {
      bundle.headerCheck = checkHeaders(bundle.headerCheck, packet, start, end);
    }
    if (bundle.full) this.flush();
    else this.bundleTimer.advance(nowMs + settings.bundleMs);
  }

  private sendBundle(bundle: Bundle): void {
    this.account.sent.packets += bundle.packets;
    this.account.sent.packetBytes += bundle.packetBytes;
    this.bundleTimer.cancel();
    const { observer } = this.station.surroundings;
    if (observer) for (const tag of this.bundled.splice(0)) observer.onFramed(tag);
    bundle.send(this.framer, this.station.wire.bytes);
  }

  /** Writes at `rohcAt` whatever feedback is sure to fit `room`, then the packet. Returns the end. */
  private compress(packet: Uint8Array, start: number, end: number, room: number): number {
    const { wire, nowMs } = this.station;
    const at = this.takeFeedback(this.framer.rohcAt, room - (end - start) - MAX_EXPANSION);
    const { stats } = this.compressor!;
    const { headerBytesIn, headerBytesOut } = stats;
    const length = this.compressor!.compress(packet, wire.bytes, nowMs, start, end, at);
    this.tag = this.station.surroundings.observer?.onPacket(
      packet.subarray(start, end),
      stats.headerBytesIn - headerBytesIn,
      stats.headerBytesOut - headerBytesOut,
    );
    this.account.sent.rohcBytes += length;
    return at + length;
  }

  private get feedbackPending(): boolean {
    const source = this.feedbackSource;
    return source !== undefined && source.feedbackUrgency !== FeedbackUrgency.None;
  }

  /** Writes up to `room` bytes of feedback at `at`, and returns the end. */
  private takeFeedback(at: number, room: number): number {
    // Feedback that is not worth a frame is not pending, but is worth a ride.
    if (room <= 0 || !this.feedbackSource) return at;
    const length = this.feedbackSource.takeFeedback(this.station.wire.bytes, at, at + room);
    if (length === 0) return at;
    this.station.surroundings.observer?.onFeedback(length);
    this.account.sent.feedbackBytes += length;
    this.account.sent.rohcBytes += length;
    if (!this.feedbackPending) {
      this.feedbackTimer.cancel();
      this.packetsWhileWaiting = 0;
    }
    return at + length;
  }

  private sendFeedback(): void {
    const { framer, station } = this;
    // An open bundle is a frame that has to be paid for anyway.
    this.flush();
    while (this.feedbackPending) {
      if (!station.wire.reserve(1)) return this.feedbackTimer.set(station.nowMs + RETRY_MS);
      const end = this.takeFeedback(framer.rohcAt, this.room);
      if (end === framer.rohcAt) return;
      framer.sendRohc(end, EMPTY_HEADER_CHECK);
    }
  }
}
