import type { Batch } from '../../io/batch.ts';
import type { SendQueue } from '../../io/send-queue.ts';
import type { Output } from '../../link/core/output.ts';

/** Lets the link write straight into the slots of a send queue. */
export class QueueOutput implements Output {
  bytes!: Uint8Array;
  protected queue!: SendQueue;
  private batch!: Batch;

  /** Before the link's first call, and perhaps again between two calls. */
  feed(queue: SendQueue): void {
    this.queue = queue;
    this.batch = queue.batch;
    this.bytes = queue.batch.bytes;
  }

  get nextAt(): number {
    return this.batch.start(this.batch.count);
  }

  reserve(count: number): boolean {
    return this.queue.reserve(count);
  }

  push(end: number): void {
    this.queue.commit(end - this.nextAt);
  }

  retract(count: number): void {
    this.batch.count -= count;
  }
}
