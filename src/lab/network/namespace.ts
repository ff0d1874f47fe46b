// Network namespaces without names. Each is held by an idle child process, so the kernel removes
// it, with its interfaces and files, once the lab's processes are gone: there is nothing to leak.
import { closeSync, openSync } from 'node:fs';
import { errorCode, Failure, reasonOf } from '../../errors.ts';
import { type LabProcess, MissingProgram, type Scope } from './process.ts';

/** A namespace has an empty tmpfs of its own here. */
export const PRIVATE_FOLDER = '/dev/shm';

const TUN_DEVICE = '/dev/net/tun';

/** `cat` echoes a line once the namespace is made, and then waits. */
const HOLD = ['--net', '--mount', '--', 'cat'];

export class Namespace {
  private constructor(
    private readonly scope: Scope,
    /** The process that holds it, by which `ip` and `nsenter` know it. */
    readonly pid: number,
    private readonly isUnprivileged: boolean,
  ) {}

  /** The first namespace of a lab. Where privileges are lacking it lies in a new user namespace. */
  static async createFirst(scope: Scope): Promise<Namespace> {
    checkTunDevice();
    const isRoot = process.getuid?.() === 0;
    let cause: unknown;
    for (const isUnprivileged of isRoot ? [false, true] : [true]) {
      const user = isUnprivileged ? ['--user', '--map-root-user'] : [];
      try {
        return await Namespace.hold(
          scope,
          scope.spawn(['unshare', ...user, ...HOLD]),
          isUnprivileged,
        );
      } catch (error) {
        if (error instanceof MissingProgram) throw error;
        cause = error;
      }
    }
    const [problem, fix] = isRoot
      ? ['cannot create network namespaces', 'in a container, run it with --privileged']
      : ['this system does not let ordinary users create network namespaces', 'run it with sudo'];
    throw new Failure(problem, { fix, cause });
  }

  /** Another namespace of the same owner, so that interfaces can move between the two. */
  createSibling(): Promise<Namespace> {
    const holder = this.scope.spawn(['unshare', ...HOLD], { enter: this.enter });
    return Namespace.hold(this.scope, holder, this.isUnprivileged);
  }

  private static async hold(
    scope: Scope,
    holder: LabProcess,
    isUnprivileged: boolean,
  ): Promise<Namespace> {
    holder.child.stdin?.write('ready\n');
    await holder.waitForOutput(/^ready$/m);
    const namespace = new Namespace(scope, Number(holder.child.pid), isUnprivileged);
    await namespace.run(['mount', '--no-mtab', '-t', 'tmpfs', 'lab', PRIVATE_FOLDER]);
    return namespace;
  }

  spawn(command: readonly string[], { ipc = false } = {}): LabProcess {
    return this.scope.spawn(command, { enter: this.enter, ipc });
  }

  /** Resolves to the standard output; fails unless the status is 0. */
  run(command: readonly string[], input = ''): Promise<string> {
    const started = this.spawn(command);
    started.child.stdin?.end(input);
    return started.succeeded();
  }

  /** Where a file of this namespace can be read and written from outside it. */
  outsidePath(path: string): string {
    return `/proc/${this.pid}/root${path}`;
  }

  private get enter(): string[] {
    const user = this.isUnprivileged ? ['--user', '--preserve-credentials'] : [];
    return ['nsenter', `--target=${this.pid}`, ...user, '--net', '--mount', '--'];
  }
}

/** Being root in a user namespace does not open a device that is closed to the real user. */
function checkTunDevice(): void {
  try {
    closeSync(openSync(TUN_DEVICE, 'r+'));
  } catch (cause) {
    const fix =
      errorCode(cause) === 'EACCES'
        ? 'run it with sudo'
        : `run "modprobe tun", or give the container ${TUN_DEVICE}`;
    throw new Failure(`cannot open ${TUN_DEVICE}: ${reasonOf(cause)}`, { fix, cause });
  }
}
