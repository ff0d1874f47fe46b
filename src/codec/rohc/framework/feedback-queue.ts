import { Writer } from '../../../packet/cursor.ts';
import {
  type AckType,
  Feedback,
  type FeedbackFormat,
  FeedbackUrgency,
  MAX_FEEDBACK_SIZE,
} from '../feedback.ts';
import type { FeedbackMeter } from './feedback-meter.ts';

class Pending extends Feedback {
  queued = false;
  /** It keeps its place in the queue, but will not be sent. */
  withdrawn = false;
  next: Pending | undefined = undefined;

  constructor(readonly cid: number) {
    super();
  }
}

/**
 * Feedback that waits to be sent, oldest first. A CID has at most one element: a later one
 * replaces it, because it tells the compressor more.
 */
export class FeedbackQueue {
  urgency = FeedbackUrgency.None;
  meter: FeedbackMeter | undefined = undefined;

  private readonly byCid = new Map<number, Pending>();
  private first: Pending | undefined = undefined;
  private last: Pending | undefined = undefined;
  private readonly scratch = new Uint8Array(MAX_FEEDBACK_SIZE);
  private readonly writer = new Writer();

  constructor(private readonly largeCids: boolean) {}

  get isEmpty(): boolean {
    return this.first === undefined;
  }

  /** Queues an element, and returns it so that the caller can add a mode, a CRC or options. */
  add(
    cid: number,
    format: FeedbackFormat,
    ackType: AckType,
    sn: number,
    snBits: number,
    urgency: FeedbackUrgency,
  ): Feedback {
    let element = this.byCid.get(cid);
    if (!element) this.byCid.set(cid, (element = new Pending(cid)));
    element.reset(format, ackType, sn, snBits);
    element.withdrawn = false;
    if (!element.queued) this.append(element);
    this.meter?.onQueued(cid, format, ackType, urgency);
    if (urgency > this.urgency) this.urgency = urgency;
    return element;
  }

  /** To the compressor, that is as if the CID's element had been lost. */
  withdraw(cid: number): void {
    const element = this.byCid.get(cid);
    if (element) element.withdrawn = true;
  }

  /** What is queued prevents loss, although it is no NACK. */
  hurry(): void {
    if (this.meter) this.meter.needsRepair = true;
  }

  /** Whether the element that `add` would replace has a CRC, which the compressor may be awaiting. */
  holdsChecked(cid: number): boolean {
    const element = this.byCid.get(cid);
    return element !== undefined && element.queued && element.checked;
  }

  /** Moves as many whole elements as fit to `out[start..end)`, and returns their length. */
  take(out: Uint8Array, start: number, end: number): number {
    const { writer, scratch } = this;
    let at = start;
    for (let element = this.first; element; element = this.first = element.next) {
      writer.reset(scratch, 0);
      if (!element.withdrawn) element.write(writer, element.cid, this.largeCids);
      if (at + writer.at > end) return at - start;
      for (let i = 0; i < writer.at; i++) out[at++] = scratch[i];
      element.queued = false;
      this.meter?.onTaken(element.cid);
    }
    if (this.meter) this.meter.needsRepair = false;
    this.urgency = FeedbackUrgency.None;
    return at - start;
  }

  private append(element: Pending): void {
    element.queued = true;
    element.next = undefined;
    if (this.first && this.last) this.last.next = element;
    else this.first = element;
    this.last = element;
  }
}
