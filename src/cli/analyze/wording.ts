// An analysis in plain words.
import type { FrameCounts } from '../../capture/conversion.ts';
import type { CaptureInput } from '../../capture/input.ts';
import type { Advice } from '../../lab/analysis/advice.ts';
import type { Analysis, Corrections } from '../../lab/analysis/analyzer.ts';
import { MAX_FLOWS } from '../../lab/analysis/flow-list.ts';
import type { Obstacle } from '../../lab/analysis/obstacles.ts';
import type { Options } from '../../codec/rohc/options.ts';
import { describeInput } from '../convert.ts';
import { formatCount, formatNumber, formatPercent } from '../format.ts';

export interface Report extends Analysis {
  readonly input: CaptureInput;
  readonly counts: FrameCounts;
  readonly rateKbps: number;
  /** Those that were given as flags. */
  readonly options: Options;
  /** How many flows to list. */
  readonly top: number;
  readonly advice: Advice;
  readonly config: string;
  readonly warnings: readonly string[];
}

export const OBSTACLES: Record<Obstacle, string> = {
  context_setup: 'Opening or refreshing a flow, which takes its whole header',
  no_context: 'More flows at once than there are contexts',
  no_profile: 'No profile in use takes these headers',
  ip_only: 'Only IP compressed: no profile in use takes the UDP or TCP header',
  fragment: 'IP fragments',
  ip_options: 'IPv4 options',
  bad_length: "An IP length that is not the packet's",
  not_ip: 'Not well-formed IP',
  too_long: 'Too long for the link, even in segments',
};

export function savedOf(before: number, after: number): string {
  return formatPercent(before - after, before);
}

/** How long a link of the report's rate takes to send `wireBytes`. */
export function airtimeMs({ rateKbps }: Report, wireBytes: number): number {
  return (8 * wireBytes) / rateKbps;
}

/** In seconds, with more decimals where all of the traffic takes few. */
export function formatAirtime(report: Report, wireBytes: number): string {
  const decimals = airtimeMs(report, report.total.plainWireBytes) < 10_000 ? 3 : 1;
  return `${formatNumber(airtimeMs(report, wireBytes) / 1000, decimals)} s`;
}

export function verdictOn(report: Report): string {
  const { advice, total, link } = report;
  if (total.packets === 0) return 'There is no whole IP packet here, so nothing for rohcd to save.';
  const { plainWireBytes: plain, unbundled, bundled } = total;
  const { wireBytes } = advice.bundling ? bundled : unbundled;
  const amount = formatPercent(Math.abs(plain - wireBytes), plain);
  const effect = wireBytes > plain ? `add ${amount} to` : `save ${amount} of`;
  const condition = advice.bundling ? ` with bundles of ${link.bundleMs} ms` : '';
  const outcome = `would ${effect} the bytes on the wire${condition}.`;
  const time =
    `At ${report.rateKbps} kbit/s they would take ${formatAirtime(report, wireBytes)} to send, ` +
    `in place of ${formatAirtime(report, plain)}.`;
  if (advice.benefit === 'clear') return `rohcd ${outcome} ${time}`;
  const opening = advice.benefit === 'none' ? 'would not help' : 'would help only a little';
  return `rohcd ${opening} with this traffic: it ${outcome} ${time} ${explainLimit(report)}`;
}

function explainLimit({ advice, total }: Report): string {
  const { headerBytesIn, headerBytesOut } = total.unbundled;
  switch (advice.limit) {
    case 'uncompressed':
      return 'At least half of the packets do not compress, for the reasons below.';
    case 'overhead':
      return "Feedback and the carrier's framing take back most of what the headers give.";
    default:
      return (
        `Headers are ${formatPercent(headerBytesIn, total.plainWireBytes)} of those bytes and ` +
        `shrink by ${savedOf(headerBytesIn, headerBytesOut)}, and rohcd leaves payloads alone.`
      );
  }
}

const FEW_PACKETS = 100;

export function notesOn(report: Report): string[] {
  const { input, counts, total, folded, corrected, answers, restarts, link } = report;
  const notes = [...describeInput(input, counts), ...describeCorrections(report)].map(
    (n) => `${n}.`,
  );
  if (total.packets > 0 && total.plainPackets < FEW_PACKETS) {
    notes.push('This is a small sample, in which the cost of opening flows weighs heavily.');
  }
  const oversized = report.oversized - corrected.segmented;
  if (oversized > 0) {
    notes.push(
      `Longer than the MTU of ${link.mtu}: ${formatCount(oversized, 'packet')}. If the network card ` +
        'splits and merges packets, the real ones are smaller and save more: capture again after ' +
        '"ethtool -K INTERFACE tso off gso off gro off".',
    );
  }
  if (answers > 0) {
    notes.push(
      `With bundles, ${formatCount(answers, 'packet')} would have to wait for an earlier one to ` +
        `arrive. Each turn of such an exchange takes up to ${link.bundleMs} ms longer.`,
    );
  }
  if (folded) {
    notes.push(
      `At most ${formatNumber(MAX_FLOWS)} flows are told apart. Up to ${formatNumber(folded.flows)} ` +
        `with the fewest packets, ${formatNumber(folded.packets)} in all, were folded together; ` +
        'they count in every total.',
    );
  }
  if (restarts > 0) {
    notes.push(
      `Memory ran short ${formatCount(restarts, 'time')}, and every flow had to open again. Daemons ` +
        'would save a little more; raise --memory-mb to see how much.',
    );
  }
  const isComparable = total.packets > 0 && corrected.cutShort === 0;
  return isComparable ? [...notes, compareWithCompress(report)] : notes;
}

const CORRECTIONS: Record<keyof Corrections, (packets: string, count: number) => string> = {
  cutShort: (packets) =>
    `Cut short by the snap length: ${packets}. Their headers were judged, and their payloads ` +
    'counted at full length',
  offloaded: (packets) =>
    `Filled in the IP checksum or length of ${packets}, as a network card would have`,
  segmented: (packets) =>
    `Split ${packets} longer than the MTU into the TCP segments that offloading stands for`,
  duplicates: (packets) => `Left out ${packets} that had been captured before`,
  clockJumps: (_, count) =>
    `The capture's clock jumped ${formatCount(count, 'time')}, which counts as no time`,
  untimed: (packets) =>
    `The timestamps of ${packets} stand still or are out of order, so those were not bundled`,
};

function describeCorrections({ corrected }: Report): string[] {
  return (Object.entries(corrected) as [keyof Corrections, number][])
    .filter(([, count]) => count > 0)
    .map(([kind, count]) => CORRECTIONS[kind](formatCount(count, 'packet'), count));
}

function compareWithCompress({ total, options, link }: Report): string {
  const { mode = 'u', cid = 'small' } = options;
  const differs = mode !== link.rohc.mode || cid !== link.rohc.cid;
  const sizes = `${formatNumber(total.bytesIn)} bytes into ${formatNumber(total.bytesOut)}`;
  return (
    `"rohcd compress" with the same flags turns ${sizes}, without frames or feedback.` +
    (differs
      ? ` Its defaults are not the daemon's: that is in mode ${mode}, with ${cid} CIDs.`
      : '')
  );
}
