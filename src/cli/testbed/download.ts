// `rohcd testbed --download`: a call beside a download, without rohcd and with it.
import { UsageError } from '../../errors.ts';
import type { Delays, DownloadResult, DownloadSetup } from '../../lab/testbed/download.ts';
import { htbShaper, runDownload } from '../../lab/testbed/download.ts';
import { channelModel } from '../channel-flags.ts';
import { formatNumber, formatPercent, formatTable } from '../format.ts';
import { interruption } from '../interruption.ts';
import type { TestbedFlags } from './flags.ts';
import { describeDaemons } from './report.ts';
import { daemonSettings } from './session.ts';

const DEFAULT_SECONDS = 30;

/** Whatever paces must stay below the modem, or the modem's buffer would never empty. */
const PACED_SHARE = 62 / 64;

const LABELS = { plain: 'Plain IP', htb: 'Plain IP with HTB', rohcd: 'With rohcd' };

export async function runDownloadExperiment(flags: TestbedFlags): Promise<void> {
  const { 'call-seconds': seconds = DEFAULT_SECONDS } = flags;
  const { rateKbps } = channelModel(flags, '');
  if (rateKbps === undefined) throw new UsageError('--download needs --rate-kbps');
  const pacedKbps = Math.round(100 * PACED_SHARE * rateKbps) / 100;
  const { rohc, link } = await daemonSettings(flags);
  const daemons = { rohc, link: { ...link, rate_kbps: pacedKbps } };
  const ways: Record<keyof typeof LABELS, Partial<DownloadSetup>> = {
    plain: {},
    htb: { shaper: htbShaper(pacedKbps) },
    rohcd: { daemons: () => daemons },
  };
  const signal = interruption();
  const results: Record<string, DownloadResult> = {};
  for (const [way, label] of Object.entries(LABELS) as [keyof typeof LABELS, string][]) {
    console.error(`  ${label}, for ${seconds} s`);
    results[way] = await runDownload({ rateKbps, seconds, ...ways[way] }, signal);
  }

  if (flags.json) {
    return console.log(JSON.stringify({ rateKbps, seconds, daemons, ...results }, null, 2));
  }
  const head = [
    ['Modem', `${rateKbps} kbit/s each way, with a buffer of 10 s`],
    ['Daemons', describeDaemons(daemons)],
    ['Traffic', `a G.729 call marked EF, one TCP download and unmarked pings, for ${seconds} s`],
  ];
  const rows = Object.entries(LABELS).map(([way, label]) => [label, ...cells(results[way])]);
  const titles = ['', 'Call lost', 'Median ms', '99% within ms', 'Ping ms', 'TCP kbit/s'];
  console.log(`${formatTable(head, 2)}\n\n${formatTable([titles, ...rows])}`);
}

function cells({ call, ping, tcpKbps }: DownloadResult): string[] {
  const ms = (value: Delays['medianMs']): string =>
    value === undefined ? '-' : formatNumber(value);
  const delays = [call.medianMs, call.percentile99Ms, ping.medianMs].map(ms);
  return [formatPercent(call.lost, call.sent), ...delays, formatNumber(tcpKbps, 1)];
}
