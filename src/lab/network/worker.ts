// Calls into a Node process inside a namespace, since a process cannot be in two of them at once.
import type { Serializable } from 'node:child_process';
import { Socket as UdpSocket } from 'node:dgram';
import { Server, Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { Failure, reasonOf } from '../../errors.ts';
import type { Namespace } from './namespace.ts';
import type { LabProcess } from './process.ts';

type Methods = Record<string, (...args: never[]) => unknown>;

interface Request {
  readonly id: number;
  readonly method: string;
  readonly args: never[];
}

interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: string;
}

/** The compiled form of a file of `src`; this holds whether the caller is compiled or not. */
export function compiledPath(path: string): string {
  return fileURLToPath(new URL(`../../../dist/${path}`, import.meta.url));
}

export class Worker<Api extends Methods> {
  private readonly process: LabProcess;
  private readonly waiting = new Map<number, (reply: Reply) => void>();
  private lastId = 0;

  /** `name` is that of a module in this folder that calls `serve`. */
  constructor(namespace: Namespace, name: string) {
    const command = [process.execPath, compiledPath(`lab/network/${name}.js`)];
    this.process = namespace.spawn(command, { ipc: true });
    this.process.child.on('message', (reply: Reply, handle: unknown) => {
      this.waiting.get(reply.id)?.(handle ? { ...reply, result: handle } : reply);
    });
    void this.process.ended.then(() => {
      for (const [id, settle] of this.waiting)
        settle({ id, error: this.process.failure().message });
    });
  }

  async call<Name extends keyof Api & string>(
    method: Name,
    ...args: Parameters<Api[Name]>
  ): Promise<Awaited<ReturnType<Api[Name]>>> {
    if (!this.process.running) throw this.process.failure();
    const id = ++this.lastId;
    const { result, error } = await new Promise<Reply>((resolve) => {
      this.waiting.set(id, resolve);
      this.process.child.send({ id, method, args } satisfies Request);
    });
    this.waiting.delete(id);
    if (error !== undefined) throw new Failure(error);
    return result as Awaited<ReturnType<Api[Name]>>;
  }
}

/** The worker's side. A socket that a method returns is handed over, and stays in its namespace. */
export function serve(methods: Methods): void {
  async function answer({ id, method, args }: Request): Promise<void> {
    try {
      sendResult(id, await methods[method](...args));
    } catch (error) {
      process.send?.({ id, error: `${method}: ${reasonOf(error)}` } satisfies Reply);
    }
  }
  process.on('message', (request: Serializable) => void answer(request as Request));
  process.on('disconnect', () => process.exit());
}

function sendResult(id: number, result: unknown): void {
  if (result instanceof Socket) {
    process.send?.({ id }, result);
  } else if (result instanceof UdpSocket || result instanceof Server) {
    // Node closes only a connection by itself; an open copy of these would steal from the new owner.
    process.send?.({ id }, result, undefined, () => result.close());
  } else {
    process.send?.({ id, result } satisfies Reply);
  }
}
