// Reads a capture from a file or standard input, gzipped or not, in flat memory.
import { createReadStream, fstatSync, openSync, type Stats } from 'node:fs';
import type { Readable } from 'node:stream';
import { isatty } from 'node:tty';
import { errorCode, Failure, reasonOf, UsageError } from '../errors.ts';
import type { Frame } from './frame.ts';
import { gunzip, isGzip } from './gunzip.ts';
import { CaptureParser } from './parser.ts';

/** The path that stands for standard input or output. */
export const STANDARD_STREAM = '-';

export class CaptureInput {
  readonly name: string;
  readonly stats: Stats;
  /** Of the file as it is stored, for showing progress. */
  bytesRead = 0;
  /** Known once all is read: the file ended in the middle of a record or of its gzip stream. */
  truncated = false;
  private readonly stream: Readable;

  /** `name` is for messages. */
  constructor(path: string, name = path) {
    const standard = path === STANDARD_STREAM;
    this.name = standard ? 'standard input' : name;
    if (standard && isatty(0)) {
      throw new UsageError('standard input is a terminal', { fix: 'pipe in or name a capture' });
    }
    try {
      const fd = standard ? 0 : openSync(path, 'r');
      this.stats = fstatSync(fd);
      this.stream = standard ? process.stdin : createReadStream(path, { fd });
    } catch (error) {
      throw this.unreadable(error);
    }
  }

  /** The frames, a batch for each chunk of the file, because a promise for each frame is slow. */
  async *batches(): AsyncGenerator<Frame[]> {
    const parser = new CaptureParser(this.name);
    try {
      for await (const chunk of unpacked(this.chunks())) yield parser.push(chunk);
    } catch (error) {
      if (error instanceof Failure) throw error;
      if (errorCode(error) !== 'Z_BUF_ERROR') throw this.unreadable(error);
      this.truncated = true;
    } finally {
      this.stream.destroy();
    }
    if (!parser.finish()) this.truncated = true;
  }

  private async *chunks(): AsyncGenerator<Uint8Array> {
    for await (const chunk of this.stream as AsyncIterable<Buffer>) {
      this.bytesRead += chunk.length;
      yield chunk;
    }
  }

  private unreadable(cause: unknown): Failure {
    const packing = errorCode(cause)?.startsWith('Z_') ? 'its gzip data is damaged: ' : '';
    return new Failure(`cannot read ${this.name}: ${packing}${reasonOf(cause)}`, { cause });
  }
}

/** Goes by the first two bytes and not by the name, which a pipe does not have. */
async function* unpacked(chunks: AsyncGenerator<Uint8Array>): AsyncGenerator<Uint8Array> {
  let start = Buffer.alloc(0);
  while (start.length < 2) {
    const next = await chunks.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* whole(): AsyncGenerator<Uint8Array> {
    yield start;
    yield* chunks;
  }
  yield* isGzip(start) ? gunzip(whole()) : whole();
}
