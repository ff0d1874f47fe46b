// Opens the control socket that the configuration names.
import { defaultSocket } from '../../config/effective.ts';
import type { LoadedConfig } from '../../config/load.ts';
import { errorCode, Failure, reasonOf } from '../../errors.ts';
import { pathForThisNamespace } from './path.ts';
import { type Commands, serveControl } from './server.ts';
import type { Log } from '../base/log.ts';

export interface Control {
  readonly path: string;
  readonly close: () => void;
}

/** A path that the user chose must work. Trouble with the default is no reason to carry no traffic. */
export async function openControl(
  { config, locate }: LoadedConfig,
  commands: Commands,
  log: Log,
): Promise<Control | undefined> {
  const { socket } = config.control;
  const isDefault = socket === defaultSocket(config.tunnel.name);
  const serve = async (path: string): Promise<Control> => ({
    path,
    close: await serveControl(path, commands),
  });
  try {
    return await serve(socket).catch((error: unknown) => {
      // The tunnel's name was free here, so whoever has the path is in another namespace.
      if (isDefault && errorCode(error) === 'EADDRINUSE')
        return serve(pathForThisNamespace(socket));
      throw error;
    });
  } catch (cause) {
    const [problem, fix] =
      errorCode(cause) === 'EADDRINUSE'
        ? [`${socket} belongs to another daemon or is not a socket`, 'choose another path']
        : [
            `cannot listen on ${socket}: ${reasonOf(cause)}`,
            'choose a path that this user can write',
          ];
    const failure = new Failure(`${locate('control', 'socket')}: ${problem}`, { fix, cause });
    if (!isDefault) throw failure;
    log.write('warn', 'running without a control socket', { problem: failure.message });
    return undefined;
  }
}
