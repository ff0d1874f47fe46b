import { analyzeFlags } from './analyze/flags.ts';
import { defineCommand } from './command.ts';

export const analyze = defineCommand({
  usage: 'analyze [in]',
  summary: 'Show what rohcd would save on the traffic of a capture or an interface',
  flags: analyzeFlags,
  async run(flags) {
    const { runAnalysis } = await import('./analyze/run.ts');
    await runAnalysis(flags);
  },
});
