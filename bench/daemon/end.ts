// One end of a tunnel, a daemon or a forwarder, as it looks from outside.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { requestFlows, requestStatus } from '../../dist/daemon/control/client.js';
import type { Status } from '../../dist/daemon/status/status.js';
import type { Host } from '../../dist/lab/network/host.js';
import type { LabProcess } from '../../dist/lab/network/process.js';

/** In a line of --trace-gc: "12.1 (13.5) -> 11.2 (13.5) MB, 0.52 / 0.00 ms". */
const PAUSE = / MB,(?: pooled: [\d.]+ MB,)? ([\d.]+) \/ [\d.]+ ms/g;

export class End {
  private readonly folder: string;
  private tracedUntil = 0;

  constructor(
    readonly host: Host,
    private readonly process: LabProcess,
  ) {
    this.folder = `/proc/${process.child.pid}`;
  }

  /** Of all its threads so far, the kernel's work on their behalf included. */
  get cpuNs(): number {
    const tasks = `${this.folder}/task`;
    return readdirSync(tasks)
      .map((task) => parseInt(readFileSync(`${tasks}/${task}/schedstat`, 'utf8')))
      .reduce((sum, ns) => sum + ns);
  }

  /** In millions of bytes, with the pages of the Node binary that it has touched. */
  get residentMb(): number {
    const status = readFileSync(`${this.folder}/status`, 'utf8');
    return (Number(/VmRSS:\s*(\d+)/.exec(status)?.[1]) * 1024) / 1e6;
  }

  /** Moves all its threads to this core. */
  pinTo(core: string): void {
    execFileSync('taskset', [
      '--all-tasks',
      '--cpu-list',
      '--pid',
      core,
      String(this.process.child.pid),
    ]);
  }

  /** The garbage collector's pauses since the last call. */
  takePausesMs(): number[] {
    const trace = this.process.stdout.slice(this.tracedUntil);
    this.tracedUntil += trace.length;
    return Array.from(trace.matchAll(PAUSE), ([, pauseMs]) => Number(pauseMs));
  }

  status(): Promise<Status> {
    return requestStatus(this.controlPath);
  }

  /** Asking takes memory, so this comes after any weighing. */
  async countContexts(): Promise<number> {
    return (await requestFlows(this.controlPath, { limit: 1 })).count;
  }

  private get controlPath(): string {
    return this.host.namespace.outsidePath(this.host.controlSocket);
  }
}
