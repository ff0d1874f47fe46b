// Frames over a byte stream, such as a serial line or a TCP connection.
import { constants } from 'node:os';
import type { Duplex } from 'node:stream';
import { errorCode } from '../errors.ts';
import type { Batch } from '../io/batch.ts';
import type { FramePort, PortListener } from '../io/port.ts';

const { EAGAIN, ENETDOWN } = constants.errno;

/** Beyond this many frames that nobody has taken, further ones are counted as overruns. */
const MAX_WAITING = 1024;

/** How a stream marks the ends of its frames. */
export interface Framing {
  /** Returns new bytes. */
  encode(frame: Uint8Array): Uint8Array;
  /** Returns the frames that these bytes complete, as new bytes. It bounds what it holds back. */
  decode(bytes: Uint8Array): Iterable<Uint8Array>;
}

/** The stream holds one frame at a time, so that packets wait in the link's queue instead. */
export class StreamPort implements FramePort {
  private readonly waiting: Uint8Array[] = [];
  private overruns = 0;
  private isWriting = false;
  private hasEnded = false;
  private listener: PortListener | undefined;
  private onWritable: (() => void) | undefined;

  constructor(
    private readonly stream: Duplex,
    private readonly framing: Framing,
  ) {
    stream.on('data', (bytes: Buffer) => this.take(bytes));
    stream.on('error', (error) => this.reportEnd(errorCode(error) ?? 'EIO'));
    stream.on('end', () => this.reportEnd('ENETDOWN'));
    stream.on('close', () => {
      this.reportEnd('ENETDOWN');
      // A write that was under way may never call back.
      this.finishWriting();
    });
  }

  listen(listener: PortListener): void {
    this.listener = listener;
    this.announce();
  }

  receive(batch: Batch): number {
    batch.count = 0;
    for (const frame of this.waiting.splice(0, batch.capacity)) batch.add(frame);
    return batch.count;
  }

  send(batch: Batch, first = 0): number {
    if (first >= batch.count) return 0;
    if (!this.stream.writable) return -ENETDOWN;
    if (this.isWriting) return -EAGAIN;
    this.isWriting = true;
    const frame = batch.bytes.subarray(batch.start(first), batch.end(first));
    this.stream.write(this.framing.encode(frame), () => this.finishWriting());
    return 1;
  }

  /** It refuses a second frame instead. */
  queuedBytes(): number {
    return 0;
  }

  whenWritable(callback: () => void): void {
    this.onWritable = callback;
    if (this.isWriting) return;
    setImmediate(() => {
      if (!this.isWriting) this.finishWriting();
    });
  }

  countOverruns(): number {
    return this.overruns;
  }

  close(): void {
    this.listener = this.onWritable = undefined;
    this.stream.destroy();
  }

  private take(bytes: Uint8Array): void {
    for (const frame of this.framing.decode(bytes)) {
      if (this.waiting.length === MAX_WAITING) this.announce();
      if (this.waiting.length < MAX_WAITING) this.waiting.push(frame);
      else this.overruns++;
    }
    this.announce();
  }

  private announce(): void {
    for (let left = Infinity; this.waiting.length > 0 && this.waiting.length < left;) {
      left = this.waiting.length;
      this.listener?.onReadable();
    }
  }

  private reportEnd(code: string): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.listener?.onError?.(code);
  }

  private finishWriting(): void {
    const callback = this.onWritable;
    this.isWriting = false;
    this.onWritable = undefined;
    callback?.();
  }
}
