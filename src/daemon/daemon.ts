// The daemon's life: from a configuration to a running link, and back to a system without a trace.
import { resolve } from 'node:path';
import { reasonOf } from '../errors.ts';
import { packageVersion } from '../version.ts';
import { clockMs } from './base/alarm.ts';
import type { Commands } from './control/server.ts';
import { openControl } from './control/control.ts';
import { InterfaceMonitor } from './attachment/interface-monitor.ts';
import { Log } from './base/log.ts';
import { Problems } from './status/problems.ts';
import { loadMembers, type Members } from './setup/members.ts';
import type { Reloaded, Setup } from './setup/setup.ts';
import { listChanges, readSetup, refuseIfRestartIsNeeded } from './setup/setup.ts';
import { ServiceManager } from './control/service-manager.ts';
import type { Status } from './status/status.ts';
import { Undo } from './base/undo.ts';

/** How often the figures are looked at, so that a problem is known before anybody asks. */
const CHECKUP_MS = 5000;

export class Daemon {
  private readonly version = packageVersion();
  private readonly log: Log;
  private readonly problems: Problems;
  private readonly undo: Undo;
  private readonly monitor: InterfaceMonitor;
  private readonly serviceManager: ServiceManager;
  private controlPath: string | undefined;
  private isStarted = false;
  /** Resolves to the name of the signal that ends the daemon. */
  private readonly ended: Promise<string>;
  private end: (signal: string) => void = () => {};

  /** Reads the configuration, and changes nothing in the system yet. */
  static async load(file: string): Promise<Daemon> {
    const setup = readSetup(file);
    return new Daemon(file, setup, await loadMembers(setup.config));
  }

  private constructor(
    private readonly file: string,
    setup: Setup,
    members: Members,
  ) {
    this.log = new Log(setup.config.log);
    this.problems = new Problems(this.log);
    this.undo = new Undo(this.log);
    this.serviceManager = new ServiceManager(this.log);
    this.monitor = new InterfaceMonitor(setup, members, this.log, this.problems, () =>
      this.announce(),
    );
    this.ended = new Promise((resolve) => (this.end = resolve));
  }

  /** Resolves after `stop`, or throws a `Failure`. Either way it has cleaned up by then. */
  async run(): Promise<void> {
    // An uncaught exception skips the `finally`.
    const cleanUp = (): void => {
      this.isStarted = false;
      this.undo.run();
    };
    process.once('exit', cleanUp);
    try {
      await this.start();
      this.log.write('info', 'stopping', { signal: await this.ended });
    } finally {
      process.off('exit', cleanUp);
      cleanUp();
    }
  }

  stop(signal: string): void {
    this.end(signal);
  }

  reloadOnSignal(): void {
    try {
      if (this.isStarted) this.reload();
    } catch {
      // It has been logged, and there is nobody else to tell.
    }
  }

  private async start(): Promise<void> {
    const { monitor, log, undo } = this;
    const { setup } = monitor;
    undo.own(monitor).start();
    const commands: Commands = {
      status: () => this.status(),
      flows: (query) => monitor.flows(query),
      reload: () => this.reload(),
    };
    const control = await openControl(setup, commands, log);
    if (control) this.controlPath = undo.own(control).path;
    if (setup.config.metrics.enabled) {
      // Only now, because an HTTP server costs memory.
      const { serveMetrics } = await import('./metrics/server.ts');
      undo.add(await serveMetrics(setup, () => this.status()));
    }
    const checkups = setInterval(() => this.checkUp(), CHECKUP_MS);
    undo.add(() => clearInterval(checkups));

    this.isStarted = true;
    this.checkKey();
    this.announce();
    // Also while the link interface is missing, which is no reason to hold up the boot.
    undo.own(this.serviceManager).ready();
  }

  private announce(): void {
    if (!this.isStarted) return;
    const { tunnel, link, peers } = this.monitor.report();
    const message = this.monitor.isAttached ? 'ready' : 'waiting for the link interface';
    this.log.write('info', message, {
      tunnel: tunnel.name,
      mtu: tunnel.mtu,
      interface: link.interface,
      peers: peers.length,
      control: this.controlPath,
    });
    this.checkUp();
  }

  private checkUp(): void {
    const { peers, problems } = this.monitor.report();
    const error = problems.find(({ severity }) => severity === 'error');
    const working = peers.filter(({ state }) => state === 'up' || state === 'fixed');
    this.serviceManager.describe(error?.problem ?? `peers up: ${working.length}`);
  }

  private status(): Status {
    this.monitor.checkRouting();
    const report = this.monitor.report();
    return {
      version: this.version,
      pid: process.pid,
      uptimeMs: clockMs(),
      configFile: resolve(this.file),
      healthy: report.problems.every(({ severity }) => severity !== 'error'),
      ...report,
    };
  }

  /** Changes nothing if it throws. */
  private reload(): Reloaded {
    const before = this.monitor.setup;
    try {
      const setup = readSetup(this.file);
      refuseIfRestartIsNeeded(before, setup);
      this.monitor.reconfigure(setup);
    } catch (error) {
      const problem = reasonOf(error);
      this.log.write('error', 'not reloaded; the old settings stay in force', { problem });
      this.problems.note('reload_failed', { problem: `the last reload failed: ${problem}` });
      throw error;
    }
    const { setup } = this.monitor;
    const changed = listChanges(before, setup);
    this.log.configure(setup.config.log);
    this.problems.note('reload_failed', undefined);
    this.checkKey();
    this.log.write('info', 'reloaded', { changed });
    return { configFile: resolve(this.file), changed };
  }

  private checkKey(): void {
    const { keyWarning: problem } = this.monitor.setup;
    this.problems.set('key_file', problem ? { problem } : undefined);
  }
}
