import type { Batch } from '../io/batch.ts';
import type { SendQueue } from '../io/send-queue.ts';
import type { Output } from '../link/output.ts';
import type { Framing } from './carrier.ts';

/** Lets the link write straight into the slots of a send queue. */
export class Outlet implements Output {
  bytes!: Uint8Array;
  private queue!: SendQueue;
  private batch!: Batch;
  private readonly headroom: number;

  constructor(private readonly framing: Framing) {
    this.headroom = framing.headroom;
  }

  /** Before the link's first call, and perhaps again between two calls. */
  feed(queue: SendQueue): void {
    this.queue = queue;
    this.batch = queue.batch;
    this.bytes = queue.batch.bytes;
  }

  get nextAt(): number {
    return this.batch.start(this.batch.count) + this.headroom;
  }

  reserve(count: number): boolean {
    return this.queue.reserve(count);
  }

  push(end: number): void {
    const start = this.batch.start(this.batch.count);
    if (this.headroom > 0) this.framing.fromFrame(this.bytes, start);
    this.queue.commit(end - start);
  }

  retract(count: number): void {
    this.batch.count -= count;
  }
}
