// A socket as a carrier's port: it marks frames with their class, and tells what the kernel holds.
import { constants } from 'node:os';
import { loadAddon } from '../io/addon.ts';
import type { Batch } from '../io/batch.ts';
import type { FramePort, Port, PortListener } from '../io/port.ts';
import { TrafficClass } from '../queue/classes.ts';

const { EAGAIN, ENOBUFS } = constants.errno;

/** By class. The first two lead to the first band of pfifo_fast and prio, the last to the last. */
const PRIORITIES = [7, 6, 0, 2];
/** By class: EF, AF41, none and CS1. One for each, so that a path keeps the order within it. */
const DSCPS = [46, 34, 0, 8];

/** The daemon decides how much the kernel gets, so the socket is not to refuse any. */
const SEND_BUFFER_BYTES = 2 << 20;
/** Nothing announces room in an interface's queue. */
const OVERFLOW_RETRY_MS = 5;

export class SocketPort implements FramePort {
  /** Whether datagrams carry their class in their IP header. */
  marksDscp = false;
  private readonly addon = loadAddon();
  private priority = 0;
  private dscp = 0;
  /** While somebody waits for the kernel to hold less than this. */
  private wakeLevel: number | undefined;
  private hasOverflowed = false;
  private retry: NodeJS.Timeout | undefined;

  constructor(private readonly port: Port) {
    this.setBuffer(SEND_BUFFER_BYTES);
  }

  listen(listener: PortListener): void {
    this.port.listen(listener);
  }

  receive(batch: Batch): number {
    return this.port.receive(batch);
  }

  /** Sends the slots that have the class of the first. */
  send(batch: Batch, first = 0): number {
    const trafficClass: TrafficClass = batch.classes[first];
    const end = this.endOfRun(batch, first);
    this.mark(PRIORITIES[trafficClass], this.marksDscp ? DSCPS[trafficClass] : 0);
    const { wakeLevel } = this;
    if (wakeLevel !== undefined) this.setBuffer(SEND_BUFFER_BYTES);
    const outcome = this.port.send(batch, first, end);
    if (wakeLevel !== undefined) this.setBuffer(wakeLevel);
    // A queue that is full of our own frames will have room again, so this one need not be lost.
    this.hasOverflowed = outcome === -ENOBUFS && this.queuedBytes() > 0;
    return this.hasOverflowed ? -EAGAIN : outcome;
  }

  queuedBytes(): number {
    return this.addon.countQueued(this.port.handle);
  }

  /** A socket is writable while it holds less than half its buffer, which is twice what is set. */
  whenWritable(callback: () => void, below?: number): void {
    this.setWakeLevel(below);
    this.port.whenWritable(undefined);
    clearTimeout(this.retry);
    if (this.hasOverflowed && below === undefined) {
      this.retry = setTimeout(callback, OVERFLOW_RETRY_MS);
      return;
    }
    this.port.whenWritable(() => {
      this.setWakeLevel(undefined);
      callback();
    });
  }

  countOverruns(): number {
    return this.port.countOverruns();
  }

  close(): void {
    clearTimeout(this.retry);
    this.port.close();
  }

  protected endOfRun({ classes, count }: Batch, first: number): number {
    let end = first + 1;
    while (end < count && classes[end] === classes[first]) end++;
    return Math.min(end, count);
  }

  private mark(priority: number, dscp: number): void {
    if (priority === this.priority && dscp === this.dscp) return;
    this.addon.setClass(this.port.handle, priority, dscp << 2);
    this.priority = priority;
    this.dscp = dscp;
  }

  private setWakeLevel(level: number | undefined): void {
    if (level !== this.wakeLevel) this.setBuffer(level ?? SEND_BUFFER_BYTES);
    this.wakeLevel = level;
  }

  private setBuffer(bytes: number): void {
    this.addon.setSendBuffer(this.port.handle, bytes);
  }
}
