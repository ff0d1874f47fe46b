// The course of one run, for the pages of `simulate` and `testbed`.
import type { Trace } from '../results.ts';
import { headerChart } from './header-chart.ts';
import { type Html, markup } from './html.ts';
import { paragraph, section } from './page.ts';
import { Timeline } from './timeline.ts';

type TracedPacket = Trace['packets'][number];

const CLOSE_UP_PACKETS = 120;

/** A run as a whole, and close up. A trace lacks the plain headers, so they are drawn at their mean. */
export function traceSection(
  heading: string,
  trace: Trace,
  plainHeaderBytes: number,
): Html | undefined {
  const { packets } = trace;
  if (packets.length === 0) return undefined;
  const whole = markup`${paragraph('Each bar is the mean of a stretch of time. The strips under it are stronger where there was more.')}${drawTrace(trace, packets, plainHeaderBytes)}`;
  if (packets.length <= 2 * CLOSE_UP_PACKETS) return section(heading, whole);
  const lossEnd = endOfLongestLoss(packets);
  const first = Math.max(
    0,
    Math.min(lossEnd - CLOSE_UP_PACKETS / 2, packets.length - CLOSE_UP_PACKETS),
  );
  const closeUp = drawTrace(
    trace,
    packets.slice(first, first + CLOSE_UP_PACKETS),
    plainHeaderBytes,
  );
  const title =
    lossEnd > 0 ? 'Close up: the end of the longest loss' : 'Close up: the first packets';
  return section(heading, whole, markup`<h3>${title}</h3>`, closeUp);
}

/** `shown` is a part of the trace's packets. */
function drawTrace(trace: Trace, shown: readonly TracedPacket[], plainHeaderBytes: number): Html {
  const [fromMs, toMs] = [shown[0].atMs, shown[shown.length - 1].atMs];
  // No shorter than the time between packets, or most spans would be empty.
  const timeline = new Timeline(usualGapMs(shown));
  // Packets that are evenly spaced then fall in the middle of their spans.
  const originMs = fromMs - timeline.spanMs / 2;
  for (const { atMs, headerBytes, fate } of shown) {
    const span = timeline.addPacket(atMs - originMs, plainHeaderBytes, headerBytes);
    if (fate === 'lost') span.lost++;
    else if (fate === 'undelivered' || fate === 'wrong') span.faulty++;
  }
  for (const { atMs, lost } of trace.feedback) {
    if (atMs >= fromMs && atMs <= toMs) timeline.addFeedback(atMs - originMs, lost);
  }
  return headerChart(timeline, fromMs);
}

function usualGapMs(packets: readonly TracedPacket[]): number {
  const gaps = Float64Array.from(packets.slice(1), ({ atMs }, index) => atMs - packets[index].atMs);
  return Math.max(1, gaps.sort()[gaps.length >> 1] ?? 0);
}

/** The index of the packet after it, or 0 if none was lost. */
function endOfLongestLoss(packets: readonly TracedPacket[]): number {
  let [longest, end, length] = [0, 0, 0];
  packets.forEach(({ fate }, index) => {
    length = fate === 'lost' ? length + 1 : 0;
    if (length > longest) [longest, end] = [length, index + 1];
  });
  return end;
}
