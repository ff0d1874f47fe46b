// Packets on their way out of a port: a batch that is filled slot by slot and sent in one call.
import { constants } from 'node:os';
import { copyBytes } from '../packet/bytes.ts';
import type { Batch } from './batch.ts';
import type { Port } from './port.ts';

const { EAGAIN, ENOBUFS } = constants.errno;

export interface SendQueueListener {
  /** A packet is lost. `errno` is positive; ENOBUFS if this queue or the interface's was full. */
  onDrop?(errno: number): void;
  /** The kernel takes no more for now, or does again. */
  onBlocked?(blocked: boolean): void;
}

export class SendQueue {
  /** The slots before this one have been sent. */
  private first = 0;
  private blocked = false;

  constructor(
    private readonly port: Port,
    readonly batch: Batch,
    private readonly listener: SendQueueListener = {},
  ) {}

  /**
   * Where in `batch.bytes` to write the next packet, of up to `batch.maxLength` bytes. There is
   * always a slot: the last is never queued, so what is written there is dropped by `commit`.
   */
  reserve(): number {
    if (this.batch.count === this.batch.capacity - 1) this.flush();
    return this.batch.start(this.batch.count);
  }

  /** Queues what was written at `reserve()`. */
  commit(length: number): void {
    const { batch } = this;
    if (batch.count === batch.capacity - 1) this.listener.onDrop?.(ENOBUFS);
    else batch.setLength(batch.count++, length);
  }

  /** Queues a copy of a packet. */
  push(bytes: Uint8Array, start = 0, end = bytes.length): void {
    if (end - start > this.batch.maxLength) {
      this.listener.onDrop?.(constants.errno.EMSGSIZE);
      return;
    }
    copyBytes(bytes, start, end, this.batch.bytes, this.reserve());
    this.commit(end - start);
  }

  /** Sends what the kernel takes now, and the rest, in order, as soon as it has room. */
  flush(): void {
    if (!this.blocked && !this.drain()) {
      this.blocked = true;
      this.port.whenWritable(this.resume);
      this.listener.onBlocked?.(true);
    }
  }

  private readonly resume = (): void => {
    if (this.drain()) {
      this.blocked = false;
      this.listener.onBlocked?.(false);
    } else {
      this.port.whenWritable(this.resume);
    }
  };

  /** Returns whether the queue is empty. */
  private drain(): boolean {
    while (this.first < this.batch.count) {
      const outcome = this.port.send(this.batch, this.first);
      if (outcome === -EAGAIN) return false;
      if (outcome < 0) this.listener.onDrop?.(-outcome);
      this.first += Math.max(outcome, 1);
    }
    this.first = this.batch.count = 0;
    return true;
  }
}
