// The lab's child processes, none of which can outlive it.
import { type ChildProcess, spawn } from 'node:child_process';
import { errorCode, Failure, reasonOf } from '../../errors.ts';
import { waitUntil } from './wait.ts';

/** Of each stream, the last so many characters are kept. */
const MAX_OUTPUT = 1 << 20;

/** Ordinary users often lack the folders that hold `ip`. */
const PATH = `${process.env.PATH ?? '/usr/bin:/bin'}:/usr/sbin:/sbin`;

/** Has the kernel kill the command when we end, even by SIGKILL. */
const TIED_TO_PARENT = ['setpriv', '--pdeathsig', 'KILL', '--'];

export interface Outcome {
  /** Null if a signal ended the process. */
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface SpawnOptions {
  /** A command that enters a namespace and then executes its further arguments. */
  readonly enter?: readonly string[];
  readonly ipc?: boolean;
}

export class LabProcess {
  readonly child: ChildProcess;
  /** Never rejects. */
  readonly ended: Promise<Outcome>;
  stdout = '';
  stderr = '';
  running = true;

  constructor(
    readonly command: readonly string[],
    { enter = [], ipc = false }: SpawnOptions,
  ) {
    // Entering a user namespace undoes the tie, so that comes first.
    const [program, ...args] = [...enter, ...TIED_TO_PARENT, ...command];
    this.child = spawn(program, args, {
      env: { ...process.env, PATH, LC_ALL: 'C' },
      stdio: ipc ? ['pipe', 'pipe', 'pipe', 'ipc'] : 'pipe',
      serialization: 'advanced',
      // Ctrl-C then reaches only the lab's owner, who ends the rest in good order.
      detached: true,
    });
    this.child.stdin?.on('error', () => {});
    for (const name of ['stdout', 'stderr'] as const) {
      this.child[name]?.setEncoding('utf8').on('data', (text: string) => {
        this[name] = (this[name] + text).slice(-MAX_OUTPUT);
      });
    }
    this.child.on('error', (error) => {
      const reason = errorCode(error) === 'ENOENT' ? 'No such file or directory' : reasonOf(error);
      this.stderr += `failed to execute ${program}: ${reason}\n`;
    });
    this.ended = new Promise((resolve) => {
      this.child.on('close', (status) => {
        this.running = false;
        resolve({ status, stdout: this.stdout, stderr: this.stderr });
      });
    });
  }

  /** Waits until either stream matches; fails if the process ends first. */
  async waitForOutput(pattern: RegExp): Promise<void> {
    await waitUntil(`${this.command.join(' ')} to print ${pattern}`, () => {
      if (pattern.test(this.stdout) || pattern.test(this.stderr)) return true;
      if (!this.running) throw this.failure();
      return false;
    });
  }

  /** The standard output, once the process has ended with status 0. */
  async succeeded(): Promise<string> {
    const { status, stdout } = await this.ended;
    if (status !== 0) throw this.failure();
    return stdout;
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Outcome> {
    this.child.kill(signal);
    return this.ended;
  }

  /** Says that the process ended, with the end of its output. */
  failure(): Failure {
    const missing = /failed to execute (\S+): No such file/.exec(this.stderr)?.[1];
    if (missing) return new MissingProgram(missing);
    const { exitCode, signalCode } = this.child;
    const lastOutput = (this.stderr || this.stdout).trim().split('\n').slice(-12).join('\n');
    const ending = `${this.command.join(' ')} ended with ${signalCode ?? `status ${exitCode}`}`;
    return new Failure(lastOutput ? `${ending}: ${lastOutput}` : ending);
  }
}

const PACKAGES = new Map([
  ['ip', 'iproute2'],
  ['tc', 'iproute2'],
  ['unshare', 'util-linux'],
  ['nsenter', 'util-linux'],
  ['setpriv', 'util-linux'],
]);

export class MissingProgram extends Failure {
  constructor(program: string) {
    super(`cannot find the program "${program}"`, {
      fix: `install ${PACKAGES.get(program) ?? 'it'}`,
    });
  }
}

/** Everything that one lab has started or opened. */
export class Scope {
  private readonly processes = new Set<LabProcess>();
  private readonly closers: (() => void)[] = [];
  private closed = false;

  spawn(command: readonly string[], options: SpawnOptions = {}): LabProcess {
    if (this.closed) throw new Failure('the lab is closed');
    const started = new LabProcess(command, options);
    this.processes.add(started);
    void started.ended.then(() => this.processes.delete(started));
    return started;
  }

  onClose(close: () => void): void {
    if (this.closed) close();
    else this.closers.push(close);
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const close of this.closers.splice(0)) close();
    await Promise.all(Array.from(this.processes, (started) => killGroup(started)));
  }
}

/** A process leads its own group, which holds the children that would keep its pipes open. */
function killGroup({ child, ended }: LabProcess): Promise<Outcome> {
  try {
    if (child.pid !== undefined) process.kill(-child.pid, 'SIGKILL');
  } catch (error) {
    if (errorCode(error) !== 'ESRCH') throw error;
  }
  return ended;
}
