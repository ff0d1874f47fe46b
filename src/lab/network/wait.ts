import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../errors.ts';

/** Only a guard against hangs: long enough for a machine that is very busy, if not an emulated one. */
export const TIMEOUT_MS = process.env.ROHCD_SLOW_MACHINE ? 600_000 : 60_000;

/** Polls `isDone`. `what` completes the sentence "timed out waiting for". */
export async function waitUntil(
  what: string,
  isDone: () => boolean | Promise<boolean>,
  intervalMs = 10,
  expectedMs = 0,
): Promise<void> {
  const deadline = performance.now() + expectedMs + TIMEOUT_MS;
  while (!(await isDone())) {
    if (performance.now() > deadline) throw new Failure(`timed out waiting for ${what}`);
    await sleep(intervalMs);
  }
}
