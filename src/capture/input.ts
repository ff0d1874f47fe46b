// Reads a capture from a file or standard input, compressed or not, in flat memory.
import { createReadStream, fstatSync, openSync, type Stats } from 'node:fs';
import type { Readable } from 'node:stream';
import { isatty } from 'node:tty';
import { Failure, reasonOf, UsageError } from '../errors.ts';
import type { Frame } from './frame.ts';
import { LINK_LAYERS } from './layers/table.ts';
import { EndedEarly } from './packing/source.ts';
import { unpacked } from './packing/unpack.ts';
import { CaptureParser } from './parser.ts';
import { printable } from './printable.ts';
import { describeLinkTypes, LINK_TYPE_FIX } from './unread.ts';
import { Unwrapper } from './unwrap.ts';

/** The path that stands for standard input or output. */
export const STANDARD_STREAM = '-';

export class CaptureInput {
  readonly name: string;
  readonly stats: Stats;
  /** Of the file as it is stored, for showing progress. */
  bytesRead = 0;
  /** Known once all is read: the file ended in the middle of a record or of its compressed stream. */
  truncated = false;
  /** How many frames were taken out of a mirror port's packets. */
  mirrored = 0;
  readonly unreadLinkTypes = new Set<number>();
  private hasKnownLinkType = false;
  private readonly stream: Readable;

  /** `name` is for messages. */
  constructor(path: string, name = path) {
    const standard = path === STANDARD_STREAM;
    this.name = standard ? 'standard input' : printable(name);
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
    const unwrapper = new Unwrapper();
    for await (const chunk of this.contents())
      yield this.noted(unwrapper.unwrap(parser.push(chunk)));
    yield this.noted(unwrapper.finish());
    if (!parser.finish()) this.truncated = true;
    if (this.unreadLinkTypes.size > 0 && !this.hasKnownLinkType) {
      const types = describeLinkTypes([...this.unreadLinkTypes]);
      throw new Failure(`${this.name} is of ${types}, which rohcd does not read`, {
        fix: LINK_TYPE_FIX,
      });
    }
  }

  private noted(frames: Frame[]): Frame[] {
    for (const { linkType, mirrored } of frames) {
      if (LINK_LAYERS.has(linkType)) this.hasKnownLinkType = true;
      else this.unreadLinkTypes.add(linkType);
      if (mirrored) this.mirrored++;
    }
    return frames;
  }

  private async *contents(): AsyncGenerator<Uint8Array> {
    try {
      yield* unpacked(this.chunks());
    } catch (error) {
      if (!(error instanceof EndedEarly)) throw this.unreadable(error);
      this.truncated = true;
    } finally {
      this.stream.destroy();
    }
  }

  private async *chunks(): AsyncGenerator<Uint8Array> {
    for await (const chunk of this.stream as AsyncIterable<Buffer>) {
      this.bytesRead += chunk.length;
      yield chunk;
    }
  }

  private unreadable(cause: unknown): Failure {
    const [problem, fix] =
      cause instanceof Failure ? [cause.problem, cause.fix] : [reasonOf(cause)];
    return new Failure(`cannot read ${this.name}: ${problem}`, { fix, cause });
  }
}
