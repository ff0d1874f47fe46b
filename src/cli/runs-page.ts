// The page of `rohcd simulate --html` and of `rohcd testbed --html`.
import { writeOutput } from '../capture/output.ts';
import type { Experiment } from '../lab/experiments.ts';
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
import type { Summary, Trace } from '../lab/simulation/figures.ts';
import { describeChannel } from './channel-flags.ts';
import { formatCount, formatNumber, formatPercent } from './format.ts';
import { formatMean, publishedCells } from './simulate/report.ts';

type Counts = Readonly<Record<'sent' | 'lost' | 'delivered' | 'undelivered' | 'wrong', number>>;

/** The runs on one channel. */
export interface ChannelResult extends Delivery {
  readonly experiment?: Experiment;
  readonly runs: readonly unknown[];
  readonly mean: Counts;
  /** Half the width of each mean's interval. */
  readonly confidence95?: Counts;
  readonly perPacket: Summary['perPacket'];
  readonly trace?: Trace;
}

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
export function showpieceOf<Result extends Pick<Delivery, 'forward'>>(
  results: readonly Result[],
): Result {
  const burstLoss = ({ forward }: Result): number => forward?.burstLoss ?? 0;
  return results.reduce((best, result) => (burstLoss(result) > burstLoss(best) ? result : best));
}

function runsPage({ command, setup, results, curves }: Runs): string {
  const showpiece = showpieceOf(results);
  const { trace, perPacket, forward, reverse, experiment } = showpiece;
  const alone = results.length === 1;
  const channels = [
    ['Forward', describeChannel(forward)],
    ['Reverse', describeChannel(reverse)],
  ];
  // Without daemons there is nothing to draw.
  const compressed = perPacket.headerBytesOut > 0;
  const traceHeading = `Header size over time${alone ? '' : `, in ${experiment?.name}`}`;
  return renderPage({
    command,
    title: alone
      ? `A link with ${describeChannel(forward).replace(/^clean$/, 'no faults')}`
      : "The testbed's experiments",
    lead: leadOf(results),
    tiles: tilesOf(results, compressed),
    sections: [
      compressed && deliverySection(curves?.points ?? results, curves?.method),
      compressed && trace && traceSection(traceHeading, trace, perPacket.headerBytesIn),
      section('Results', paragraph(captionOf(showpiece)), table(resultRows(results))),
      section('Setup', facts(alone ? [...setup, ...channels] : setup)),
    ],
  });
}

function totalOf(results: readonly ChannelResult[], name: keyof Counts): number {
  return Math.round(results.reduce((sum, { mean, runs }) => sum + mean[name] * runs.length, 0));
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
    : `Of the others, ${formatNumber(undelivered)} were not delivered and ${formatNumber(wrong)} came out wrong${whereSpoiled(results)}.`;
  const besides =
    otherwise > 0
      ? ` Another ${formatNumber(otherwise)} were hit by bit errors, or never sent on.`
      : '';
  return `Of ${formatCount(sent, 'packet')} in ${runs}, the link lost ${lost > 0 ? formatNumber(lost) : 'none'}. ${rest}${besides}`;
}

function whereSpoiled(results: readonly ChannelResult[]): string {
  const spoiled = results.filter(({ mean }) => mean.undelivered + mean.wrong > 0);
  const isOneOfSeveral = spoiled.length === 1 && results.length > 1;
  return isOneOfSeveral ? `, all in the experiment "${spoiled[0].experiment?.name}"` : '';
}

function tilesOf(results: readonly ChannelResult[], compressed: boolean): Page['tiles'] {
  const counts: Page['tiles'] = [
    [formatNumber(totalOf(results, 'undelivered')), 'arrived but undelivered'],
    [formatNumber(totalOf(results, 'wrong')), 'delivered wrong'],
  ];
  if (!compressed) return counts;
  const sent = totalOf(results, 'sent');
  const meanOf = (name: keyof Summary['perPacket']): number =>
    results.reduce((sum, result) => sum + result.perPacket[name] * totalOf([result], 'sent'), 0) /
    sent;
  const headers = [meanOf('headerBytesIn'), meanOf('headerBytesOut')];
  const plain = meanOf('plainWireBytes');
  const saved = plain - meanOf('wireBytes') - meanOf('reverseWireBytes');
  return [
    ...counts,
    [headers.map((bytes) => formatNumber(bytes, 1)).join(' → '), 'header bytes in a packet'],
    [formatPercent(saved, plain), 'saved on the wire'],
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

function resultRows(results: readonly ChannelResult[]): Rows {
  const rows = results.map(({ experiment, mean, confidence95, perPacket, runs }) => {
    const count = (name: keyof Counts): string => {
      const value = formatMean(mean[name], runs.length).replace(/\.00$/, '');
      return confidence95?.[name] ? `${value} ± ${formatNumber(confidence95[name], 1)}` : value;
    };
    return [
      experiment?.name ?? 'Your channel',
      formatNumber(mean.sent),
      formatNumber(mean.lost),
      ...(['undelivered', 'wrong'] as const).map(count),
      ...[perPacket.headerBytesOut, perPacket.feedbackBytes].map((bytes) => formatNumber(bytes, 2)),
      ...publishedCells(experiment),
    ];
  });
  const own = ['Experiment', 'Sent', 'Lost', 'Undelivered', 'Wrong', 'Header', 'Feedback'];
  const published = results[0].experiment ? ['Thesis', 'rohc-lib'] : [];
  return [[...own, ...published], ...rows];
}
