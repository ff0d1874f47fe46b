// From flags to an input, through the analyzer, to the output.
import { FrameCounts } from '../../capture/conversion.ts';
import { CaptureInput } from '../../capture/input.ts';
import { type Sample, sampleInterface } from '../../capture/live.ts';
import { MemoryLimit } from '../../capture/memory-limit.ts';
import { checkOutput, writeOutput } from '../../capture/output.ts';
import { UsageError } from '../../errors.ts';
import { adviceFor, suggestedConfig } from '../../lab/analysis/advice.ts';
import { type Analysis, type AnalysisSettings, Analyzer } from '../../lab/analysis/analyzer.ts';
import { ETHERNET_MTU } from '../../packet/ethernet.ts';
import { checkMtu } from '../carrier-flag.ts';
import { describeProgress, inputWarnings, requirePackets } from '../convert.ts';
import { checkEngineOptions, engineOptions } from '../engine-flags.ts';
import { DEFAULT_MEMORY_MB } from '../memory-flag.ts';
import { Progress } from '../progress.ts';
import type { AnalyzeFlags } from './flags.ts';
import { formatReport, reportFields } from './report.ts';
import type { Report } from './wording.ts';

const DEFAULT_BUNDLE_MS = 10;
const DEFAULT_RATE_KBPS = 64;
const DEFAULT_SECONDS = 10;
const DEFAULT_TOP = 10;

export async function runAnalysis(flags: AnalyzeFlags): Promise<void> {
  const options = engineOptions(flags);
  await checkEngineOptions(options);
  checkMtu(flags);
  const { input, warning } = await openInput(flags);
  if (flags.html) checkOutput(flags.html, input.stats);
  const memory = new MemoryLimit(flags['memory-mb'] ?? DEFAULT_MEMORY_MB);
  const counts = new FrameCounts();
  const settings = {
    rohc: options,
    carrier: flags.carrier,
    mtu: flags.mtu ?? ETHERNET_MTU,
    bundleMs: flags['bundle-ms'] ?? DEFAULT_BUNDLE_MS,
    delayMs: flags['delay-ms'],
  };
  const analysis = await analyzeInput(input, counts, settings, memory);
  requirePackets(analysis.total.packets, input, counts);
  // The contexts are done with, and the report needs their room.
  if (analysis.folded) memory.collect();
  const advice = adviceFor(analysis);
  const report: Report = {
    ...analysis,
    input,
    counts,
    rateKbps: flags['rate-kbps'] ?? DEFAULT_RATE_KBPS,
    options,
    top: flags.top ?? DEFAULT_TOP,
    advice,
    config: suggestedConfig(analysis, advice, flags.interface),
    warnings: [...inputWarnings(input, counts), ...(warning ? [warning] : [])],
  };

  console.log(flags.json ? JSON.stringify(reportFields(report), null, 2) : formatReport(report));
  for (const line of report.warnings) console.error(`rohcd: warning: ${line}`);
  if (flags.html) {
    const { analysisPage } = await import('./page.ts');
    await writeOutput(flags.html, [analysisPage(report)]);
  }
}

async function openInput(flags: AnalyzeFlags): Promise<Sample> {
  const { in: path, interface: interfaceName, seconds = DEFAULT_SECONDS, filter = '' } = flags;
  if (interfaceName === undefined) {
    if (path === undefined) {
      throw new UsageError('nothing to analyze', { fix: 'name a capture, or give --interface' });
    }
    if (flags.seconds ?? flags.filter)
      throw new UsageError('--seconds and --filter need --interface');
    return { input: new CaptureInput(path) };
  }
  if (path !== undefined) throw new UsageError('analyze takes a capture or --interface, not both');
  return sampleInterface({ interfaceName, filter, durationMs: 1000 * seconds }, () =>
    console.error(`Sampling ${interfaceName} for ${seconds} s; Ctrl-C ends the sample early`),
  );
}

async function analyzeInput(
  input: CaptureInput,
  counts: FrameCounts,
  settings: AnalysisSettings,
  memory: MemoryLimit,
): Promise<Analysis> {
  const analyzer = new Analyzer(settings, memory);
  const progress = new Progress();
  try {
    for await (const batch of input.batches()) {
      for (const frame of batch) counts.count(analyzer.take(frame));
      progress.update(() => describeProgress(input));
    }
  } finally {
    progress.clear();
  }
  return analyzer.finish();
}
