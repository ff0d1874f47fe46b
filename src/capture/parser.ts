// Turns the bytes of a pcap or pcapng file, in chunks of any size, into frames. It does no I/O.
import { Failure } from '../errors.ts';
import { BadRecord, type Reading, type RecordSink } from './format.ts';
import type { Frame } from './frame.ts';
import { pcapReader } from './pcap.ts';
import { pcapngReader } from './pcapng.ts';
import { unreadFormat } from './unread.ts';

const MAGIC_LENGTH = 4;

/** Whatever the input, it throws only `Failure`, and holds one record at most. */
export class CaptureParser {
  private readonly reader: Reading;
  /** How many bytes the reader waits for. */
  private wanted: number;
  /** Collects them where they straddle chunks. */
  private partial: Uint8Array | undefined;
  private filled = 0;

  /** Places in the file: how far the reader has been fed, and where its record began. */
  private offset = 0;
  private recordOffset = 0;
  private frames: Frame[] = [];
  private frameCount = 0;

  /** `name` is for messages. */
  constructor(private readonly name = 'the input') {
    this.reader = this.readFile({
      boundary: () => (this.recordOffset = this.offset),
      frame: (frame) => {
        this.frames.push(frame);
        this.frameCount++;
      },
    });
    this.wanted = this.reader.next().value;
  }

  /** The frames that `chunk` completes. They may be views of it, so it must not be reused. */
  push(chunk: Uint8Array): Frame[] {
    this.frames = [];
    let at = 0;
    while (this.wanted - this.filled <= chunk.length - at) {
      const piece = chunk.subarray(at, at + this.wanted - this.filled);
      at += piece.length;
      this.feed(this.partial ? this.collect(piece) : piece);
    }
    if (at < chunk.length) this.collect(chunk.subarray(at));
    return this.frames;
  }

  /** Call at the end of the input. Returns false if that came in the middle of a record. */
  finish(): boolean {
    if (this.offset + this.filled === 0) throw new Failure(`${this.name} is empty`);
    if (this.offset === 0) throw unreadFormat(this.name, this.partial!);
    if (this.recordOffset === 0) throw new Failure(`${this.name} ends within its file header`);
    return this.offset + this.filled === this.recordOffset;
  }

  private *readFile(sink: RecordSink): Reading {
    const magic = yield MAGIC_LENGTH;
    const reader = pcapReader(magic, sink) ?? pcapngReader(magic, sink);
    if (!reader) throw unreadFormat(this.name, magic);
    return yield* reader;
  }

  private collect(piece: Uint8Array): Uint8Array {
    this.partial ??= new Uint8Array(this.wanted);
    this.partial.set(piece, this.filled);
    this.filled += piece.length;
    return this.partial;
  }

  private feed(bytes: Uint8Array): void {
    this.partial = undefined;
    this.filled = 0;
    this.offset += bytes.length;
    try {
      this.wanted = this.reader.next(bytes).value;
    } catch (error) {
      throw error instanceof BadRecord ? this.damaged(error) : error;
    }
  }

  private damaged(cause: BadRecord): Failure {
    const whole = this.frameCount;
    // Nokia, Red Hat and SuSE lengthened the record header, and kept the magic number.
    const variant =
      whole === 1 ? ', and "editcap -F pcap IN OUT" converts old variants of pcap' : '';
    return new Failure(`${this.name} is damaged at byte ${this.recordOffset}: ${cause.message}`, {
      fix:
        whole > 0
          ? `"editcap -r IN OUT 1-${whole}" saves the frames before that${variant}`
          : undefined,
      cause,
    });
  }
}
