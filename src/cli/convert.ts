// The part that `compress` and `decompress` share: two files, progress, and a summary.
import type { Argv } from 'yargs';
import type { Conversion, FrameCounts, SkipCounts } from '../capture/conversion.ts';
import type { CaptureInput } from '../capture/input.ts';
import type { SkipReason } from '../capture/link-layer.ts';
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
        describe: 'pcap or pcapng, gzipped or not; - is standard input',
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
  const text = flags.json
    ? JSON.stringify({ ...counts, truncated: input.truncated, ...summary.fields }, null, 2)
    : [...summary.lines, ...describeSkipped(counts.skipped)].join('\n');
  (isStandardOutput(flags.out) ? process.stderr : process.stdout).write(`${text}\n`);
  for (const warning of [...truncationWarning(input, counts), ...summary.warnings]) {
    console.error(`rohcd: warning: ${warning}`);
  }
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
