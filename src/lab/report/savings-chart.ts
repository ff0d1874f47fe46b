// Savings by flow.
import * as Plot from '@observablehq/plot';
import { responsiveChart } from './chart.ts';
import { type Html, markup } from './html.ts';
import { legend } from './page.ts';
import { COLOUR } from './style.ts';

export interface Saving {
  readonly label: string;
  readonly plainBytes: number;
  readonly unbundledBytes: number;
  readonly bundledBytes: number;
}

const SERIES = [
  ['Plain', COLOUR.plain, 'plainBytes'],
  ['With rohcd', COLOUR.rohcd, 'unbundledBytes'],
  ['With bundling too', COLOUR.bundled, 'bundledBytes'],
] as const;

/** In pixels. A flow has its label, and under that a bar for each series. */
const BAR = 13;
const ROW = 24 + SERIES.length * BAR + 6;
const AXIS = 44;

/** What fits the narrow chart. */
const LONGEST_LABEL = 48;

export function savingsChart(savings: readonly Saving[]): Html {
  const bars = savings.flatMap((saving, row) =>
    SERIES.map(([, colour, field], index) => ({
      top: row * ROW + 24 + index * BAR,
      bytes: saving[field],
      colour,
      change: index === 0 ? '' : formatChange(saving[field] / saving.plainBytes - 1),
    })),
  );
  const chart = responsiveChart('Bytes on the wire for each flow', (narrow) => ({
    height: savings.length * ROW + AXIS,
    margin: 0,
    marginLeft: 6,
    marginRight: 52,
    marginBottom: AXIS,
    x: {
      label: 'Bytes on the wire',
      tickFormat: Plot.formatNumber(),
      ticks: narrow ? 3 : 6,
      labelArrow: false,
      labelAnchor: 'center',
    },
    y: { domain: [savings.length * ROW, 0], axis: null },
    marks: [
      Plot.rect(bars, {
        x1: 0,
        x2: 'bytes',
        y1: 'top',
        y2: ({ top }: { top: number }) => top + BAR - 2,
        fill: 'colour',
        r: 2,
      }),
      Plot.text(bars, {
        x: 'bytes',
        y: 'top',
        text: 'change',
        textAnchor: 'start',
        dx: 5,
        dy: BAR / 2 - 1,
        fontSize: 11,
      }),
      Plot.text(savings, {
        y: (_, row) => row * ROW + 13,
        text: ({ label }: Saving) => (narrow ? shortened(label) : label),
        frameAnchor: 'left',
      }),
    ],
  }));
  return markup`${legend(SERIES.map(([name, colour]) => [name, colour]))}${chart}`;
}

function formatChange(change: number): string {
  return `${change < 0 ? '−' : '+'}${Math.abs(100 * change).toFixed(1)}%`;
}

/** The ends of a label tell most. */
function shortened(label: string): string {
  const half = LONGEST_LABEL / 2;
  return label.length > LONGEST_LABEL ? `${label.slice(0, half)}…${label.slice(1 - half)}` : label;
}
