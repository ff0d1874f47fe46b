// The results of `rohcd simulate`, as text, as JSON and as CSV.
import { CARRIER_MODELS } from '../../lab/carriers.ts';
import type { Trace } from '../../lab/results.ts';
import { sharedSettings } from '../../lab/simulation/endpoint.ts';
import type { SimulationFigures } from '../../lab/simulation/run.ts';
import type { Scenario } from '../../lab/simulation/scenario.ts';
import { formatCount, formatNumber, formatTable } from '../format.ts';
import {
  byteRows,
  channelRows,
  experimentRows,
  noteRows,
  type PacketRow,
  packetRows,
  PUBLISHED_LEGEND,
  type Result,
  USUAL_COLUMNS,
} from '../result-tables.ts';

export interface Report extends Result<SimulationFigures> {
  readonly capture: string | undefined;
  readonly scenario: Scenario;
}

const COUNTS: PacketRow<keyof SimulationFigures>[] = [
  ['sent', 'Sent'],
  ['lost', 'Lost on the link'],
  ['delivered', 'Delivered exactly'],
  ['undelivered', 'Arrived but undelivered'],
  ['wrong', 'Delivered with a wrong header'],
  ['discarded', 'Dropped for bit errors', 'if any'],
  ['damagedPayload', 'Delivered with a damaged payload', 'if any'],
  ['duplicates', 'Delivered again', 'if any'],
  ['withheld', 'Not sent on', 'if any'],
];

export function formatReport(report: Report): string {
  const { mean, max } = report;
  const [usual, worst] = [mean.meanDelayMs, max.maxDelayMs].map((ms) => formatNumber(ms, 1));
  return [
    formatTable([...describeSetup(report), ...channelRows(report)], 2),
    formatTable(packetRows(report, COUNTS)),
    formatTable(byteRows(report)),
    formatTable([['Delay', `${usual} ms on average, ${worst} ms at most`], ...noteRows(report)], 2),
  ].join('\n\n');
}

export function describeSetup({ scenario, capture, runs }: Report): string[][] {
  const { traffic } = scenario;
  const { carrier, rohc, guard, bundleMs, key, negotiate, mtu } = sharedSettings(scenario);
  const link = [
    `mode ${rohc.mode}, ${rohc.cid} CIDs, profiles ${String(rohc.profiles ?? 'v1')}, MTU ${mtu}`,
    carrier && `over ${CARRIER_MODELS[carrier].title}`,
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

export function formatComparison(reports: readonly Report[]): string {
  return [
    formatTable(describeSetup(reports[0]), 2),
    formatTable(experimentRows(reports, USUAL_COLUMNS)),
    formatTable([['Header, Feedback', 'bytes per packet sent'], ...PUBLISHED_LEGEND], 2),
  ].join('\n\n');
}

export function reportFields({
  experiment,
  capture,
  scenario,
  forward,
  reverse,
  ...results
}: Report): object {
  const { traffic } = scenario;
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
