import { errorCode, Failure, UsageError } from '../errors.ts';
import { defineCommand } from './command.ts';
import { configFlag } from './config-flag.ts';

export const check = defineCommand({
  usage: 'check',
  summary: 'Validate a configuration and print the effective settings',
  flags: configFlag,
  async run(flags) {
    const { loadConfig } = await import('../config/load.ts');
    const { formatConfig } = await import('../config/print.ts');
    const { config, locate } = loadConfig(flags.config);
    if (config.link.key_file) await checkKeyFile(config.link.key_file, locate('link', 'key_file'));
    if (config.rohc.mode !== 'r' && !config.link.guard) {
      const risk = `after long loss, mode ${config.rohc.mode} can deliver wrong packets`;
      warn(locate('rohc', 'mode'), `${risk}; set link.guard, or use mode r if there is a way back`);
    }
    process.stdout.write(formatConfig(config));
  },
});

async function checkKeyFile(file: string, where: string): Promise<void> {
  const { keyFileWarning, readKeyFile } = await import('../config/key.ts');
  let warning: string | undefined;
  try {
    readKeyFile(file);
    warning = keyFileWarning(file);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    // A key should be closed to ordinary users, and they may still check the rest.
    if (errorCode(error.cause) !== 'EACCES') throw new UsageError(`${where}: ${error.message}`);
    warning = `${error.message}; the key was not checked`;
  }
  if (warning) warn(where, warning);
}

function warn(where: string, warning: string): void {
  console.error(`rohcd: warning: ${where}: ${warning}`);
}
