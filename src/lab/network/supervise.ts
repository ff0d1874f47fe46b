// Work in a lab that ends, with the right reason, when the user interrupts or a daemon dies.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Host, Sections } from './host.ts';
import type { Lab, Wiring } from './lab.ts';
import type { LabProcess } from './process.ts';

const STOP_MS = 5000;

/** Starts a daemon on every host. */
export type StartDaemons = (changes?: Sections | ((host: Host) => Sections)) => Promise<void>;

/** However `work` ends, the lab is gone by then. When `signal` aborts it, this throws the reason. */
export async function supervise<Middle extends Wiring, Result>(
  signal: AbortSignal,
  create: (stopped: AbortSignal) => Promise<Lab<Middle>>,
  work: (lab: Lab<Middle>, startDaemons: StartDaemons, stopped: AbortSignal) => Promise<Result>,
): Promise<Result> {
  signal.throwIfAborted();
  const stopper = new AbortController();
  const stop = (): void => stopper.abort(signal.reason);
  signal.addEventListener('abort', stop);
  let lab: Lab<Middle> | undefined;
  let daemons: LabProcess[] = [];
  try {
    const { hosts } = (lab = await create(stopper.signal));
    const startDaemons: StartDaemons = async (changes) => {
      daemons = await Promise.all(
        hosts.map((host) =>
          host.startDaemon(typeof changes === 'function' ? changes(host) : changes),
        ),
      );
      for (const daemon of daemons) {
        void daemon.ended.then(({ status }) => status === 0 || stopper.abort(daemon.failure()));
      }
    };
    return await work(lab, startDaemons, stopper.signal);
  } catch (error) {
    // Whatever failed once the lab was closed did so for that reason.
    if (stopper.signal.aborted) throw stopper.signal.reason;
    throw (await crashAmong(daemons)) ?? error;
  } finally {
    signal.removeEventListener('abort', stop);
    await lab?.close();
  }
}

/** A daemon's tunnel is missed before its end is noticed. One that is well stops with status 0. */
async function crashAmong(daemons: LabProcess[]): Promise<Error | undefined> {
  for (const daemon of daemons) {
    // A daemon that hangs would not stop at all.
    const outcome = await Promise.race([daemon.stop(), sleep(STOP_MS, undefined, { ref: false })]);
    if (outcome && outcome.status !== 0) return daemon.failure();
  }
  return undefined;
}
