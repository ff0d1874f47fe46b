import { setTimeout as sleep } from 'node:timers/promises';
import { Failure } from '../../errors.ts';

/** Only a guard against hangs: long enough for a machine that is very busy. */
export const PATIENCE_MS = 60_000;

/** Polls `isDone`. `what` completes the sentence "timed out waiting for". */
export async function waitUntil(
  what: string,
  isDone: () => boolean | Promise<boolean>,
  intervalMs = 10,
  expectedMs = 0,
): Promise<void> {
  const deadline = performance.now() + expectedMs + PATIENCE_MS;
  while (!(await isDone())) {
    if (performance.now() > deadline) throw new Failure(`timed out waiting for ${what}`);
    await sleep(intervalMs);
  }
}
