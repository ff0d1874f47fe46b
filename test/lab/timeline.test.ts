import { expect, test } from 'vitest';
import { Timeline } from '../../src/lab/report/timeline.ts';

test('a timeline stays short over any time, and keeps each packet in its place', () => {
  const timeline = new Timeline();
  for (let atMs = 0; atMs < 5000; atMs++) timeline.addPacket(atMs, 40, 4);
  timeline.addFeedback(1e12, true);
  const { spans, spanMs } = timeline;
  expect(spans.length).toBeLessThanOrEqual(400);
  expect(spans[0]).toMatchObject({ packets: 5000, headerBytesIn: 200_000, headerBytesOut: 20_000 });
  expect(spans[Math.floor(1e12 / spanMs)].feedbackLost).toBe(1);
});
