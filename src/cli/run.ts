import { defineCommand } from './command.ts';
import { configFlag } from './config-flag.ts';

const STOP_SIGNALS = ['SIGTERM', 'SIGINT'] as const;

export const run = defineCommand({
  usage: 'run',
  summary: 'Run the daemon in the foreground',
  flags: configFlag,
  run: (flags) => runDaemon(flags.config),
});

export async function runDaemon(configFile: string): Promise<void> {
  // A reload that comes this early must not end the process. The file has yet to be read anyway.
  process.on('SIGHUP', () => {});
  const { Daemon } = await import('../daemon/daemon.ts');
  const daemon = await Daemon.load(configFile);
  // Before the start, so that no signal can end the process with half of it done.
  for (const signal of STOP_SIGNALS) process.on(signal, () => daemon.stop(signal));
  process.on('SIGHUP', () => daemon.reloadOnSignal());
  await daemon.run();
}
