// The results of `rohcd simulate`, as text, as JSON and as CSV.
import type { Experiment } from '../../lab/experiments.ts';
import { sharedSettings } from '../../lab/simulation/endpoint.ts';
import type { Figures, RunResult, Summary, Trace } from '../../lab/simulation/figures.ts';
import type { Scenario } from '../../lab/simulation/scenario.ts';
import { describeChannel } from '../channel-flags.ts';
import { formatCount, formatNumber, formatPercent, formatTable } from '../format.ts';

export interface Report extends Summary {
  readonly experiment: Experiment | undefined;
  readonly capture: string | undefined;
  readonly scenario: Scenario;
  readonly runs: readonly RunResult[];
}

const ALWAYS_SHOWN: [keyof Figures, string][] = [
  ['sent', 'Sent'],
  ['lost', 'Lost on the link'],
  ['delivered', 'Delivered exactly'],
  ['undelivered', 'Arrived but undelivered'],
  ['wrong', 'Delivered with a wrong header'],
];

const SHOWN_IF_ANY: [keyof Figures, string][] = [
  ['discarded', 'Dropped for bit errors'],
  ['damagedPayload', 'Delivered with a damaged payload'],
  ['duplicates', 'Delivered again'],
  ['withheld', 'Not sent on'],
];

export function formatReport(report: Report): string {
  const { forward, reverse } = report.scenario;
  const head = [
    ...describeSetup(report),
    ['Forward', describeChannel(forward)],
    ['Reverse', describeChannel(reverse)],
  ];
  return [formatTable(head, 2), packetTable(report), byteTable(report), notes(report)].join('\n\n');
}

export function describeSetup({ scenario, capture, runs }: Report): string[][] {
  const { traffic } = scenario;
  const { rohc, guard, bundleMs, key, negotiate, mtu } = sharedSettings(scenario);
  const link = [
    `mode ${rohc.mode}, ${rohc.cid} CIDs, profiles ${String(rohc.profiles ?? 'v1')}, MTU ${mtu}`,
    rohc.dialect === 'rohc-lib' && 'rohc-lib dialect',
    guard && 'guarded',
    bundleMs > 0 && `bundles of ${bundleMs} ms`,
    key && 'keyed',
    !negotiate && 'not negotiated',
  ];
  const source =
    'kind' in traffic
      ? `${traffic.kind}, ${formatCount(traffic.flows ?? 1, 'flow')}, ` +
        (traffic.ipVersion === 6 ? 'IPv6' : `IPv4 with a ${traffic.ipId} IP-ID`)
      : String(capture);
  const { seed } = runs[0];
  return [
    ['Traffic', source],
    ['Link', link.filter(Boolean).join(', ')],
    runs.length > 1 ? ['Seeds', `${seed} to ${seed + runs.length - 1}`] : ['Seed', `${seed}`],
  ];
}

/** One wrong packet in a thousand runs must not be rounded to none. */
export function formatMean(mean: number, seeds: number): string {
  if (seeds === 1) return formatNumber(mean);
  return mean > 0 && mean < 0.01 ? '<0.01' : formatNumber(mean, 2);
}

function packetTable({ mean, max, seeds }: Report): string {
  const shown = [...ALWAYS_SHOWN, ...SHOWN_IF_ANY.filter(([name]) => max[name] > 0)];
  const rows = shown.map(([name, label]) => [
    label,
    formatMean(mean[name], seeds),
    formatPercent(mean[name], mean.sent),
    seeds > 1 ? formatNumber(max[name]) : '',
  ]);
  const heading = seeds > 1 ? ['Mean', 'Share', 'Most'] : ['Count', 'Share'];
  return formatTable([['Packets', ...heading], ...rows]);
}

interface ByteFigures {
  readonly perPacket: Summary['perPacket'];
  readonly mean: Pick<Figures, 'durationMs' | 'plainWireBytes' | 'wireBytes'>;
}

export function byteTable({ perPacket, mean }: ByteFigures): string {
  const row = (label: string, before: number, after: number): string[] => [
    label,
    before > 0 ? formatNumber(before, 2) : '',
    formatNumber(after, 2),
    before > 0 ? formatPercent(before - after, before) : '',
  ];
  const rows = [
    ['Bytes per packet sent', 'Plain', 'rohcd', 'Saved'],
    row('Headers', perPacket.headerBytesIn, perPacket.headerBytesOut),
    row('Feedback', 0, perPacket.feedbackBytes),
    row('Forward on the wire', perPacket.plainWireBytes, perPacket.wireBytes),
    row('Reverse on the wire', 0, perPacket.reverseWireBytes),
  ];
  if (mean.durationMs > 0) {
    const rate = (bytes: number): number => (8 * bytes) / mean.durationMs;
    rows.push(row('Forward, in kbit/s', rate(mean.plainWireBytes), rate(mean.wireBytes)));
  }
  return formatTable(rows);
}

function notes({ mean, max, drops, seeds, experiment }: Report): string {
  const reasons = Object.entries(drops).map(([name, n]) => `${name} ${formatMean(n, seeds)}`);
  const [usual, worst] = [mean.meanDelayMs, max.maxDelayMs].map((ms) => formatNumber(ms, 1));
  const lines = [
    ['Delay', `${usual} ms on average, ${worst} ms at most`],
    ['Drops', reasons.join(', ') || 'none'],
  ];
  return formatTable([...lines, ...publishedLines(experiment)], 2);
}

/** What others got in this experiment. */
export function publishedLines(experiment: Experiment | undefined): string[][] {
  const lines = [];
  const { thesisUndelivered, rohcLib } = experiment ?? {};
  if (thesisUndelivered !== undefined) {
    lines.push(['Thesis', `${thesisUndelivered} undelivered (${THESIS_SETUP})`]);
  }
  if (rohcLib) {
    const { undelivered, wrong } = rohcLib;
    lines.push(['rohc-lib', `${undelivered} undelivered, ${wrong} wrong (${ROHC_LIB_SETUP})`]);
  }
  return lines;
}

const THESIS_SETUP = 'unchanged experiment, rohc-lib 1.4, mode o, constant IP-ID';
const ROHC_LIB_SETUP = 'unchanged experiment, version 2.4, mode o, rising IP-ID';

export const PUBLISHED_LEGEND = [
  ['Thesis', `undelivered (${THESIS_SETUP})`],
  ['rohc-lib', `undelivered/wrong (${ROHC_LIB_SETUP})`],
];

export function publishedCells(experiment: Experiment | undefined): string[] {
  const { thesisUndelivered = '-', rohcLib } = experiment ?? {};
  return [String(thesisUndelivered), rohcLib ? `${rohcLib.undelivered}/${rohcLib.wrong}` : '-'];
}

/** A line for each experiment, beside the figures that others got. */
export function formatComparison(reports: readonly Report[]): string {
  const rows = reports.map(({ experiment, mean, perPacket, seeds }) => [
    experiment?.name ?? '',
    formatNumber(mean.sent),
    ...[mean.lost, mean.undelivered, mean.wrong].map((count) => formatMean(count, seeds)),
    ...[perPacket.headerBytesOut, perPacket.feedbackBytes].map((bytes) => formatNumber(bytes, 2)),
    ...publishedCells(experiment),
  ]);
  const heading = ['Experiment', 'Sent', 'Lost', 'Undelivered', 'Wrong', 'Header', 'Feedback'];
  const legend = [['Header, Feedback', 'bytes per packet sent'], ...PUBLISHED_LEGEND];
  return [
    formatTable(describeSetup(reports[0]), 2),
    formatTable([[...heading, 'Thesis', 'rohc-lib'], ...rows]),
    formatTable(legend, 2),
  ].join('\n\n');
}

export function reportFields({ experiment, capture, scenario, ...results }: Report): object {
  const { traffic, forward, reverse } = scenario;
  const { rohc, guard, resequenceMs, bundleMs, mtu, negotiate, key } = sharedSettings(scenario);
  return {
    experiment: experiment?.name,
    traffic: 'kind' in traffic ? traffic : { capture, packets: traffic.length },
    forward,
    reverse,
    rohc,
    link: { guard, resequenceMs, bundleMs, mtu, negotiate, keyed: key !== undefined },
    ...results,
  };
}

export function traceLines({ packets, feedback }: Trace): string[] {
  const events = [
    ...packets.map(({ atMs, headerBytes, fate }) => ({
      atMs,
      rest: `packet,${headerBytes},${fate}`,
    })),
    ...feedback.map(({ atMs, bytes, lost }) => ({
      atMs,
      rest: `feedback,${bytes},${lost ? 'lost' : 'delivered'}`,
    })),
  ].sort((a, b) => a.atMs - b.atMs);
  return [
    'time_ms,event,bytes,fate',
    ...events.map(({ atMs, rest }) => `${atMs.toFixed(3)},${rest}`),
  ];
}
