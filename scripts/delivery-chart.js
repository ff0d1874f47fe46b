// Draws docs/delivery.svg from a fresh simulation. Run `npm run build` first.
import { writeFileSync } from 'node:fs';
import { EXPERIMENTS } from '../dist/lab/experiments.js';
import { drawChart } from '../dist/lab/report/chart.js';
import { deliveryPlot, isOnCurve, SERIES_NAMES } from '../dist/lab/report/delivery-chart.js';
import { scenarioOf } from '../dist/lab/simulation/scenario.js';
import { simulate } from '../dist/lab/simulation/simulate.js';
import * as Plot from '@observablehq/plot';

/** As many as the thesis ran. */
const SEEDS = 10;

// An image cannot know the colour of the page that it is on, so these suit white and near-black.
const COLOURS = { rohcd: '#2b7de0', thesis: '#9667cf', rohcLib: '#c4660c' };
const TEXT = '#727c89';

const TITLE = 'Packets that arrive but are not delivered intact';

const results = EXPERIMENTS.filter((experiment) => isOnCurve(experiment, 'burstLoss')).map(
  (experiment) => ({ ...experiment, ...simulate(scenarioOf(experiment), { seeds: SEEDS }) }),
);
const plot = deliveryPlot('burstLoss', results, COLOURS);

const last = results.at(-1);
const names = [
  ['rohcd', last.mean.undelivered + last.mean.wrong],
  ['thesis', last.thesisUndelivered],
  ['rohcLib', last.rohcLib.undelivered + last.rohcLib.wrong],
].map(([series, count]) =>
  Plot.text([[last.forward.burstLoss, count]], {
    text: [SERIES_NAMES[series]],
    fill: COLOURS[series],
    fontWeight: 600,
    textAnchor: 'start',
    dx: 34,
  }),
);
const title = Plot.text([TITLE], {
  frameAnchor: 'top-left',
  dx: -45,
  dy: -54,
  fontSize: 17,
  fontWeight: 600,
});

const { markup } = drawChart(TITLE, {
  ...plot,
  width: 720,
  height: 360,
  marginTop: 60,
  marginRight: 160,
  marginBottom: 46,
  style: { fontSize: '13px', color: TEXT },
  x: { ...plot.x, label: 'Share lost on the link, in bursts of 35 packets on average' },
  y: { ...plot.y, label: null },
  marks: [
    ...plot.marks,
    ...names,
    title,
    Plot.text([plot.y.label], { frameAnchor: 'top-left', dx: -45, dy: -30 }),
  ],
});
const svg = markup.replace('<svg', '<svg xmlns="http://www.w3.org/2000/svg"');
writeFileSync(new URL('../docs/delivery.svg', import.meta.url), `${svg}\n`);
