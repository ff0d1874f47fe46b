import { defineCommand } from './command.ts';
import { simulateFlags } from './simulate/flags.ts';

export const simulate = defineCommand({
  usage: 'simulate',
  summary: 'Send traffic over a model of a bad link, on virtual time',
  flags: simulateFlags,
  async run(flags) {
    const { runSimulation } = await import('./simulate/run.ts');
    await runSimulation(flags);
  },
});
