// The part that `compress` and `decompress` share: two files, progress, and a summary.
import type { Argv } from 'yargs';
import type { Conversion, FrameCounts, SkipCounts } from '../capture/conversion.ts';
import type { CaptureInput } from '../capture/input.ts';
import type { SkipReason } from '../capture/link-layer.ts';
import { describeLinkTypes, LINK_TYPE_FIX } from '../capture/unread.ts';
import { Failure } from '../errors.ts';
import { ENGINE_FLAGS, type EngineFlags } from './engine-flags.ts';
import { formatBytes, formatCount, formatPercent } from './format.ts';
import { Progress } from './progress.ts';

export interface ConvertFlags extends EngineFlags {
  readonly in: string;
  readonly out: string;
  readonly json: boolean | undefined;
}

export interface Summary {
  readonly lines: readonly string[];
  readonly warnings: readonly string[];
  /** The same for programs. */
  readonly fields: object;
}

const SKIP_REASONS: Record<SkipReason, string> = {
  link_type: 'of a link type that rohcd does not read',
  not_ip: 'not IP',
  encrypted: 'encrypted by the link layer (capture on the decrypted interface)',
  compressed: 'compressed by PPP (capture on the PPP interface, not on its line)',
  link_fragment: 'fragments of an 802.11 or multilink PPP frame',
  not_rohc: 'not ROHC',
  control: "the link's control messages",
  cut_short: 'cut short by the snap length (capture with "tcpdump -s 0")',
  malformed: 'malformed',
  too_long: 'longer than an IP packet can state',
  too_many_directions: 'between more pairs of stations than rohcd follows (filter the capture)',
};

export function convertFlags(parser: Argv, output: string): Argv<ConvertFlags> {
  const file = { type: 'string', demandOption: true } as const;
  return (
    parser
      .positional('in', {
        ...file,
        describe: 'pcap or pcapng, compressed or not; - is standard input',
      })
      .positional('out', { ...file, describe: `${output}; - is standard output` })
      // Without this yargs takes a lone "-" for a flag.
      .nargs({ in: 1, out: 1 })
      .options(ENGINE_FLAGS)
      .option('json', { type: 'boolean', describe: 'Print the summary as JSON' })
  );
}

/** `summarise` runs before the output takes its place, so by throwing it leaves no file. */
export async function convertFile(
  flags: ConvertFlags,
  conversion: Conversion,
  summarise: (counts: FrameCounts, input: CaptureInput) => Summary,
): Promise<void> {
  const { convert, FrameCounts } = await import('../capture/conversion.ts');
  const { CaptureInput } = await import('../capture/input.ts');
  const { checkOutput, isStandardOutput, writeOutput } = await import('../capture/output.ts');
  const input = new CaptureInput(flags.in);
  checkOutput(flags.out, input.stats);
  const counts = new FrameCounts();
  const progress = new Progress();
  let summary: Summary | undefined;

  async function* pieces(): AsyncGenerator<Uint8Array> {
    for await (const piece of convert(input, conversion, counts)) {
      progress.update(() => `${describeProgress(input)}, ${formatCount(counts.frames, 'frame')}`);
      yield piece;
    }
    summary = summarise(counts, input);
  }

  const written = await writeOutput(flags.out, pieces()).finally(() => progress.clear());
  if (!written || !summary) return;
  const warnings = [...inputWarnings(input, counts), ...summary.warnings];
  const text = flags.json
    ? JSON.stringify({ ...inputFields(input, counts), ...summary.fields, warnings }, null, 2)
    : [...summary.lines, ...describeInput(input, counts)].join('\n');
  (isStandardOutput(flags.out) ? process.stderr : process.stdout).write(`${text}\n`);
  for (const warning of warnings) console.error(`rohcd: warning: ${warning}`);
}

/** A capture of which nothing could be read is an error. One that holds no traffic is not. */
export function requirePackets(packets: number, input: CaptureInput, counts: FrameCounts): void {
  const hasTraffic = counts.frames > (counts.skipped.control ?? 0) || input.truncated;
  if (packets > 0 || !hasTraffic) return;
  const skipped = describeSkipped(counts.skipped).map((line) => line.replace(/^S/, 's'));
  const reasons = [...skipped, ...inputWarnings(input, counts)];
  throw new Failure([`found no IP packet in ${input.name}`, ...reasons].join('; '));
}

/** The fields that the JSON of every command that reads a capture begins with. */
export function inputFields(input: CaptureInput, counts: FrameCounts): object {
  const { truncated, mirrored, unreadLinkTypes } = input;
  return { ...counts, truncated, mirrored, unreadLinkTypes: [...unreadLinkTypes] };
}

export function describeInput({ mirrored }: CaptureInput, { skipped }: FrameCounts): string[] {
  const copies = `Took ${formatCount(mirrored, 'frame')} out of a mirror port's ERSPAN or TZSP`;
  return [...(mirrored > 0 ? [copies] : []), ...describeSkipped(skipped)];
}

export function inputWarnings(input: CaptureInput, counts: FrameCounts): string[] {
  const warnings = truncationWarning(input, counts);
  if (input.unreadLinkTypes.size === 0) return warnings;
  const types = describeLinkTypes([...input.unreadLinkTypes]);
  return [...warnings, `rohcd does not read ${types}; ${LINK_TYPE_FIX}`];
}

export function describeProgress({ bytesRead, stats }: CaptureInput): string {
  if (!stats.isFile()) return formatBytes(bytesRead);
  return `${formatPercent(bytesRead, stats.size)} of ${formatBytes(stats.size)}`;
}

export function describeSkipped(skipped: SkipCounts): string[] {
  return Object.entries(skipped).map(
    ([reason, count]) =>
      `Skipped ${formatCount(count, 'frame')}: ${SKIP_REASONS[reason as SkipReason]}`,
  );
}

export function truncationWarning(input: CaptureInput, { frames }: FrameCounts): string[] {
  if (!input.truncated) return [];
  return [`${input.name} is truncated; took the ${formatCount(frames, 'whole frame')} in it`];
}
