import { defineCommand } from './command.ts';
import { testbedFlags } from './testbed/flags.ts';

export const testbed = defineCommand({
  usage: 'testbed',
  summary: 'Send real traffic through two daemons and a bad link, and count what comes out',
  flags: testbedFlags,
  async run(flags) {
    if (flags.calls) await (await import('./testbed/calls.ts')).runCalls(flags);
    else if (flags.download)
      await (await import('./testbed/download.ts')).runDownloadExperiment(flags);
    else await (await import('./testbed/run.ts')).runExperiments(flags);
  },
});
