// Turns what a command throws into a line and a status.
import { errorCode, Failure, reasonOf } from '../errors.ts';

export async function reportingErrors(command: () => Promise<void>): Promise<void> {
  process.stdout.on('error', onOutputError);
  // With standard error gone there is nowhere left to complain.
  process.stderr.on('error', () => {});
  try {
    await command();
  } catch (error) {
    report(error);
  }
}

/** A reader such as `head` may leave early; the command still ends in its own way, and cleans up. */
function onOutputError(error: Error): void {
  if (errorCode(error) === 'EPIPE') return;
  report(new Failure(`cannot write to standard output: ${reasonOf(error)}`));
}

function report(error: unknown): void {
  process.exitCode = error instanceof Failure ? error.exitStatus : 1;
  if (process.env.ROHCD_DEBUG) console.error(error);
  else if (error instanceof Failure) console.error(`rohcd: ${error.message}`);
  else console.error(`rohcd: unexpected ${String(error)}; set ROHCD_DEBUG=1 to see where`);
}
