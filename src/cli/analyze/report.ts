// The results of `rohcd analyze`: the tables that text and page share, the text, and the JSON.
import { type FlowUsage, MAX_FLOWS } from '../../lab/analysis/flow-list.ts';
import type { Obstacle } from '../../lab/analysis/obstacles.ts';
import { sumOf, type Usage } from '../../lab/analysis/usage.ts';
import { formatBytes, formatCount, formatNumber, formatPercent, formatTable } from '../format.ts';
import { notesOn, OBSTACLES, type Report, savedOf, verdictOn } from './wording.ts';

export function describeSetup({ total, flows, folded, durationMs, link }: Report): string[][] {
  const { mode, cid, profiles = 'v1' } = link.rohc;
  const count = `${folded ? 'over ' : ''}${formatCount(folded ? MAX_FLOWS : flows.length, 'flow')}`;
  const extent = `${formatBytes(total.bytesIn)} in ${formatNumber(durationMs / 1000, 1)} s`;
  return [
    ['Traffic', `${formatCount(total.packets, 'IP packet')} of ${count}, ${extent}`],
    ['Daemons', `mode ${mode}, ${cid} CIDs, profiles ${String(profiles)}, MTU ${link.mtu}`],
    ['Link', 'Ethernet without loss or delay; feedback and padding are counted'],
  ];
}

export function totalRows({ total, link }: Report): string[][] {
  const { plainWireBytes, unbundled, bundled } = total;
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
    row('On the wire', plainWireBytes, unbundled.wireBytes),
    row(`On the wire, in bundles of ${link.bundleMs} ms`, plainWireBytes, bundled.wireBytes),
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
    const { packets, plainWireBytes, unbundled, bundled } = usage;
    const mean = (bytes: number): string => formatNumber(bytes / packets, 1);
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
      formatPercent(count, total.packets),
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
    formatTable([['Input', report.name], ...describeSetup(report)], 2),
    formatTable(totalRows(report)),
    formatTable(flowRows(report)),
    obstacles.length > 1 && formatTable(obstacles),
    notes,
    report.advice.benefit !== 'none' && `Suggested configuration:\n\n${config}`,
  ];
  return blocks.filter(Boolean).join('\n\n');
}

export function reportFields(report: Report): object {
  const { counts, truncated, total, durationMs, oversized, link, uncompressed } = report;
  const { advice, config, flows, folded } = report;
  return {
    ...counts,
    truncated,
    ...total,
    durationMs,
    oversized,
    link,
    uncompressed,
    benefit: advice.benefit,
    verdict: verdictOn(report),
    config,
    flows,
    folded,
  };
}
