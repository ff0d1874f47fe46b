// Gives the kernel only as many frames as it sends in a few milliseconds, so that packets wait in
// the link's queue instead, where they can still be reordered and dropped.
import { performance } from 'node:perf_hooks';
import type { FramePort } from '../../io/port.ts';
import type { SendQueue } from '../../io/send-queue.ts';
import type { WireOutput } from '../../link/core/output.ts';
import { TrafficClass } from '../../queue/classes.ts';
import { QueueOutput } from './queue-output.ts';

// All sizes are in the kernel's measure, which adds about this much to each frame.
const FRAME_OVERHEAD = 800;
/** Two long frames or five short ones. Linux wakes a writer at no less than half of it. */
const MIN_WINDOW = 4608;
const MAX_WINDOW = 1 << 20;
/** Half of it bridges a late wake-up, and fills a Wi-Fi aggregate. */
const WINDOW_MS = 20;
/** Slow enough that a shaper's burst is not taken for its rate. */
const MAX_GROWTH = 1.25;
/** The upper classes may go this far past the window, and so past the frames that fill it. */
const URGENT_ROOM = 2 * MIN_WINDOW;
/** Each takes system calls, so a flood of changing classes is told that the carrier is busy. */
const MAX_DRAINS_A_TURN = 8;

export class CarrierOutput extends QueueOutput implements WireOutput {
  private port!: FramePort;
  private window = MIN_WINDOW;
  /** What the kernel held at the last look, and all that has been pushed since. */
  private load = 0;
  private lookedMs = 0;
  private isWaiting = false;
  private drainsLeft = MAX_DRAINS_A_TURN;

  constructor(private readonly onReady: () => void) {
    super();
  }

  connect(port: FramePort, queue: SendQueue): void {
    this.feed(queue);
    this.port = port;
    this.isWaiting = false;
  }

  override push(end: number, trafficClass = TrafficClass.Default): void {
    const length = end - this.nextAt;
    this.load += length + FRAME_OVERHEAD;
    this.queue.commit(length, trafficClass);
  }

  isReady(trafficClass: TrafficClass): boolean {
    const isUrgent = trafficClass < TrafficClass.Default;
    if (this.queue.isBlocked || (this.isWaiting && !isUrgent)) return false;
    if (this.load < this.window + (isUrgent ? URGENT_ROOM : 0)) return true;
    if (!this.look()) return false;
    const wakeLevel = this.window >> 1;
    if (this.load < (isUrgent ? this.window + URGENT_ROOM : wakeLevel)) return true;
    if (!this.isWaiting) this.port.whenWritable(this.wake, wakeLevel);
    this.isWaiting = true;
    return false;
  }

  drains(): boolean {
    return this.drainsLeft-- > 0 && this.look() && this.load === 0;
  }

  flush(): void {
    this.drainsLeft = MAX_DRAINS_A_TURN;
    this.queue.flush();
  }

  /** The port has room again, or the send queue has. */
  readonly wake = (): void => {
    this.isWaiting = false;
    this.look();
    this.onReady();
  };

  /** Sizes the window by what has left since the last look. False if the port refuses frames. */
  private look(): boolean {
    this.queue.flush();
    if (this.queue.isBlocked) return false;
    const nowMs = performance.now();
    const held = this.port.queuedBytes();
    const fitting = ((this.load - held) / (nowMs - this.lookedMs)) * WINDOW_MS;
    // A look straight after a flush sees nothing leave even on a fast interface, so it tells nothing.
    if (held === 0 || nowMs - this.lookedMs >= 1 || fitting > this.window) {
      const wanted = Math.min(fitting, MAX_GROWTH * this.window, MAX_WINDOW);
      this.window = wanted > MIN_WINDOW ? Math.floor(wanted) : MIN_WINDOW;
    }
    this.load = held;
    this.lookedMs = nowMs;
    return true;
  }
}
