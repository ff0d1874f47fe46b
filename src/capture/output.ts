// Writes a file so that it appears whole or not at all.
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { isatty } from 'node:tty';
import { createGzip } from 'node:zlib';
import { errorCode, Failure, reasonOf, UsageError } from '../errors.ts';
import { STANDARD_STREAM } from './input.ts';
import { printable } from './printable.ts';

type Chunks = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function isStandardOutput(path: string): boolean {
  return [STANDARD_STREAM, '/dev/stdout', '/dev/fd/1', '/proc/self/fd/1'].includes(path);
}

/** Refuses an output that would destroy the input, under whatever name, or garble a terminal. */
export function checkOutput(path: string, input: fs.Stats): void {
  const standard = isStandardOutput(path);
  if (standard && isatty(1)) {
    throw new UsageError('standard output is a terminal', { fix: 'redirect it or name a file' });
  }
  const existing = standard ? fs.fstatSync(1) : statIfAny(path);
  if (existing?.isFile() && isSameFile(existing, input)) {
    throw new UsageError(`${nameOf(path)} is also the input`, { fix: 'write to another file' });
  }
  if (!standard && existing) checkUnclaimed(path, existing);
}

/** The files that this process has written. */
const written = new Set<string>();

function isSameFile(a: fs.Stats, b: fs.Stats): boolean {
  return a.dev === b.dev && a.ino === b.ino;
}

/** One of a command's outputs must not replace another. */
function checkUnclaimed(path: string, existing: fs.Stats): void {
  if (!existing.isFile()) return;
  if (written.has(fs.realpathSync(path)) || isSameFile(existing, fs.fstatSync(1))) {
    throw new UsageError(`${nameOf(path)} already takes other output of this command`, {
      fix: 'write to another file',
    });
  }
}

/**
 * Writes `chunks` to `path`, gzipped if its name says so. Returns false if it is a pipe whose reader
 * left early, which is no failure. What `chunks` throws is passed on.
 */
export async function writeOutput(path: string, chunks: Chunks): Promise<boolean> {
  const pour = (stream: Writable): Promise<void> =>
    path.endsWith('.gz') ? pipeline(chunks, createGzip(), stream) : pipeline(chunks, stream);
  try {
    if (isStandardOutput(path)) return await writeStandardOutput(chunks);
    const existing = statIfAny(path);
    if (existing) checkUnclaimed(path, existing);
    // Renaming over a device or a named pipe would replace it.
    if (existing && !existing.isFile()) await pour(fs.createWriteStream(path));
    else await replaceFile(path, existing, pour);
    return true;
  } catch (error) {
    if (errorCode(error) === 'EPIPE') return false;
    if ((error as NodeJS.ErrnoException).syscall === undefined) throw error;
    throw new Failure(`cannot write ${nameOf(path)}: ${reasonOf(error)}`, { cause: error });
  }
}

/** Errors of this stream are reported by whoever listens to it, so here they only end the work. */
async function writeStandardOutput(chunks: Chunks): Promise<boolean> {
  for await (const chunk of chunks) {
    const error = await new Promise((resolve) => process.stdout.write(chunk, resolve));
    if (error) return false;
  }
  return true;
}

async function replaceFile(
  path: string,
  existing: fs.Stats | undefined,
  pour: (stream: Writable) => Promise<void>,
): Promise<void> {
  const target = existing ? fs.realpathSync(path) : path;
  if (existing) fs.accessSync(target, fs.constants.W_OK);
  // The name is cut so that the suffix cannot make it too long.
  const name = `.${basename(target).slice(0, 40)}.${randomBytes(4).toString('hex')}.part`;
  const temporary = join(dirname(target), name);
  const discard = (): void => fs.rmSync(temporary, { force: true });
  const onSignal = (signal: NodeJS.Signals): void => {
    discard();
    // With its only listener gone the signal ends the process, as the shell expects.
    process.kill(process.pid, signal);
  };
  for (const signal of ENDING_SIGNALS) process.once(signal, onSignal);
  try {
    // A capture that was kept private stays so, also while it is written.
    const fd = fs.openSync(temporary, 'wx', existing ? 0o600 : 0o666);
    try {
      const canStandIn = !existing || takeOwnerAndMode(fd, existing);
      // Some file systems report a full disk only on a flush.
      await pour(fs.createWriteStream(temporary, { fd, flush: true }));
      if (canStandIn) fs.renameSync(temporary, target);
      else
        await pipeline(
          fs.createReadStream(temporary),
          fs.createWriteStream(target, { flush: true }),
        );
      written.add(fs.realpathSync(target));
    } finally {
      discard();
    }
  } finally {
    for (const signal of ENDING_SIGNALS) process.off(signal, onSignal);
  }
}

/** False where only root could: the file is another user's, who lets this one write to it. */
function takeOwnerAndMode(fd: number, { uid, gid, mode }: fs.Stats): boolean {
  try {
    fs.fchownSync(fd, uid, gid);
    fs.fchmodSync(fd, mode & 0o777);
    return true;
  } catch {
    return false;
  }
}

/** Whatever stops this also stops the write, which reports it. */
function statIfAny(path: string): fs.Stats | undefined {
  try {
    return fs.statSync(path);
  } catch {
    return undefined;
  }
}

function nameOf(path: string): string {
  return isStandardOutput(path) ? 'standard output' : printable(path);
}
