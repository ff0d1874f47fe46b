// Packets on their way out of a port: a batch that is filled slot by slot and sent in one call.
import { constants } from 'node:os';
import { copyBytes } from '../packet/bytes.ts';
import { TrafficClass } from '../queue/classes.ts';
import type { Batch } from './batch.ts';
import type { FramePort } from './port.ts';

const { EAGAIN, EMSGSIZE, ENOBUFS } = constants.errno;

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
    private readonly port: Pick<FramePort, 'send' | 'whenWritable'>,
    readonly batch: Batch,
    private readonly listener: SendQueueListener = {},
  ) {}

  get isBlocked(): boolean {
    return this.blocked;
  }

  /** Whether `count` slots are free, after sending if that helps. The first is `batch.count`. */
  reserve(count: number): boolean {
    const { batch } = this;
    if (batch.count + count > batch.capacity) this.flush();
    return batch.count + count <= batch.capacity;
  }

  /** Queues what was written into the first free slot. */
  commit(length: number, trafficClass = TrafficClass.Default): void {
    this.batch.classes[this.batch.count] = trafficClass;
    this.batch.setLength(this.batch.count++, length);
  }

  /** Queues a copy of a packet. */
  push(bytes: Uint8Array, start = 0, end = bytes.length): void {
    const { batch } = this;
    if (end - start > batch.maxLength) return this.listener.onDrop?.(EMSGSIZE);
    if (!this.reserve(1)) return this.listener.onDrop?.(ENOBUFS);
    copyBytes(bytes, start, end, batch.bytes, batch.start(batch.count));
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

  /** Counts what still waits as lost. */
  abandon(): void {
    for (; this.first < this.batch.count; this.first++) this.listener.onDrop?.(ENOBUFS);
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
