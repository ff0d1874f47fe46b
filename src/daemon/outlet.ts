import type { Batch } from '../io/batch.ts';
import type { SendQueue } from '../io/send-queue.ts';
import type { Output } from '../link/output.ts';
import type { Framing } from './carrier.ts';

/** Lets the link write straight into the slots of a send queue. */
export class Outlet implements Output {
  readonly bytes: Uint8Array;
  private readonly batch: Batch;
  private readonly headroom: number;

  constructor(
    private readonly queue: SendQueue,
    private readonly framing: Framing,
  ) {
    this.batch = queue.batch;
    this.bytes = queue.batch.bytes;
    this.headroom = framing.headroom;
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
