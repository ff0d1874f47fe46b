import { constants } from 'node:os';
import { Failure } from '../errors.ts';

class Interrupted extends Failure {
  override readonly exitStatus: number;

  constructor(signal: NodeJS.Signals) {
    super('interrupted; nothing is left behind');
    // As a shell reports a process that the signal ended.
    this.exitStatus = 128 + constants.signals[signal];
  }
}

/** Aborts on Ctrl-C and its like, for commands that have a lab to close. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => controller.abort(new Interrupted(signal)));
  }
  return controller.signal;
}
