// When the feedback for the opposite direction gets a frame of its own.
import { FeedbackUrgency, type HeaderDecompressor } from '../../../codec/scheme.ts';
import type { Account } from '../../core/context.ts';
import type { Timer } from '../../core/timers.ts';
import type { NativeContext } from '../instance/context.ts';

/** How long a routine ACK waits for a packet to ride on, if one has been sent in the last second. */
const RIDE_WAIT_MS = 250;
const RECENT_MS = 1000;
/** Otherwise it waits only for the ACKs of other flows. */
const GATHER_WAIT_MS = 20;
/** Headers grow while packets go unacknowledged, so a fast flow ends the wait early. */
const MAX_PACKETS_WHILE_WAITING = 16;

export class FeedbackSchedule {
  /** The opposite direction's decompressor. */
  source: HeaderDecompressor | undefined;
  private readonly timer: Timer;
  private lastSentMs = -Infinity;
  private packetsWhileWaiting = 0;

  /** @param send is to `take` feedback for as long as `isDue` */
  constructor(
    private readonly context: NativeContext,
    private readonly account: Account,
    send: () => void,
  ) {
    this.timer = context.timer(send);
  }

  /** Whether what is pending is worth a frame. */
  get isDue(): boolean {
    const { source } = this;
    return source !== undefined && source.feedbackUrgency !== FeedbackUrgency.None;
  }

  /** The opposite direction has taken in `count` packets. */
  onReceived(count: number): void {
    const urgency = this.source?.feedbackUrgency ?? FeedbackUrgency.None;
    if (urgency === FeedbackUrgency.None) return;
    const { nowMs } = this.context;
    this.packetsWhileWaiting += count;
    if (
      urgency === FeedbackUrgency.Prompt ||
      this.packetsWhileWaiting > MAX_PACKETS_WHILE_WAITING
    ) {
      // Not before the next tick, so that a batch of frames gets one answer.
      this.timer.advance(nowMs);
    } else {
      const rideLikely = nowMs - this.lastSentMs < RECENT_MS;
      this.timer.advance(nowMs + (rideLikely ? RIDE_WAIT_MS : GATHER_WAIT_MS));
    }
  }

  /** A packet leaves that feedback can ride on. */
  onSent(): void {
    this.lastSentMs = this.context.nowMs;
  }

  /** The carrier had no room for the frame. */
  retryAt(atMs: number): void {
    this.timer.set(atMs);
  }

  /** Writes up to `room` bytes of feedback at `bytes[at]`, and returns the end. */
  take(bytes: Uint8Array, at: number, room: number): number {
    // Feedback that is not worth a frame is not due, but is worth a ride.
    if (room <= 0 || !this.source) return at;
    const length = this.source.takeFeedback(bytes, at, at + room);
    if (length === 0) return at;
    this.context.io.observer?.onFeedback(length);
    this.account.sent.feedbackBytes += length;
    this.account.sent.rohcBytes += length;
    if (!this.isDue) {
      this.timer.cancel();
      this.packetsWhileWaiting = 0;
    }
    return at + length;
  }

  close(): void {
    this.source = undefined;
    this.timer.cancel();
  }
}
