// The page of `rohcd analyze --html`.
import { basename } from 'node:path';
import { headerChart } from '../../lab/report/header-chart.ts';
import type { Content } from '../../lab/report/html.ts';
import {
  facts,
  listing,
  type Page,
  paragraph,
  renderPage,
  section,
  table,
} from '../../lab/report/page.ts';
import { savingsChart } from '../../lab/report/savings-chart.ts';
import { formatNumber } from '../format.ts';
import {
  describeSetup,
  flowRows,
  listedFlows,
  obstacleRows,
  timeRows,
  totalRows,
} from './report.ts';
import { notesOn, type Report, savedOf, verdictOn } from './wording.ts';

const CHARTED_FLOWS = 6;

export function analysisPage(report: Report): string {
  const empty = report.total.packets === 0;
  const warnings = report.warnings.map((warning) => `Warning: ${warning}.`);
  const notes = [...warnings, ...notesOn(report)].map(paragraph);
  return renderPage({
    command: 'analyze',
    title: basename(report.input.name),
    lead: verdictOn(report),
    tiles: empty ? [] : tilesOf(report),
    sections: [!empty && findings(report), section('Method', facts(describeSetup(report)), notes)],
  });
}

function tilesOf({ total, link }: Report): Page['tiles'] {
  const { plainPackets: packets, plainWireBytes, unbundled, bundled } = total;
  const mean = (bytes: number): string => formatNumber(bytes / packets, 1);
  return [
    [savedOf(plainWireBytes, unbundled.wireBytes), 'saved on the wire'],
    [savedOf(plainWireBytes, bundled.wireBytes), `with bundles of ${link.bundleMs} ms`],
    [
      `${mean(unbundled.headerBytesIn)} → ${mean(unbundled.headerBytesOut)}`,
      'header bytes in a packet',
    ],
    [formatNumber(packets), 'IP packets'],
  ];
}

const withArrows = (text: string): string => text.replace(' > ', ' → ');

function findings(report: Report): Content {
  const savings = listedFlows(report, CHARTED_FLOWS).map(([label, usage]) => ({
    label: withArrows(label),
    plainBytes: usage.plainWireBytes,
    unbundledBytes: usage.unbundled.wireBytes,
    bundledBytes: usage.bundled.wireBytes,
  }));
  const obstacles = obstacleRows(report, 'Reason');
  return [
    section(
      'Savings by flow',
      paragraph('Those that save most come first. Each pays for its own feedback and padding.'),
      savingsChart(savings),
      table(flowRows(report).map((row) => row.map(withArrows))),
    ),
    section('In total', table(totalRows(report)), table(timeRows(report))),
    section(
      'Header size over time',
      paragraph('Each bar is the mean of a stretch of time, over all flows, without bundling.'),
      headerChart(report.timeline),
    ),
    obstacles.length > 1 && section('What would not compress, or not fully', table(obstacles)),
    report.advice.benefit !== 'none' &&
      section(
        'Suggested configuration',
        paragraph('Fill in your own addresses, and try it with "rohcd check --config FILE".'),
        listing(report.config),
      ),
  ];
}
