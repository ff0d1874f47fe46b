// The control socket. A client sends one line of JSON, `{"command":"status"}`, and gets one back:
// `{"result":…}` or `{"error":"…"}`.
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { Failure, reasonOf } from '../../errors.ts';
import { removeIfStale } from './path.ts';

/** Whatever a client sent: a command has to check its arguments. */
export type Request = Readonly<Record<string, unknown>>;

export type Commands = Readonly<Record<string, (request: Request) => unknown>>;

const MAX_REQUEST_BYTES = 4096;
const MAX_CLIENTS = 16;
const MAX_CONVERSATION_MS = 10_000;

/** Leaves a socket that only its owner can use. */
const PRIVATE_UMASK = 0o177;

/** Resolves to a function that stops serving. Throws EADDRINUSE unless `path` is free or stale. */
export async function serveControl(path: string, commands: Commands): Promise<() => void> {
  mkdirSync(dirname(path), { recursive: true, mode: 0o755 });
  await removeIfStale(path);

  const clients = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true }, (client) => {
    clients.add(client.on('close', () => clients.delete(client)));
    converse(client, commands);
  });
  server.maxConnections = MAX_CLIENTS;
  await listenPrivately(server, path);
  // Failing to accept one client, for lack of descriptors say, is no reason to stop the link.
  server.on('error', () => {});
  return () => {
    server.close();
    for (const client of clients) client.destroy();
  };
}

/** A chmod after the bind would leave a moment in which anybody could connect. */
async function listenPrivately(server: Server, path: string): Promise<void> {
  const umask = process.umask(PRIVATE_UMASK);
  try {
    server.listen({ path });
  } finally {
    process.umask(umask);
  }
  await once(server, 'listening');
}

function converse(client: Socket, commands: Commands): void {
  const deadline = setTimeout(() => client.destroy(), MAX_CONVERSATION_MS);
  let request = Buffer.alloc(0);

  const reply = (answer: object): void => {
    client.off('data', onData).off('end', onRequest).pause();
    client.end(`${JSON.stringify(answer)}\n`, () => client.destroy());
  };
  const onRequest = (): void => reply(answerTo(request.toString().split('\n')[0], commands));
  const onData = (chunk: Buffer): void => {
    request = Buffer.concat([request, chunk]);
    if (request.length > MAX_REQUEST_BYTES) {
      reply({ error: `a request may have at most ${MAX_REQUEST_BYTES} bytes` });
    } else if (chunk.includes('\n')) {
      onRequest();
    }
  };
  client.on('data', onData).on('end', onRequest);
  client.on('error', () => client.destroy()).on('close', () => clearTimeout(deadline));
}

function answerTo(line: string, commands: Commands): object {
  const request = parseRequest(line);
  const { command } = request;
  if (typeof command !== 'string' || !Object.hasOwn(commands, command)) {
    const known = Object.keys(commands).join(', ');
    return { error: `send one line such as {"command":"status"}; the commands are: ${known}` };
  }
  try {
    return { result: commands[command](request) };
  } catch (error) {
    return { error: reasonOf(error), exitStatus: error instanceof Failure ? error.exitStatus : 1 };
  }
}

function parseRequest(line: string): Request {
  try {
    return (JSON.parse(line) as Request | null) ?? {};
  } catch {
    return {};
  }
}
