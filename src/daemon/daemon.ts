// The daemon's life: from a configuration to a running link, and back to a system without a trace.
import { keyFileWarning, readKeyFile } from '../config/key.ts';
import type { LoadedConfig } from '../config/load.ts';
import { Failure, reasonOf, UsageError } from '../errors.ts';
import { clockMs } from './alarm.ts';
import { Attachment } from './attachment.ts';
import { openControl } from './control.ts';
import { Log } from './log.ts';
import { Problems } from './problems.ts';
import type { Status } from './status.ts';
import { Undo } from './undo.ts';

export class Daemon {
  private readonly log: Log;
  private readonly problems: Problems;
  private readonly undo: Undo;
  /** Resolves to why the daemon ends: a signal's name, or a failure. */
  private readonly ended: Promise<string | Failure>;
  private end: (why: string | Failure) => void = () => {};

  constructor(private readonly loaded: LoadedConfig) {
    this.log = new Log(loaded.config.log.level);
    this.problems = new Problems(this.log);
    this.undo = new Undo((error) =>
      this.log.write('error', 'could not clean up', {
        problem: reasonOf(error),
        fix: 'run "rohcd cleanup"',
      }),
    );
    this.ended = new Promise((resolve) => (this.end = resolve));
  }

  /** Resolves after `stop`, or throws a `Failure`. Either way it has cleaned up by then. */
  async run(): Promise<void> {
    // An uncaught exception skips the `finally`.
    const cleanUp = (): void => this.undo.run();
    process.once('exit', cleanUp);
    try {
      await this.start();
      const why = await this.ended;
      if (why instanceof Failure) throw why;
      this.log.write('info', 'stopping', { signal: why });
    } finally {
      process.off('exit', cleanUp);
      cleanUp();
    }
  }

  stop(signal: string): void {
    this.end(signal);
  }

  private async start(): Promise<void> {
    const { loaded, log, problems, undo } = this;
    const key = this.readKey();
    const attachment = new Attachment(loaded, key, { log, problems, undo, onLost: this.end });
    const status = (): Status => ({
      pid: process.pid,
      uptimeMs: clockMs(),
      ...attachment.status(),
    });
    const control = await openControl(loaded, { status }, log);
    if (control) undo.own(control);
    attachment.start();

    const { key_file: keyFile } = loaded.config.link;
    const warning = keyFile && keyFileWarning(keyFile);
    if (warning) problems.set('key_file', { problem: warning });
    const { tunnel, link, peers } = status();
    log.write('info', 'ready', { tunnel, link, peers: peers.length, control: control?.path });
  }

  private readKey(): Uint8Array | undefined {
    const { config, locate } = this.loaded;
    try {
      return config.link.key_file ? readKeyFile(config.link.key_file) : undefined;
    } catch (cause) {
      throw new UsageError(`${locate('link', 'key_file')}: ${reasonOf(cause)}`, { cause });
    }
  }
}
