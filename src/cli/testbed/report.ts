// The results of `rohcd testbed`, as text and as JSON.
import type { Experiment } from '../../lab/experiments.ts';
import type { TestbedFigures } from '../../lab/testbed/count.ts';
import type { Setup } from '../../lab/testbed/setup.ts';
import type { TestbedResult } from '../../lab/testbed/testbed.ts';
import { formatCount, formatNumber, formatPercent, formatTable } from '../format.ts';
import {
  byteRows,
  channelRows,
  type Columns,
  experimentRows,
  meanCell,
  noteRows,
  type PacketRow,
  packetRows,
  PUBLISHED_LEGEND,
} from '../result-tables.ts';

export interface Report extends TestbedResult {
  readonly experiment: Experiment | undefined;
}

const COUNTS: PacketRow<keyof TestbedFigures>[] = [
  ['sent', 'Sent'],
  ['withheld', 'Not sent on', 'if any'],
  ['lost', 'Lost on the link'],
  ['arrived', 'Arrived on Ethernet'],
  ['delivered', 'Delivered exactly'],
  ['undelivered', 'Arrived but undelivered'],
  ['wrong', 'Delivered wrong'],
];

const COLUMNS: Columns<TestbedFigures> = {
  Arrived: meanCell('arrived'),
  Undelivered: meanCell('undelivered'),
  Wrong: meanCell('wrong'),
  Recovery: ({ max }) => formatNumber(max.maxRecoveryMs),
  Bytes: ({ perPacket }) => formatNumber(perPacket.headerBytesOut + perPacket.feedbackBytes, 2),
};

/** A smaller share of a run's time is not worth a word. */
const NOTABLE_STALL = 0.01;

export function formatReport(report: Report, bridge: string): string {
  const { mean, max } = report;
  const [usual, worst] = [mean.meanRecoveryMs, max.maxRecoveryMs].map((ms) => formatNumber(ms));
  const recovery =
    max.undelivered + max.wrong > 0 ? `${usual} ms on average, ${worst} ms at most` : 'none needed';
  return [
    formatTable([...describeSetup(report, bridge), ...channelRows(report)], 2),
    formatTable(packetRows(report, COUNTS)),
    ...(report.daemons ? [formatTable(byteRows(report))] : []),
    formatTable([['Recovery', recovery], ...noteRows(report), ...describeMachine([report])], 2),
  ].join('\n\n');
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

export function formatComparison(reports: readonly Report[], bridge: string): string {
  const legend = [
    ...(reports[0].confidence95 ? [['±', 'the 95% confidence interval of the mean']] : []),
    ['Recovery', 'the longest, in ms'],
    ['Bytes', 'of header and feedback, per packet sent'],
    ...PUBLISHED_LEGEND,
    ...describeMachine(reports),
  ];
  return [
    formatTable(describeSetup(reports[0], bridge), 2),
    formatTable(experimentRows(reports, COLUMNS)),
    formatTable(legend, 2),
  ].join('\n\n');
}

export function reportFields(report: Report): object {
  return { ...report, experiment: report.experiment?.name, trace: undefined };
}
