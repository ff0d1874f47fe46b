// Header size over time, with losses and feedback marked.
import * as Plot from '@observablehq/plot';
import { responsiveChart } from './chart.ts';
import { type Html, markup } from './html.ts';
import { legend } from './page.ts';
import { COLOUR } from './style.ts';
import type { Span, Timeline } from './timeline.ts';

/** A bar of the chart: one packet, or the mean of several. */
interface Step extends Span {
  readonly startMs: number;
  readonly endMs: number;
}

/** Each is a strip under the bars, if there is anything to mark on it. */
const STRIPS = [
  ['lost', 'Lost on the link', COLOUR.lost],
  ['faulty', 'Arrived, not delivered intact', COLOUR.faulty],
  ['feedback', 'Feedback', COLOUR.feedback],
  ['feedbackLost', 'Feedback lost', COLOUR.plain],
] as const;

/** In pixels. */
const BARS_HEIGHT = 190;
const STRIP_HEIGHT = 14;

const BRIDGED_SPANS = 3;

const TIME_UNITS = [
  ['Days', 86_400_000],
  ['Hours', 3_600_000],
  ['Minutes', 60_000],
  ['Seconds', 1000],
] as const;

/** `fromMs` is what the axis shows for the timeline's start. */
export function headerChart({ spans, spanMs }: Timeline, fromMs = 0): Html {
  const startOf = (index: number): number => fromMs + index * spanMs;
  return drawSteps(
    spans.map((span, i) => ({ ...span, startMs: startOf(i), endMs: startOf(i + 1) })),
  );
}

function drawSteps(steps: readonly Step[]): Html {
  const [fromMs, toMs] = [steps[0].startMs, steps[steps.length - 1].endMs];
  const [unit, unitMs] = TIME_UNITS.find(([, ms]) => toMs - fromMs >= 5 * ms) ?? TIME_UNITS[3];
  const x = { x1: (step: Step) => step.startMs / unitMs, x2: (step: Step) => step.endMs / unitMs };
  const busy = barsOf(steps);
  const before = (step: Step): number => step.headerBytesIn / step.packets;
  const after = (step: Step): number => step.headerBytesOut / step.packets;
  const highest = 1.05 * Math.max(1, ...busy.map(before), ...busy.map(after));
  const strips = STRIPS.filter(([field]) => steps.some((step) => step[field] > 0));
  const stripHeight = (highest * STRIP_HEIGHT) / BARS_HEIGHT;

  const stripMarks = strips.map(([field, , fill], index) => {
    const most = Math.max(...steps.map((step) => step[field]));
    return Plot.rect(
      steps.filter((step) => step[field] > 0),
      {
        ...x,
        y1: -(index + 0.35) * stripHeight,
        y2: -(index + 1.1) * stripHeight,
        fill,
        fillOpacity: (step: Step) => 0.2 + (0.8 * step[field]) / most,
        shapeRendering: 'crispEdges',
      },
    );
  });
  const chart = responsiveChart('Header size over time', (narrow) => ({
    height: 28 + BARS_HEIGHT + (strips.length + 0.3) * STRIP_HEIGHT + 42,
    marginTop: 28,
    marginBottom: 42,
    marginLeft: 32,
    marginRight: 14,
    x: {
      domain: [fromMs / unitMs, toMs / unitMs],
      label: unit,
      labelArrow: false,
      labelAnchor: 'center',
      ticks: narrow ? 4 : 10,
    },
    y: {
      domain: [-(strips.length + 0.3) * stripHeight, highest],
      label: 'Header bytes',
      labelArrow: false,
      ticks: roundTicks(highest),
      tickFormat: 'd',
      tickSize: 0,
      grid: true,
    },
    opacity: { type: 'identity' },
    marks: [
      Plot.rect(busy, {
        ...x,
        y1: 0,
        y2: before,
        fill: COLOUR.plain,
        fillOpacity: 0.25,
        shapeRendering: 'crispEdges',
      }),
      Plot.rect(busy, { ...x, y1: 0, y2: after, fill: COLOUR.rohcd, shapeRendering: 'crispEdges' }),
      ...stripMarks,
    ],
  }));
  const entries = legend([
    ['Plain', `color-mix(in srgb, ${COLOUR.plain} 30%, transparent)`],
    ['With rohcd', COLOUR.rohcd],
    ...strips.map(([, name, colour]) => [name, colour] as const),
  ]);
  return markup`${entries}${chart}`;
}

/** A bar reaches to the next one if that is near, so that jitter does not look like silence. */
function barsOf(steps: readonly Step[]): Step[] {
  const busy = steps.filter(({ packets }) => packets > 0);
  return busy.map((step, index) => {
    const nextMs = busy.at(index + 1)?.startMs ?? Infinity;
    const near = nextMs - step.endMs <= BRIDGED_SPANS * (step.endMs - step.startMs);
    return near ? { ...step, endMs: nextMs } : step;
  });
}

/** Plot's own would run on below 0, among the strips. */
function roundTicks(highest: number): number[] {
  const step = [1, 2, 5, 10, 20, 50, 100].find((size) => highest / size < 7) ?? 500;
  return Array.from({ length: Math.floor(highest / step) + 1 }, (_, index) => index * step);
}
