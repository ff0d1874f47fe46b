// One end of a channel that has the payload codec: its two directions, and their feedback.
import { Cursor } from './cursor.ts';
import { PayloadDecoder } from './decoder.ts';
import { PayloadEncoder } from './encoder.ts';
import { FeedbackQueue, type Urgency } from './feedback-queue.ts';
import { BUSY, isFeedback, Kind, readAck, readKind } from './format.ts';
import type { PayloadSettings } from './settings.ts';

export class PayloadCodec {
  readonly encoder: PayloadEncoder | undefined;
  readonly decoder: PayloadDecoder | undefined;
  /** Running totals. */
  readonly stats = { feedbackBytesOut: 0, feedbackBytesIn: 0, feedbackRejected: 0 };

  private readonly feedback: FeedbackQueue;
  private readonly input = new Cursor();
  private readonly narrow: boolean;

  constructor(settings: PayloadSettings) {
    const { send, receive } = settings;
    this.narrow = settings.narrow ?? false;
    this.feedback = new FeedbackQueue(this.narrow);
    this.encoder = send && new PayloadEncoder(send, settings, this.feedback);
    this.decoder = receive && new PayloadDecoder(receive, settings, this.feedback);
  }

  /** How soon what `takeFeedback` would write should be sent. */
  get feedbackUrgency(): Urgency {
    return this.feedback.urgency;
  }

  /**
   * Writes as many whole elements of pending feedback as fit `out[outStart..outEnd)`, and returns
   * their length. They go alone, or in front of anything else. Take them just before they are sent.
   */
  takeFeedback(out: Uint8Array, outStart = 0, outEnd = out.length): number {
    const length = this.feedback.take(out, outStart, outEnd);
    this.stats.feedbackBytesOut += length;
    return length;
  }

  /**
   * Takes any feedback at the front of `bytes[start..end)`, and returns where the rest begins.
   * After an element that is cut short, which is counted, there is no rest.
   */
  receiveFeedback(bytes: Uint8Array, nowMs: number, start = 0, end = bytes.length): number {
    const input = this.input.reset(bytes, start, end);
    let at = start;
    for (let kind; isFeedback((kind = readKind(input, this.narrow))); at = input.at) {
      if (!this.applyFeedback(kind, at, nowMs)) {
        this.stats.feedbackRejected++;
        return end;
      }
      this.stats.feedbackBytesIn += input.at - at;
    }
    return at;
  }

  /** Gives all memory back to the pool. */
  close(): void {
    this.encoder?.close();
    this.decoder?.close();
  }

  private applyFeedback(kind: Kind, start: number, nowMs: number): boolean {
    const { input, encoder, decoder } = this;
    if (kind >= Kind.Ack) {
      const ack = readAck(input, kind);
      if (!input.failed) encoder?.onAck(ack, input.at - start, nowMs);
      return !input.failed;
    }
    const slot = input.read();
    const generation = input.read();
    if (input.failed) return false;
    if (kind === Kind.Drop) encoder?.onDrop(slot, generation);
    else if (generation === BUSY) encoder?.onBusy(nowMs);
    else decoder?.onClosed(slot, generation, nowMs);
    return true;
  }
}
