import { defineCommand } from './command.ts';
import { daemonFlags } from './daemon-flags.ts';

export const status = defineCommand({
  usage: 'status [name]',
  summary: 'Show the peers, the savings, the drops, and any problems with their fix',
  flags: (parser) =>
    daemonFlags(parser)
      .option('json', { type: 'boolean', describe: 'Print a line of JSON for each daemon' })
      .option('watch', { alias: 'w', type: 'boolean', describe: 'Show it anew every second' })
      .example('$0 status --watch', 'Follow every daemon of this host')
      .epilogue('Exit status: 0 if all is healthy, 1 if there is an error or no answer.'),
  async run(flags) {
    const { showStatus, watchStatus } = await import('./status/show.ts');
    await (flags.watch ? watchStatus(flags) : showStatus(flags));
  },
});
