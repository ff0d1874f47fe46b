// The results of `rohcd analyze`: the tables that text and page share, the text, and the JSON.
import { CARRIER_MODELS } from '../../lab/carriers.ts';
import { type FlowUsage, MAX_FLOWS } from '../../lab/analysis/flow-list.ts';
import type { Obstacle } from '../../lab/analysis/obstacles.ts';
import { type LinkUsage, sumOf, type Usage } from '../../lab/analysis/usage.ts';
import { inputFields } from '../convert.ts';
import { formatBytes, formatCount, formatNumber, formatPercent, formatTable } from '../format.ts';
import {
  airtimeMs,
  formatAirtime,
  notesOn,
  OBSTACLES,
  type Report,
  savedOf,
  verdictOn,
} from './wording.ts';

export function describeSetup({ total, flows, folded, durationMs, link }: Report): string[][] {
  const { mode, cid, profiles = 'v1' } = link.rohc;
  const count = `${folded ? 'over ' : ''}${formatCount(folded ? MAX_FLOWS : flows.length, 'flow')}`;
  const extent = `${formatBytes(total.plainBytes)} in ${formatNumber(durationMs / 1000, 1)} s`;
  const captured =
    total.packets === total.plainPackets ? '' : ` (${formatNumber(total.packets)} as captured)`;
  const delay = link.delayMs > 0 ? `, ${link.delayMs} ms each way` : ' or delay';
  return [
    [
      'Traffic',
      `${formatCount(total.plainPackets, 'IP packet')}${captured} of ${count}, ${extent}`,
    ],
    ['Daemons', `mode ${mode}, ${cid} CIDs, profiles ${String(profiles)}, MTU ${link.mtu}`],
    [
      'Link',
      `${CARRIER_MODELS[link.carrier].title} without loss${delay}; feedback and padding are counted`,
    ],
  ];
}

export function totalRows(report: Report): string[][] {
  const { total, link } = report;
  const { plainBytes, plainWireBytes, unbundled, bundled } = total;
  const row = (label: string, before: number, after: number): string[] => [
    label,
    formatNumber(before),
    formatNumber(after),
    savedOf(before, after),
  ];
  return [
    ['Bytes', 'Plain', 'rohcd', 'Saved'],
    row('Headers that compress', unbundled.headerBytesIn, unbundled.headerBytesOut),
    ['Feedback', '', formatNumber(unbundled.feedbackBytes), ''],
    row('Packets and feedback', plainBytes, unbundled.contentBytes),
    row('On the wire', plainWireBytes, unbundled.wireBytes),
    row(`On the wire, in bundles of ${link.bundleMs} ms`, plainWireBytes, bundled.wireBytes),
  ];
}

export function timeRows(report: Report): string[][] {
  const { plainWireBytes: plain, unbundled, bundled } = report.total;
  const row = (label: string, { wireBytes }: LinkUsage): string[] => [
    label,
    ...[plain, wireBytes, plain - wireBytes].map((bytes) => formatAirtime(report, bytes)),
  ];
  return [
    [`Time to send at ${report.rateKbps} kbit/s`, 'Plain', 'rohcd', 'Saved'],
    row('Without bundles', unbundled),
    row(`In bundles of ${report.link.bundleMs} ms`, bundled),
  ];
}

function describeFlow(flow: FlowUsage): string {
  const end = (address: string, port?: number): string => {
    if (port === undefined) return address;
    return address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
  };
  const { protocol, source, sourcePort, destination, destinationPort } = flow;
  if (source === undefined || destination === undefined) return protocol;
  return `${protocol} ${end(source, sourcePort)} > ${end(destination, destinationPort)}`;
}

/** The first `count` flows, and then all the others as one. */
export function listedFlows({ flows, folded }: Report, count: number): [label: string, Usage][] {
  const listed = flows.slice(0, count).map((flow): [string, Usage] => [describeFlow(flow), flow]);
  const rest = flows.slice(count);
  if (folded) listed.push(['All other flows', sumOf([...rest, folded])]);
  else if (rest.length > 0) listed.push([formatCount(rest.length, 'other flow'), sumOf(rest)]);
  return listed;
}

export function flowRows(report: Report): string[][] {
  const rows = listedFlows(report, report.top).map(([label, usage]) => {
    const { plainPackets: packets, plainWireBytes, unbundled, bundled } = usage;
    const mean = (bytes: number): string => formatNumber(bytes / Math.max(1, packets), 1);
    return [
      label,
      formatNumber(packets),
      `${mean(unbundled.headerBytesIn)} > ${mean(unbundled.headerBytesOut)}`,
      formatBytes(plainWireBytes),
      savedOf(plainWireBytes, unbundled.wireBytes),
      savedOf(plainWireBytes, bundled.wireBytes),
    ];
  });
  return [['Flow', 'Packets', 'Header', 'Wire', 'Saved', 'Bundled'], ...rows];
}

/** Just the heading if every packet shrank. */
export function obstacleRows({ uncompressed, total }: Report, heading: string): string[][] {
  const rows = Object.entries(uncompressed)
    .sort(([, a], [, b]) => b - a)
    .map(([obstacle, count]) => [
      OBSTACLES[obstacle as Obstacle],
      formatNumber(count),
      formatPercent(count, total.plainPackets),
    ]);
  return [[heading, 'Packets', 'Share'], ...rows];
}

const TEXT_WIDTH = 96;

function wrapped(text: string): string {
  return text.replace(new RegExp(`(.{1,${TEXT_WIDTH}})(?: |$)`, 'g'), '$1\n').trimEnd();
}

export function formatReport(report: Report): string {
  const verdict = wrapped(verdictOn(report));
  const notes = notesOn(report).map(wrapped).join('\n');
  if (report.total.packets === 0) return [verdict, notes].filter(Boolean).join('\n');
  const obstacles = obstacleRows(report, 'Not compressed, or not fully');
  const config = report.config.trimEnd().replace(/^/gm, '  ');
  const blocks = [
    verdict,
    formatTable([['Input', report.input.name], ...describeSetup(report)], 2),
    formatTable([...totalRows(report), [], ...timeRows(report)]),
    formatTable(flowRows(report)),
    obstacles.length > 1 && formatTable(obstacles),
    notes,
    report.advice.benefit !== 'none' && `Suggested configuration:\n\n${config}`,
  ];
  return blocks.filter(Boolean).join('\n\n');
}

export function reportFields(report: Report): object {
  const { input, counts, total, durationMs, oversized, link, uncompressed } = report;
  const { corrected, answers, restarts, rateKbps, advice, config, warnings, flows, folded } =
    report;
  return {
    ...inputFields(input, counts),
    ...total,
    durationMs,
    oversized,
    corrected,
    answers,
    restarts,
    link: { ...link, rateKbps },
    airtimeMs: {
      plain: airtimeMs(report, total.plainWireBytes),
      unbundled: airtimeMs(report, total.unbundled.wireBytes),
      bundled: airtimeMs(report, total.bundled.wireBytes),
    },
    uncompressed,
    benefit: advice.benefit,
    verdict: verdictOn(report),
    notes: notesOn(report),
    warnings,
    config,
    flows,
    folded,
  };
}
