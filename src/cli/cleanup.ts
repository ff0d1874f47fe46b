import { defineCommand } from './command.ts';
import { configFlag } from './config-flag.ts';

export const cleanup = defineCommand({
  usage: 'cleanup',
  summary: 'Remove what a daemon that was killed has left behind',
  flags: configFlag,
  async run(flags) {
    const { loadConfig } = await import('../config/load.ts');
    const { removeLeftovers } = await import('../daemon/leftovers.ts');
    const removed = await removeLeftovers(loadConfig(flags.config).config);
    for (const what of removed) console.log(`Removed ${what}`);
    if (removed.length === 0) console.log('Nothing was left behind');
  },
});
