import type { Argv, InferredOptionTypes } from 'yargs';
import { MIN_LINK_MTU } from '../../link/core/medium.ts';
import { CARRIER_FLAG } from '../carrier-flag.ts';
import { ENGINE_FLAGS } from '../engine-flags.ts';
import { decimal, flag, integer, type ValueType } from '../flag-values.ts';
import { HTML_FLAG } from '../html-flag.ts';
import { MEMORY_FLAG } from '../memory-flag.ts';

const text = (expected: string): ValueType<string> => ({
  expected,
  parse: (given) => given || undefined,
});

const REPORT_FLAGS = {
  json: { type: 'boolean', describe: 'Print the results as JSON, with every flow' },
  ...HTML_FLAG,
  ...flag('top', integer(0, 10_000), 'How many flows to list (10)'),
  ...MEMORY_FLAG,
} as const;

const LIVE_FLAGS = {
  ...flag('interface', text('the name of an interface'), 'Sample this interface, not a capture'),
  ...flag('seconds', decimal(0.1, 86_400), 'For how long, unless Ctrl-C comes first (10)'),
  ...flag('filter', text('a filter as for tcpdump'), 'Only what this tcpdump filter matches'),
};

const LINK_FLAGS = {
  ...CARRIER_FLAG,
  ...flag('bundle-ms', integer(1, 1000), 'The longest wait, for the figures with bundling (10)'),
  ...flag('mtu', integer(MIN_LINK_MTU, 0xffff), "The link's MTU (1500)"),
  ...flag('delay-ms', decimal(0, 10_000), "The link's delay each way (0)"),
  ...flag('rate-kbps', decimal(0.01, 10_000_000), 'The rate at which to state the time saved (64)'),
};

const FLAGS = { ...REPORT_FLAGS, ...LIVE_FLAGS, ...ENGINE_FLAGS, ...LINK_FLAGS };

export type AnalyzeFlags = InferredOptionTypes<typeof FLAGS> & { readonly in: string | undefined };

export function analyzeFlags(parser: Argv): Argv<AnalyzeFlags> {
  return (
    parser
      .positional('in', { type: 'string', describe: 'pcap or pcapng; - is standard input' })
      // Without this yargs takes a lone "-" for a flag.
      .nargs('in', 1)
      .options(FLAGS)
      .group(Object.keys(REPORT_FLAGS), 'Report:')
      .group(Object.keys(LIVE_FLAGS), 'Live traffic, through the optional package cap:')
      .group(Object.keys(ENGINE_FLAGS), 'Compression:')
      .group(Object.keys(LINK_FLAGS), 'Link:')
      .example('$0 analyze uplink.pcap --html uplink.html', 'With charts')
      .example('$0 analyze --interface eth0 --seconds 60', 'A minute of live traffic')
      .epilogue(
        "The savings are the daemon's, which defaults to --mode r --cid large. Beside them stand " +
          'the totals of "rohcd compress", which defaults to --mode u --cid small.',
      )
  );
}
