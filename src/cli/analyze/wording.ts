// An analysis in plain words.
import type { FrameCounts } from '../../capture/conversion.ts';
import type { Advice } from '../../lab/analysis/advice.ts';
import type { Analysis } from '../../lab/analysis/analyzer.ts';
import { MAX_FLOWS } from '../../lab/analysis/flow-list.ts';
import type { Obstacle } from '../../lab/analysis/obstacles.ts';
import type { Options } from '../../codec/rohc/options.ts';
import { describeSkipped } from '../convert.ts';
import { formatCount, formatNumber, formatPercent } from '../format.ts';

export interface Report extends Analysis {
  /** Of the capture or the interface. */
  readonly name: string;
  readonly counts: FrameCounts;
  readonly truncated: boolean;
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
  bad_checksum: 'A wrong IPv4 checksum, perhaps left for the network card to fill in',
  bad_length: "An IP length that is not the packet's, perhaps left by offloading",
  not_ip: 'Not well-formed IP',
  too_long: 'Too long for the link, even in segments',
};

export function savedOf(before: number, after: number): string {
  return formatPercent(before - after, before);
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
  if (advice.benefit === 'clear') return `rohcd ${outcome}`;
  const opening = advice.benefit === 'none' ? 'would not help' : 'would help only a little';
  return `rohcd ${opening} with this traffic: it ${outcome} ${explainLimit(report)}`;
}

function explainLimit({ advice, total }: Report): string {
  const { headerBytesIn, headerBytesOut } = total.unbundled;
  switch (advice.limit) {
    case 'uncompressed':
      return 'At least half of the packets do not compress, for the reasons below.';
    case 'overhead':
      return 'Feedback and Ethernet padding take back most of what the headers give.';
    default:
      return (
        `Headers are ${formatPercent(headerBytesIn, total.plainWireBytes)} of those bytes and ` +
        `shrink by ${savedOf(headerBytesIn, headerBytesOut)}, and rohcd leaves payloads alone.`
      );
  }
}

const FEW_PACKETS = 100;

export function notesOn(report: Report): string[] {
  const { counts, total, folded, oversized, link } = report;
  const notes = describeSkipped(counts.skipped).map((line) => `${line}.`);
  if (total.packets > 0 && total.packets < FEW_PACKETS) {
    notes.push('This is a small sample, in which the cost of opening flows weighs heavily.');
  }
  if (oversized > 0) {
    notes.push(
      `Longer than the MTU of ${link.mtu}: ${formatCount(oversized, 'packet')}. If the network card ` +
        'splits and merges packets, the real ones are smaller and save more: capture again after ' +
        '"ethtool -K INTERFACE tso off gso off gro off".',
    );
  }
  if (folded) {
    notes.push(
      `At most ${formatNumber(MAX_FLOWS)} flows are told apart. Up to ${formatNumber(folded.flows)} ` +
        `with the fewest packets, ${formatNumber(folded.packets)} in all, were folded together; ` +
        'they count in every total.',
    );
  }
  return total.packets > 0 ? [...notes, compareWithCompress(report)] : notes;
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
