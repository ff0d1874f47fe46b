// A TUN or a socket on the event loop.
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { type Addon, Events, type Handle, loadAddon } from './addon.ts';
import type { Batch } from './batch.ts';

const { EAGAIN, ENODEV } = constants.errno;

/** The most slots that the addon takes in one call. */
const MAX_TRANSFER = 256;

export interface PortListener {
  /** Called again and again until all has been received. */
  onReadable(): void;
  /**
   * "ENODEV" means that a TUN was deleted, and is final. After any other, such as "ENETDOWN" when
   * a link goes down, the port goes on.
   */
  onError?(code: string): void;
}

/** Where frames come and go, a batch at a time. */
export interface FramePort {
  listen(listener: PortListener): void;
  /** Fills `batch` from its first slot with what is waiting, and returns its new count. */
  receive(batch: Batch): number;
  /** Returns how many slots from `first` on were sent, or the negated errno of slot `first`. */
  send(batch: Batch, first?: number): number;
  /** What the kernel holds of the frames that were sent, in its own measure. */
  queuedBytes(): number;
  /** Calls back once: when `send` takes more, or when that is `below` a level. It may be early. */
  whenWritable(callback: () => void, below?: number): void;
  /** Frames that came while there was no room for them. */
  countOverruns(): number;
  close(): void;
}

export class Port {
  private readonly addon: Addon = loadAddon();
  private listener: PortListener | undefined;
  private onWritable: (() => void) | undefined;
  private paused = false;
  private ended = false;

  constructor(readonly handle: Handle) {
    this.addon.listen(handle, (outcome) => this.dispatch(outcome));
  }

  /** From now until it is closed, the port keeps the process alive. */
  listen(listener: PortListener): void {
    this.listener = listener;
    this.watch();
  }

  /** While paused, packets wait in the kernel's queue, which drops those that do not fit. */
  setPaused(paused: boolean): void {
    if (this.paused === paused) return;
    this.paused = paused;
    this.watch();
  }

  whenWritable(callback: (() => void) | undefined): void {
    this.onWritable = callback;
    this.watch();
  }

  receive(batch: Batch): number {
    const room = Math.min(batch.capacity, MAX_TRANSFER);
    const outcome = this.addon.receive(this.handle, batch.bytes, batch.slots, 0, room);
    batch.count = Math.max(outcome, 0);
    // The call has taken the socket's pending error, which polling would otherwise report.
    if (outcome < 0 && outcome !== -EAGAIN) this.report(outcome);
    return batch.count;
  }

  send(batch: Batch, first = 0, end = batch.count): number {
    const count = Math.min(end - first, MAX_TRANSFER);
    return count > 0 ? this.addon.send(this.handle, batch.bytes, batch.slots, first, count) : 0;
  }

  countOverruns(): number {
    return this.addon.countDrops(this.handle);
  }

  close(): void {
    this.ended = true;
    this.addon.close(this.handle);
  }

  private watch(): void {
    if (this.ended) return;
    const reading = this.listener && !this.paused ? Events.Readable : Events.None;
    this.addon.watch(this.handle, reading | (this.onWritable ? Events.Writable : Events.None));
  }

  private dispatch(outcome: number): void {
    if (outcome <= 0) {
      // libuv has stopped polling, and nothing would ever arrive again.
      if (outcome !== -ENODEV) this.watch();
      if (outcome < 0) return this.report(outcome);
      // An error hides the other events, and a dead peer's ICMP messages may come at every turn.
      outcome = Events.Readable | Events.Writable;
    }
    if (outcome & Events.Writable) this.becomeWritable();
    if (outcome & Events.Readable && !this.ended && !this.paused) this.listener?.onReadable();
  }

  private becomeWritable(): void {
    const callback = this.onWritable;
    this.onWritable = undefined;
    this.watch();
    callback?.();
  }

  private report(negatedErrno: number): void {
    if (!this.ended) this.listener?.onError?.(getSystemErrorName(negatedErrno));
  }
}
