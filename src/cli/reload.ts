import { defineCommand } from './command.ts';
import { daemonFlags, forEachDaemon } from './daemon-flags.ts';

export const reload = defineCommand({
  usage: 'reload [name]',
  summary: 'Have a daemon read its configuration and its key again',
  flags: (parser) =>
    daemonFlags(parser).epilogue(
      'Nothing changes if the file is wrong (exit status 2), or needs a restart (1).',
    ),
  async run(flags) {
    const { requestReload } = await import('../daemon/control/client.ts');
    await forEachDaemon(flags, async (socket) => {
      const { configFile, changed } = await requestReload(socket);
      console.log(`Reloaded ${configFile}; changed: ${changed.join(', ') || 'nothing'}`);
    });
  },
});
