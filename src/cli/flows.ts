import { MAX_FLOWS } from '../daemon/status/flows.ts';
import { defineCommand } from './command.ts';
import { daemonFlags, forEachDaemon } from './daemon-flags.ts';
import { flag, integer } from './flag-values.ts';

const DEFAULT_LIMIT = 50;

export const flows = defineCommand({
  usage: 'flows [name]',
  summary: 'List the flows that a daemon compresses, the busiest first',
  flags: (parser) =>
    daemonFlags(parser)
      .option('peer', { type: 'string', requiresArg: true, describe: 'Only those to this peer' })
      .options(
        flag('limit', integer(1, MAX_FLOWS), `At most this many; by default ${DEFAULT_LIMIT}`),
      )
      .option('json', { type: 'boolean', describe: 'Print a line of JSON for each daemon' })
      .epilogue(
        "Header is the mean size of a flow's headers in bytes; Mean and Last are their size compressed.",
      ),
  async run(flags) {
    const { requestFlows } = await import('../daemon/control/client.ts');
    const { formatFlows } = await import('./status/flow-table.ts');
    const { peer, limit = DEFAULT_LIMIT } = flags;
    await forEachDaemon(flags, async (socket) => {
      const list = await requestFlows(socket, { peer, limit });
      console.log(flags.json ? JSON.stringify(list) : formatFlows(list));
    });
  },
});
