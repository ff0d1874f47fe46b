// Asks a running daemon over its control socket.
import type { Socket } from 'node:net';
import { json } from 'node:stream/consumers';
import { errorCode, Failure, reasonOf } from '../errors.ts';
import { connectTo, pathForThisNamespace } from './control-path.ts';
import type { Status } from './status.ts';

const TIMEOUT_MS = 10_000;

/** `path` is the configuration's `control.socket`. Throws a `Failure`. */
export async function requestStatus(path: string): Promise<Status> {
  return (await request(path, 'status')) as Status;
}

async function request(path: string, command: string): Promise<unknown> {
  const socket = await reachDaemon(path);
  socket.setTimeout(TIMEOUT_MS, () => socket.destroy(new Error('it timed out')));
  socket.write(`${JSON.stringify({ command })}\n`);
  const { result, error } = (await json(socket).catch((cause: unknown) => {
    throw new Failure(`the daemon at ${path} did not answer: ${reasonOf(cause)}`, { cause });
  })) as { result?: unknown; error?: string };
  if (error !== undefined) throw new Failure(`the daemon at ${path} refused: ${error}`);
  return result;
}

async function reachDaemon(path: string): Promise<Socket> {
  try {
    return await connectTo(pathForThisNamespace(path)).catch(() => connectTo(path));
  } catch (cause) {
    const fix =
      errorCode(cause) === 'EACCES'
        ? "run this as root or as the daemon's user"
        : 'start it with "rohcd run", or check control.socket';
    throw new Failure(`cannot reach a daemon at ${path}: ${reasonOf(cause)}`, { fix, cause });
  }
}
