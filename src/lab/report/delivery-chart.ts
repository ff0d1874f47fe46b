// Delivery against loss, beside the published figures.
import * as Plot from '@observablehq/plot';
import type { ChannelModel } from '../channel.ts';
import { EXPERIMENTS } from '../experiments.ts';
import { responsiveChart } from './chart.ts';
import { type Html, markup } from './html.ts';
import { legend, paragraph, section } from './page.ts';
import { COLOUR } from './style.ts';

/** The mean of some runs on one channel. */
export interface Delivery {
  readonly forward?: ChannelModel;
  readonly reverse?: ChannelModel;
  readonly mean: { readonly sent: number; readonly undelivered: number; readonly wrong: number };
}

export const LOSS_KINDS = ['loss', 'burstLoss'] as const;
export type LossKind = (typeof LOSS_KINDS)[number];

/** The thesis's runs had this many packets, and all counts are scaled to the same. */
const PACKETS = { loss: 5000, burstLoss: 10_000 };
const TITLES = { loss: 'Independent loss', burstLoss: 'Loss in bursts' };

export const SERIES_NAMES = {
  rohcd: 'rohcd',
  thesis: 'Thesis (rohc-lib 1.4)',
  rohcLib: 'rohc-lib 2.4',
};
type Series = keyof typeof SERIES_NAMES;
const SERIES = ['rohcLib', 'thesis', 'rohcd'] as const;

const PANEL_WIDTH = 430;
/** As a share of the scale. */
const FIGURE_HEIGHT = 0.14;

interface Point {
  readonly loss: number;
  readonly count: number;
}

function impairments(model: ChannelModel = {}): string[] {
  const present = Object.entries(model).filter(([, value]) =>
    Array.isArray(value) ? value.length : value,
  );
  return present.map(([name]) => name);
}

/** Whether this is a channel of the thesis's curve for `kind`: that loss, and nothing else. */
export function isOnCurve({ forward, reverse }: Omit<Delivery, 'mean'>, kind: LossKind): boolean {
  return impairments(forward).join() === kind && impairments(reverse).length === 0;
}

/** Other channels count under the kind of loss that they have; a clean one under independent loss. */
function kindOf({ forward }: Delivery): LossKind {
  return forward?.burstLoss ? 'burstLoss' : 'loss';
}

function pointOf({ forward, mean }: Delivery, kind: LossKind): Point {
  const loss = 1 - (1 - (forward?.loss ?? 0)) * (1 - (forward?.burstLoss ?? 0));
  return {
    loss,
    count: ((mean.undelivered + mean.wrong) * PACKETS[kind]) / Math.max(1, mean.sent),
  };
}

function curves(kind: LossKind, results: readonly Delivery[]): Record<Series, Point[]> {
  const published = EXPERIMENTS.filter((experiment) => isOnCurve(experiment, kind));
  const points = (count: (experiment: (typeof published)[number]) => number): Point[] =>
    published.map((experiment) => ({ loss: experiment.forward[kind]!, count: count(experiment) }));
  return {
    rohcd: results.map((result) => pointOf(result, kind)).sort((a, b) => a.loss - b.loss),
    thesis: points(({ thesisUndelivered }) => thesisUndelivered!),
    rohcLib: points(({ rohcLib }) => rohcLib!.undelivered + rohcLib!.wrong),
  };
}

function labelOf({ count }: Point): string {
  if (count > 0 && count < 0.05) return '<0.1';
  return count.toLocaleString('en', { maximumFractionDigits: count < 100 ? 1 : 0 });
}

/** Whether a figure over this point would be in the way of another, on a scale that ends at `top`. */
function isCrowded({ loss, count }: Point, all: readonly Point[], top: number): boolean {
  const heightOf = (value: number): number => Math.log1p(value) / Math.log1p(top);
  const isJustAbove = (other: Point): boolean =>
    Math.abs(other.loss - loss) < 0.01 &&
    other.count > count &&
    heightOf(other.count) - heightOf(count) < FIGURE_HEIGHT;
  return count === 0 || all.some(isJustAbove);
}

function curveMarks(
  points: Point[],
  colour: string,
  labelBelow: (point: Point) => boolean,
): Plot.Markish[] {
  const at = { x: 'loss', y: 'count' };
  const label = { ...at, text: labelOf, fill: colour, fontWeight: 600 };
  return [
    Plot.line(points, { ...at, stroke: colour, strokeWidth: 2.5 }),
    Plot.dot(points, { ...at, fill: colour, r: 4 }),
    Plot.text(
      points.filter((point) => !labelBelow(point)),
      { ...label, dy: -13 },
    ),
    Plot.text(points.filter(labelBelow), { ...label, dy: 14 }),
  ];
}

/** The scale is logarithmic above 1 and still has a 0, since the counts run from none to thousands. */
export function deliveryPlot(
  kind: LossKind,
  results: readonly Delivery[],
  colours: Record<Series, string> = COLOUR,
): Plot.PlotOptions {
  const series = curves(kind, results);
  const all = Object.values(series).flat();
  const top = 1.6 * Math.max(...all.map(({ count }) => count));
  const marks = SERIES.flatMap((name) =>
    curveMarks(series[name], colours[name], (point) => isCrowded(point, all, top)),
  );
  const losses = [...new Set(series.thesis.map(({ loss }) => loss))];
  const outside = series.rohcd.some(
    ({ loss }) => loss < losses[0] - 0.01 || loss > losses.at(-1)! + 0.01,
  );
  return {
    marginTop: 32,
    marginBottom: 42,
    marginLeft: 48,
    marginRight: 10,
    x: {
      label: 'Share of packets lost on the link',
      labelAnchor: 'center',
      labelArrow: false,
      tickFormat: '.0%',
      ticks: outside ? 5 : losses,
      inset: 26,
    },
    y: {
      type: 'symlog',
      domain: [0, top],
      ticks: [0, 1, 10, 100, 1000, 10_000].filter((tick) => tick <= top),
      tickFormat: ',d',
      tickSize: 0,
      insetBottom: 26,
      grid: true,
      label: `Packets in ${PACKETS[kind].toLocaleString('en')} sent, on a log scale`,
      labelArrow: false,
    },
    marks,
  };
}

/** Where there are results on the thesis's curves, those are shown; otherwise all. */
export function deliverySection(results: readonly Delivery[], method = ''): Html {
  const comparable = results.filter((result) => isOnCurve(result, kindOf(result)));
  const shown = comparable.length > 0 ? comparable : results;
  const panels = LOSS_KINDS.map((kind) => {
    const own = shown.filter((result) => kindOf(result) === kind);
    if (own.length === 0) return undefined;
    const title = TITLES[kind];
    const options = { ...deliveryPlot(kind, own), height: 290 };
    const besideAnother = shown.length > own.length;
    const chart = responsiveChart(title, (narrow) =>
      besideAnother && !narrow ? { ...options, width: PANEL_WIDTH } : options,
    );
    return markup`<div><h3>${title}</h3>${chart}</div>`;
  });
  return section(
    'Delivery against loss',
    paragraph(
      `Packets that crossed the link, and then were not delivered intact. Lower is better. ${method}`,
    ),
    legend(SERIES.toReversed().map((name) => [SERIES_NAMES[name], COLOUR[name]])),
    markup`<div class="panels">${panels}</div>`,
    paragraph(
      'Both others ran in optimistic mode, with bursts of 35 on average. The thesis (F. Iqbal, ' +
        'University of Agder, 2013) had a constant IP-ID, which is far easier, and did not look for ' +
        'wrong packets. rohc-lib 2.4 had a rising one, and its wrong packets are counted.',
    ),
  );
}
