// Header sizes, losses and feedback over time, in bounded memory.
import { addFields } from '../../link/core/status.ts';

/** About one for every two pixels of a chart. */
const MAX_SPANS = 400;

/** Totals over a stretch of time. */
export class Span {
  packets = 0;
  headerBytesIn = 0;
  headerBytesOut = 0;
  /** Lost by the link; and arrived, but not delivered intact. */
  lost = 0;
  faulty = 0;
  feedback = 0;
  feedbackLost = 0;
}

/** Equal spans from time 0, whose length doubles whenever there would be too many. */
export class Timeline {
  spans: Span[] = [];

  constructor(public spanMs = 1) {}

  /** Returns the span, on which the caller may count the packet's fate. */
  addPacket(atMs: number, headerBytesIn: number, headerBytesOut: number): Span {
    const span = this.spanAt(atMs);
    span.packets++;
    span.headerBytesIn += headerBytesIn;
    span.headerBytesOut += headerBytesOut;
    return span;
  }

  addFeedback(atMs: number, lost: boolean): void {
    this.spanAt(atMs)[lost ? 'feedbackLost' : 'feedback']++;
  }

  private spanAt(atMs: number): Span {
    while (atMs >= MAX_SPANS * this.spanMs) this.mergePairs();
    const index = Math.max(0, Math.floor(atMs / this.spanMs));
    while (this.spans.length <= index) this.spans.push(new Span());
    return this.spans[index];
  }

  private mergePairs(): void {
    const { spans } = this;
    for (let i = 1; i < spans.length; i += 2) addFields(spans[i - 1], spans[i]);
    this.spans = spans.filter((_, index) => index % 2 === 0);
    this.spanMs *= 2;
  }
}
