// The daemon's life: from a configuration to a running link, and back to a system without a trace.
import { resolve } from 'node:path';
import { reasonOf } from '../errors.ts';
import { packageVersion } from '../version.ts';
import { clockMs } from './alarm.ts';
import type { Commands } from './control-server.ts';
import { openControl } from './control.ts';
import { Keeper } from './keeper.ts';
import { Log } from './log.ts';
import { Problems } from './problems.ts';
import { listChanges, readSetup, refuseIfRestartIsNeeded, type Reloaded } from './reload.ts';
import { ServiceManager } from './service-manager.ts';
import type { Status } from './status.ts';
import { Undo } from './undo.ts';

/** How often the figures are looked at, so that a problem is known before anybody asks. */
const CHECKUP_MS = 5000;

export class Daemon {
  private readonly version = packageVersion();
  private readonly log: Log;
  private readonly problems: Problems;
  private readonly undo: Undo;
  private readonly keeper: Keeper;
  private readonly serviceManager: ServiceManager;
  private controlPath: string | undefined;
  private isStarted = false;
  /** Resolves to the name of the signal that ends the daemon. */
  private readonly ended: Promise<string>;
  private end: (signal: string) => void = () => {};

  constructor(private readonly file: string) {
    const setup = readSetup(file);
    this.log = new Log(setup.config.log);
    this.problems = new Problems(this.log);
    this.undo = new Undo(this.log);
    this.serviceManager = new ServiceManager(this.log);
    this.keeper = new Keeper(setup, this.log, this.problems, () => this.announce());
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
    const { keeper, log, undo } = this;
    const { setup } = keeper;
    undo.own(keeper).start();
    const commands: Commands = {
      status: () => this.status(),
      flows: (query) => keeper.flows(query),
      reload: () => this.reload(),
    };
    const control = await openControl(setup, commands, log);
    if (control) this.controlPath = undo.own(control).path;
    if (setup.config.metrics.enabled) {
      // Only now, because prom-client costs megabytes of memory.
      const { serveMetrics } = await import('./metrics-server.ts');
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
    const { tunnel, link, peers } = this.keeper.report();
    const message = this.keeper.isAttached ? 'ready' : 'waiting for the link interface';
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
    const { peers, problems } = this.keeper.report();
    const error = problems.find(({ severity }) => severity === 'error');
    const working = peers.filter(({ state }) => state === 'up' || state === 'fixed');
    this.serviceManager.describe(error?.problem ?? `peers up: ${working.length}`);
  }

  private status(): Status {
    this.keeper.checkRouting();
    const report = this.keeper.report();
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
    const before = this.keeper.setup;
    try {
      const setup = readSetup(this.file);
      refuseIfRestartIsNeeded(before, setup);
      this.keeper.reconfigure(setup);
    } catch (error) {
      const problem = reasonOf(error);
      this.log.write('error', 'not reloaded; the old settings stay in force', { problem });
      this.problems.note('reload_failed', { problem: `the last reload failed: ${problem}` });
      throw error;
    }
    const { setup } = this.keeper;
    const changed = listChanges(before, setup);
    this.log.configure(setup.config.log);
    this.problems.note('reload_failed', undefined);
    this.checkKey();
    this.log.write('info', 'reloaded', { changed });
    return { configFile: resolve(this.file), changed };
  }

  private checkKey(): void {
    const { keyWarning: problem } = this.keeper.setup;
    this.problems.set('key_file', problem ? { problem } : undefined);
  }
}
