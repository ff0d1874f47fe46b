// When the feedback for the opposite direction gets a frame of its own.
//
// Feedback rides on any packet that has room for it. Alone it costs a frame, and nobody knows how
// long the flows that it would help will last. So it waits until going without it has cost as much
// as that frame, which is never more than twice as dear as the best choice in hindsight. And such
// frames are paid for from what compression has saved, so flows that end too soon add little.
import {
  type ChannelKind,
  FeedbackUrgency,
  type FeedbackWorth,
  type HeaderDecompressor,
} from '../../../codec/scheme.ts';
import { frameCost } from '../../core/medium.ts';
import type { Timer } from '../../core/timers.ts';
import type { NativeContext } from '../instance/context.ts';
import { ABSENT, type Frame } from '../wire/frame.ts';
import type { Envelopes } from './envelopes.ts';

/** An ACK with a CRC. A frame with one is the unit of cost. */
const ELEMENT_LENGTH = 7;

/** So many packets are worth a frame even if their headers lose nothing, to keep windows short. */
const ROUTINE_PACKETS = 128;
/** Without padding, about so many: the shortest headers reach no further, and each octet counts. */
const UNPADDED_ROUTINE_PACKETS = 64;

/**
 * A channel's first ACKs wait for no loss, only for this much credit, with which it starts. They show
 * the far end that there is a way back, and are what one flow takes to reach its shortest headers.
 */
const FIRST_FRAMES = 2;
/** The far end of a fixed channel trusts no ACK at first. */
const FIRST_FRAMES_IF_FIXED = 16;
/** In frames. */
const MAX_CREDIT = 64;
/** A frame with the ACKs of many flows costs several. More debt would hold up a new flow's ACK. */
const MAX_DEBT = 4;
/** A share of what is lost counts as saved, so that a lost ACK is repeated even with no savings. */
const CREDIT_FOR_LOSS = 1 / 16;

/** Until it is measured, and on a fixed channel, where it never is. */
const ASSUMED_ROUND_TRIP_MS = 100;
/** The share of a round trip for which an ACK waits for those of other flows. */
const GATHER_SHARE = 1 / 8;
const MAX_RIDE_WAIT_MS = 500;
/** Of the rate, where that is set. */
const MAX_RATE_SHARE = 0.1;

export class FeedbackSchedule {
  private decompressor: HeaderDecompressor | undefined;
  private worth: FeedbackWorth | undefined;
  private readonly timer: Timer;

  /** In frames: what has been lost since feedback last left, and what may be spent. */
  private loss = 0;
  private credit: number;
  private firstFrames: number;
  private takenMs = -Infinity;
  private receivedMs = -Infinity;
  /** Whether what is taken now goes alone. */
  private isSending = false;

  /** @param send is to `take` feedback for as long as `isDue` */
  constructor(
    private readonly context: NativeContext,
    private readonly envelopes: Envelopes,
    kind: ChannelKind,
    send: () => void,
  ) {
    this.credit = this.firstFrames = kind === 'fixed' ? FIRST_FRAMES_IF_FIXED : FIRST_FRAMES;
    this.timer = context.timer(() => {
      this.isSending = true;
      send();
      this.isSending = false;
    });
  }

  /** The opposite direction's decompressor. */
  set source(decompressor: HeaderDecompressor) {
    this.decompressor = decompressor;
    this.worth = decompressor.meterFeedback?.();
  }

  /** Whether there is feedback that the far end is waiting for. */
  get isDue(): boolean {
    return (this.decompressor?.feedbackUrgency ?? FeedbackUrgency.None) !== FeedbackUrgency.None;
  }

  /** The decompressor has had the contents of this frame. */
  onReceived(frame: Frame): void {
    const { nowMs } = this.context;
    const { decompressor, worth } = this;
    if (!decompressor) return;
    const gapMs = nowMs - this.receivedMs;
    this.receivedMs = nowMs;
    this.weigh(frame);
    if (!this.isDue) return;
    if (worth ? worth.needsRepair : decompressor.feedbackUrgency === FeedbackUrgency.Prompt) {
      // Not before the next tick, so that a batch of frames gets one answer.
      this.timer.advance(nowMs);
    } else if (!worth || (this.loss >= 1 && this.credit >= 1)) {
      // A ride may come. Waiting for it is free if the ACK is still in time for the next packet.
      const { roundTripMs } = this;
      const spareMs = Math.min((gapMs - roundTripMs) / 2, MAX_RIDE_WAIT_MS);
      const waitMs = Math.max(spareMs, GATHER_SHARE * roundTripMs);
      this.timer.advance(Math.max(nowMs + waitMs, this.takenMs + this.spacingMs));
    }
  }

  /** The carrier had no room for the frame. */
  retryAt(atMs: number): void {
    this.timer.set(atMs);
  }

  /** Writes up to `room` bytes of feedback at `bytes[at]`, and returns the end. */
  take(bytes: Uint8Array, at: number, room: number): number {
    // Feedback that is not worth a frame is not due, but is worth a ride.
    if (room <= 0 || !this.decompressor) return at;
    const length = this.decompressor.takeFeedback(bytes, at, at + room);
    if (length === 0) return at;
    const { sent } = this.envelopes.account;
    this.context.io.observer?.onFeedback(length);
    sent.feedbackBytes += length;
    sent.rohcBytes += length;
    if (this.isSending) {
      const frames = this.costOf(length) / this.costOf(ELEMENT_LENGTH);
      this.credit = Math.max(this.credit - frames, -MAX_DEBT);
    }
    if (!this.isDue) {
      this.timer.cancel();
      this.takenMs = this.context.nowMs;
      this.loss = 0;
      if (this.firstFrames > 0) this.firstFrames--;
    }
    return at + length;
  }

  close(): void {
    this.decompressor = this.worth = undefined;
    this.timer.cancel();
  }

  /** Counts what the frame's packets have saved and lost on the wire, where padding hides much. */
  private weigh({ count, starts, ends, fragment }: Frame): void {
    const { worth } = this;
    if (!worth) return;
    const { excessBytes, savedBytes } = worth;
    if (excessBytes === 0 && savedBytes === 0 && !this.isDue) return;
    worth.excessBytes = worth.savedBytes = 0;
    const length =
      fragment === ABSENT ? ends[count - 1] - starts[0] : this.context.settings.medium.mtu;
    const cost = this.costOf(length);
    const frame = this.costOf(ELEMENT_LENGTH);
    const saved = Math.max(this.costOf(length + savedBytes) - cost, 0) / frame;
    // Packets that were under way before the last feedback arrived say nothing of the next.
    const isCurable = this.context.nowMs >= this.takenMs + this.roundTripMs;
    const lost = isCurable ? (cost - this.costOf(length - excessBytes)) / frame : 0;
    const routine = count / ROUTINE_PACKETS;
    const isPadded = this.costOf(length + 1) === cost;
    // An ACK that ends the excess for good is worth a frame out of the savings, padding or none.
    const excess = isCurable ? Math.max(lost, excessBytes / frame) : 0;
    this.loss += excess + (isPadded ? routine : count / UNPADDED_ROUTINE_PACKETS);
    this.credit = Math.min(this.credit + saved + CREDIT_FOR_LOSS * lost + routine, MAX_CREDIT);
    const isFirst = this.firstFrames > 0 && this.credit >= FIRST_FRAMES;
    if (isFirst && isCurable && excessBytes > 0) this.loss++;
  }

  private costOf(bodyLength: number): number {
    return frameCost(this.context.settings.medium, this.envelopes.length + bodyLength);
  }

  private get roundTripMs(): number {
    return this.envelopes.account.roundTripMs ?? ASSUMED_ROUND_TRIP_MS;
  }

  /** The least time from any feedback to a frame of ACKs. */
  private get spacingMs(): number {
    const { rateKbps = Infinity } = this.context.settings;
    return (8 * this.costOf(ELEMENT_LENGTH)) / (MAX_RATE_SHARE * rateKbps);
  }
}
