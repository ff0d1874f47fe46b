import { Failure } from '../errors.ts';
import type { CaseResult } from '../lab/demo/demo.ts';
import type { Comparison } from '../lab/demo/figures.ts';
import { defineCommand } from './command.ts';
import { formatNumber, formatPercent, formatTable } from './format.ts';
import { interruption } from './interruption.ts';

const INTRODUCTION = `Two rohcd daemons on default settings, each in a throw-away network namespace. Between
them is a bridge that pads short frames, as Ethernet does, and loses some.
`;

const FOOTNOTE = `The figures with rohcd include its feedback. The wire saves less than the headers do,
because Ethernet adds 14 bytes to a frame and pads it to 60. With link.bundle_ms, short
packets share a frame.`;

export const demo = defineCommand({
  usage: 'demo',
  summary: 'Send real traffic through two daemons and a lossy link, and show what is saved',
  flags: (parser) => parser,
  async run() {
    const { runDemo } = await import('../lab/demo/demo.ts');
    const results = await runDemo(interruption(), progressPrinter());
    console.log(`\n${deliveryTable(results)}\n\n${savingsTable(results)}\n\n${FOOTNOTE}\n`);
    const faults = results.flatMap(({ demoCase, faults }) =>
      faults.map((fault) => `${demoCase.title}: ${fault}`),
    );
    if (faults.length > 0) throw new Failure(['verification failed', ...faults].join('\n'));
    console.log('Verified: every packet that crossed the link was delivered, bit for bit.');
  },
});

/** The introduction waits for the first step, so that a refusal to start is the only line. */
function progressPrinter(): (doing: string) => void {
  let isIntroduced = false;
  return (doing) => {
    if (!isIntroduced) console.log(INTRODUCTION);
    isIntroduced = true;
    console.error(`  ${doing} ...`);
  };
}

function deliveryTable(results: CaseResult[]): string {
  const heading = [
    'Packets',
    'Link',
    'Sent',
    'Lost by link',
    'Lost by rohcd',
    'Wrong',
    'Delivered',
  ];
  const rows = results.map(({ demoCase, delivery }) => {
    const { sent, withheld, lost, delivered, undelivered, wrong } = delivery;
    const counts = [sent, lost, withheld + undelivered, wrong, delivered];
    return [demoCase.title, demoCase.link, ...counts.map((count) => formatNumber(count))];
  });
  return formatTable([heading, ...rows], 2);
}

function savingsTable(results: CaseResult[]): string {
  const heading = [
    'Bytes per packet',
    'Headers',
    'with rohcd',
    'saved',
    '  On the wire',
    'with rohcd',
    'saved',
  ];
  const rows = results.map(({ demoCase, packets, header, wire }) => {
    const columns = ({ plain, compressed }: Comparison): string[] => [
      formatNumber(plain / packets, 1),
      formatNumber(compressed / packets, 1),
      formatPercent(plain - compressed, plain),
    ];
    return [demoCase.title, ...columns(header), ...columns(wire)];
  });
  return formatTable([heading, ...rows]);
}
