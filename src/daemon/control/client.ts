// Asks a running daemon over its control socket.
import type { Socket } from 'node:net';
import { json } from 'node:stream/consumers';
import { errorCode, Failure, reasonOf, UsageError } from '../../errors.ts';
import { connectTo, pathForThisNamespace } from './path.ts';
import type { FlowList, FlowQuery } from '../status/flows.ts';
import type { Reloaded } from '../setup/setup.ts';
import type { Status } from '../status/status.ts';

const TIMEOUT_MS = 10_000;

/** `path` is the configuration's `control.socket`. Throws a `Failure`. */
export async function requestStatus(path: string): Promise<Status> {
  return (await request(path, 'status')) as Status;
}

export async function requestFlows(path: string, query: FlowQuery): Promise<FlowList> {
  return (await request(path, 'flows', query)) as FlowList;
}

/** Resolves once the new settings are in force. Throws a `UsageError` if the file is wrong. */
export async function requestReload(path: string): Promise<Reloaded> {
  return (await request(path, 'reload')) as Reloaded;
}

interface Answer {
  readonly result?: unknown;
  readonly error?: string;
  readonly exitStatus?: number;
}

async function request(path: string, command: string, parameters = {}): Promise<unknown> {
  const socket = await reachDaemon(path);
  socket.setTimeout(TIMEOUT_MS, () => socket.destroy(new Error('it timed out')));
  socket.write(`${JSON.stringify({ command, ...parameters })}\n`);
  const { result, error, exitStatus } = (await json(socket).catch((cause: unknown) => {
    throw new Failure(`the daemon at ${path} did not answer: ${reasonOf(cause)}`, { cause });
  })) as Answer;
  if (error === undefined) return result;
  throw new (exitStatus === 2 ? UsageError : Failure)(`${command} refused: ${error}`);
}

async function reachDaemon(path: string): Promise<Socket> {
  try {
    return await connectTo(pathForThisNamespace(path)).catch(() => connectTo(path));
  } catch (cause) {
    const fix =
      errorCode(cause) === 'EACCES'
        ? "run this as root or as the daemon's user"
        : 'start it with systemctl or "rohcd run"; a new tunnel.name or control.socket needs a restart';
    throw new Failure(`cannot reach a daemon at ${path}: ${reasonOf(cause)}`, { fix, cause });
  }
}
