// Turns what a command throws into a line and a status.
import { writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Writable } from 'node:stream';
import { printable } from '../capture/printable.ts';
import { errorCode, Failure, reasonOf } from '../errors.ts';

export async function reportingErrors(command: () => Promise<void>): Promise<void> {
  writeWhole(process.stdout);
  process.stdout.on('error', onOutputError);
  // With standard error gone there is nowhere left to complain.
  process.stderr.on('error', () => {});
  try {
    await command();
  } catch (error) {
    report(error);
  }
}

/** To a file Node writes once, and ignores that a disk which fills takes only a part. */
function writeWhole(stdout: Writable): void {
  if (stdout instanceof Socket) return;
  stdout._write = (chunk: Uint8Array, _, done) => {
    try {
      writeFileSync(1, chunk);
    } catch (error) {
      return done(error as Error);
    }
    done();
  };
}

/** A reader such as `head` may leave early; the command still ends in its own way, and cleans up. */
function onOutputError(error: Error): void {
  if (errorCode(error) === 'EPIPE') return;
  report(new Failure(`cannot write to standard output: ${reasonOf(error)}`));
}

function report(error: unknown): void {
  process.exitCode = error instanceof Failure ? error.exitStatus : 1;
  if (process.env.ROHCD_DEBUG) console.error(error);
  else if (error instanceof Failure)
    console.error(`rohcd: ${error.message.replace(/.+/g, printable)}`);
  else console.error(`rohcd: unexpected ${String(error)}; set ROHCD_DEBUG=1 to see where`);
}
