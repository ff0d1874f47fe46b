// How a command is told which running daemon it is about.
import { existsSync } from 'node:fs';
import type { Argv } from 'yargs';
import { Failure, UsageError } from '../errors.ts';
import { fileName, flag } from './flag-values.ts';

/** Where rohcd@NAME.service finds NAME.yaml. */
export const CONFIG_FOLDER = '/etc/rohcd';

export interface DaemonFlags {
  readonly name?: string;
  readonly config?: string;
  readonly socket?: string;
}

export function daemonFlags(parser: Argv): Argv<DaemonFlags> {
  return parser
    .positional('name', {
      type: 'string',
      describe: `The daemon of ${CONFIG_FOLDER}/NAME.yaml, or of the tunnel NAME; by default, all`,
    })
    .options({
      config: { ...flag('config', fileName, 'The daemon of this YAML file').config, alias: 'c' },
      ...flag('socket', fileName, 'The daemon with this control socket'),
    })
    .conflicts({ name: ['config', 'socket'], config: 'socket' });
}

/** Resolves to at least one path. */
async function findSockets({ name, config, socket }: DaemonFlags): Promise<string[]> {
  if (socket) return [socket];
  if (config) return [await socketOf(config)];
  const { defaultSocket, SOCKET_FOLDER } = await import('../config/effective.ts');
  const { hasSocket, listSockets } = await import('../daemon/control/path.ts');
  if (name) {
    if (name.includes('/'))
      throw new UsageError(`"${name}" is not a name`, { fix: 'give a file with --config' });
    // The socket comes first, so that a daemon can be asked while its file is broken.
    const file = `${CONFIG_FOLDER}/${name}.yaml`;
    const isFileNeeded = !hasSocket(defaultSocket(name)) && existsSync(file);
    return [isFileNeeded ? await socketOf(file) : defaultSocket(name)];
  }
  const sockets = listSockets(SOCKET_FOLDER);
  if (sockets.length > 0) return sockets;
  throw new Failure(`no daemon is running with a socket in ${SOCKET_FOLDER}`, {
    fix: 'start one, or name its file with --config',
  });
}

async function socketOf(file: string): Promise<string> {
  const { loadConfig } = await import('../config/load.ts');
  return loadConfig(file).config.control.socket;
}

/** One daemon that fails does not hide the others. The first failure gives the exit status. */
export async function forEachDaemon(
  flags: DaemonFlags,
  action: (socket: string) => Promise<void>,
): Promise<void> {
  const failures: Failure[] = [];
  for (const socket of await findSockets(flags)) {
    await action(socket).catch((error: unknown) => {
      if (!(error instanceof Failure)) throw error;
      failures.push(error);
    });
  }
  for (const { message } of failures.slice(1)) console.error(`rohcd: ${message}`);
  if (failures.length > 0) throw failures[0];
}
