// The page of `rohcd simulate --html` and of `rohcd testbed --html`.
import { writeOutput } from '../capture/output.ts';
import { type Delivery, deliverySection } from '../lab/report/delivery-chart.ts';
import {
  facts,
  type Page,
  paragraph,
  renderPage,
  type Rows,
  section,
  table,
} from '../lab/report/page.ts';
import { traceSection } from '../lab/report/trace-section.ts';
import { type Figures, sumOf, type Summary, type Trace } from '../lab/results.ts';
import { describeChannel } from './channel-flags.ts';
import { formatCount, formatNumber, formatPercent } from './format.ts';
import {
  byteRows,
  channelRows,
  type Columns,
  experimentRows,
  type Result,
  USUAL_COLUMNS,
} from './result-tables.ts';

type ChannelResult = Result & { readonly trace?: Trace };

/** A page has less room than a terminal. */
const COLUMNS: Columns<Figures> = {
  ...USUAL_COLUMNS,
  Lost: ({ mean }) => formatNumber(mean.lost),
  Undelivered: (result) => USUAL_COLUMNS.Undelivered(result).replace(/\.00\b/, ''),
  Wrong: (result) => USUAL_COLUMNS.Wrong(result).replace(/\.00\b/, ''),
};

export interface Runs {
  readonly command: 'simulate' | 'testbed';
  /** Names and values, of what all the results share. */
  readonly setup: Rows;
  readonly results: readonly ChannelResult[];
  /** What to draw against loss, if not the results, and a sentence on how it was measured. */
  readonly curves?: { readonly points: readonly Delivery[]; readonly method: string };
}

export async function writeRunsPage(path: string, runs: Runs): Promise<void> {
  await writeOutput(path, [runsPage(runs)]);
}

/** Of several results, the one whose first run is drawn: the one that loses most in bursts. */
export function chartedResult<Of extends Result>(results: readonly Of[]): Of {
  const burstLoss = ({ forward }: Result): number => forward?.burstLoss ?? 0;
  return results.reduce((best, result) => (burstLoss(result) > burstLoss(best) ? result : best));
}

function runsPage({ command, setup, results, curves }: Runs): string {
  const charted = chartedResult(results);
  const { trace, perPacket, forward, experiment } = charted;
  const alone = results.length === 1;
  // Without daemons there is nothing to draw.
  const compressed = perPacket.headerBytesOut > 0;
  const traceHeading = `Header size over time${alone ? '' : `, in ${experiment?.name}`}`;
  const delivery = compressed && deliverySection(curves?.points ?? results, curves?.method);
  const headers = compressed && trace && traceSection(traceHeading, trace, perPacket.headerBytesIn);
  return renderPage({
    command,
    title: alone
      ? `A link with ${describeChannel(forward).replace(/^clean$/, 'no faults')}`
      : "The testbed's experiments",
    lead: leadOf(results),
    tiles: tilesOf(results, compressed),
    sections: [
      // What was asked for comes before what it is compared with.
      curves ? [headers, delivery] : [delivery, headers],
      section('Results', paragraph(captionOf(charted)), table(experimentRows(results, COLUMNS))),
      alone && compressed && section('Bytes', table(byteRows(charted))),
      section('Setup', facts(alone ? [...setup, ...channelRows(charted)] : setup)),
    ],
  });
}

function totalOf(results: readonly ChannelResult[], name: keyof Figures): number {
  return Math.round(sumOf(results.map(({ mean, runs }) => mean[name] * runs.length)));
}

function leadOf(results: readonly ChannelResult[]): string {
  const [sent, lost, delivered, undelivered, wrong] = (
    ['sent', 'lost', 'delivered', 'undelivered', 'wrong'] as const
  ).map((name) => totalOf(results, name));
  const runs = formatCount(results.length * results[0].runs.length, 'run');
  const flawless = lost + delivered === sent && wrong === 0;

  const otherwise = Math.max(0, sent - lost - delivered - undelivered - wrong);
  const rest = flawless
    ? `${lost > 0 ? 'All the others' : 'All'} were delivered exactly.`
    : `Of the others, ${formatNumber(undelivered)} were not delivered and ${formatNumber(wrong)} came out wrong${whereFaulty(results)}.`;
  const besides =
    otherwise > 0
      ? ` Another ${formatNumber(otherwise)} were hit by bit errors, or never sent on.`
      : '';
  return `Of ${formatCount(sent, 'packet')} in ${runs}, the link lost ${lost > 0 ? formatNumber(lost) : 'none'}. ${rest}${besides}`;
}

function whereFaulty(results: readonly ChannelResult[]): string {
  const faulty = results.filter(({ mean }) => mean.undelivered + mean.wrong > 0);
  const isOneOfSeveral = faulty.length === 1 && results.length > 1;
  return isOneOfSeveral ? `, all in the experiment "${faulty[0].experiment?.name}"` : '';
}

function tilesOf(results: readonly ChannelResult[], compressed: boolean): Page['tiles'] {
  const counts: Page['tiles'] = [
    [formatNumber(totalOf(results, 'undelivered')), 'arrived but undelivered'],
    [formatNumber(totalOf(results, 'wrong')), 'delivered wrong'],
  ];
  if (!compressed) return counts;
  const sent = totalOf(results, 'sent');
  const meanOf = (name: keyof Summary['perPacket']): number => totalOf(results, name) / sent;
  const headers = [meanOf('headerBytesIn'), meanOf('headerBytesOut')];
  const plain = meanOf('plainWireBytes');
  return [
    ...counts,
    [headers.map((bytes) => formatNumber(bytes, 1)).join(' → '), 'header bytes in a packet'],
    [formatPercent(plain - meanOf('wireBytes'), plain), 'saved on the wire, forward'],
  ];
}

function captionOf({ runs, confidence95, experiment }: ChannelResult): string {
  const interval = confidence95 ? '; ± is the 95% confidence interval' : '';
  const counts = runs.length > 1 ? `, as the mean of ${runs.length} runs${interval}` : '';
  const published = experiment
    ? " The thesis's figure is undelivered packets, and rohc-lib's are undelivered/wrong."
    : '';
  return `Packets in a run${counts}. Header and feedback are bytes for each packet sent.${published}`;
}
