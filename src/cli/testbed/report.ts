// The results of `rohcd testbed`, as text and as JSON.
import type { Experiment } from '../../lab/experiments.ts';
import type { Figures } from '../../lab/testbed/figures.ts';
import type { Setup } from '../../lab/testbed/setup.ts';
import type { TestbedResult } from '../../lab/testbed/testbed.ts';
import { describeChannel } from '../channel-flags.ts';
import { formatCount, formatNumber, formatPercent, formatTable } from '../format.ts';
import {
  byteTable,
  formatMean,
  PUBLISHED_LEGEND,
  publishedCells,
  publishedLines,
} from '../simulate/report.ts';

export interface Report extends TestbedResult {
  readonly experiment: Experiment | undefined;
}

const COUNTS: [keyof Figures, string][] = [
  ['sent', 'Sent'],
  ['withheld', 'Not sent on'],
  ['lost', 'Lost on the link'],
  ['arrived', 'Arrived on Ethernet'],
  ['delivered', 'Delivered exactly'],
  ['undelivered', 'Arrived but undelivered'],
  ['wrong', 'Delivered wrong'],
];

/** A smaller share of a run's time is not worth a word. */
const NOTABLE_STALL = 0.01;

export function formatReport(report: Report, bridge: string): string {
  const { forward, reverse, mean, max, drops, runs, experiment } = report;
  const head = [
    ...describeSetup(report, bridge),
    ['Forward', describeChannel(forward)],
    ['Reverse', describeChannel(reverse)],
  ];
  const [usual, worst] = [mean.meanRecoveryMs, max.maxRecoveryMs].map((ms) => formatNumber(ms));
  const recovery =
    max.undelivered + max.wrong > 0 ? `${usual} ms on average, ${worst} ms at most` : 'none needed';
  const reasons = Object.entries(drops).map(([name, n]) => `${name} ${formatMean(n, runs.length)}`);
  const notes = [
    ['Recovery', recovery],
    ['Drops', reasons.join(', ') || 'none'],
    ...publishedLines(experiment),
    ...describeMachine([report]),
  ];
  const bytes = report.daemons ? [byteTable(report)] : [];
  return [formatTable(head, 2), packetTable(report), ...bytes, formatTable(notes, 2)].join('\n\n');
}

export function describeSetup(report: Report, bridge: string): string[][] {
  const { traffic, daemons, speed, runs } = report;
  return [
    ['Bridge', bridge],
    ['Daemons', describeDaemons(daemons)],
    ['Traffic', `${traffic.kind}, ${formatCount(traffic.flows, 'flow')}`],
    ['Runs', describeRuns(runs.length, speed)],
  ];
}

export function describeDaemons(daemons: Setup['daemons']): string {
  if (!daemons) return 'none: ordinary IP';
  const changes = Object.entries(daemons).flatMap(([section, keys]) =>
    Object.entries(keys).map(([key, value]) => `${section}.${key} ${String(value)}`),
  );
  return changes.join(', ') || 'default settings';
}

export function describeRuns(runs: number, speed: number): string {
  return `${runs}, ${speed === 1 ? 'in real time' : `at ${speed} times real time`}`;
}

/** What the reader should know before trusting the figures. */
export function describeMachine(results: readonly TestbedResult[]): string[][] {
  const { speed } = results[0];
  const voidRuns = results.reduce((sum, result) => sum + result.voidRuns, 0);
  const stall = Math.max(
    ...results.map(({ mean }) => (mean.stalledMs * speed) / Math.max(1, mean.durationMs)),
  );
  const lines = [];
  if (speed > 1) {
    lines.push(
      ['Speed', "the traffic and the channels are sped up, but not the daemons' timers,"],
      ['', `and each millisecond that this machine takes acts as ${speed}`],
    );
  }
  if (stall > NOTABLE_STALL) {
    const share = formatPercent(stall, 1);
    lines.push(['Stalls', `the machine was busy, and sent nothing for up to ${share} of the time`]);
  }
  if (voidRuns > 0) {
    const repeated = formatCount(voidRuns, 'run');
    lines.push(['Repeated', `${repeated}, in which this machine's own queues overflowed`]);
  }
  return lines;
}

function withInterval({ mean, confidence95, runs }: Report, name: keyof Figures): string {
  const value = formatMean(mean[name], runs.length);
  return confidence95?.[name] ? `${value} ± ${formatNumber(confidence95[name], 1)}` : value;
}

function packetTable({ mean, max, confidence95, runs }: Report): string {
  const rows = COUNTS.filter(([name]) => name !== 'withheld' || max.withheld > 0).map(
    ([name, label]) => [
      label,
      formatMean(mean[name], runs.length),
      formatPercent(mean[name], mean.sent),
      ...(confidence95
        ? [`± ${formatNumber(confidence95[name], 2)}`, formatNumber(max[name])]
        : []),
    ],
  );
  const heading = confidence95 ? ['Mean', 'Share', '95% interval', 'Most'] : ['Count', 'Share'];
  return formatTable([['Packets', ...heading], ...rows]);
}

/** A line for each experiment, beside the figures that others got. */
export function formatComparison(reports: readonly Report[], bridge: string): string {
  const rows = reports.map((report) => [
    report.experiment?.name ?? '',
    formatNumber(report.mean.sent),
    ...(['arrived', 'undelivered', 'wrong'] as const).map((name) => withInterval(report, name)),
    formatNumber(report.max.maxRecoveryMs),
    formatNumber(report.perPacket.headerBytesOut + report.perPacket.feedbackBytes, 2),
    ...publishedCells(report.experiment),
  ]);
  const heading = ['Experiment', 'Sent', 'Arrived', 'Undelivered', 'Wrong', 'Recovery', 'Bytes'];
  const legend = [
    ...(reports[0].confidence95 ? [['±', 'the 95% confidence interval of the mean']] : []),
    ['Recovery', 'the longest, in ms'],
    ['Bytes', 'of header and feedback, per packet sent'],
    ...PUBLISHED_LEGEND,
    ...describeMachine(reports),
  ];
  return [
    formatTable(describeSetup(reports[0], bridge), 2),
    formatTable([[...heading, 'Thesis', 'rohc-lib'], ...rows]),
    formatTable(legend, 2),
  ].join('\n\n');
}

export function reportFields(report: Report): object {
  return { ...report, experiment: report.experiment?.name, trace: undefined };
}
