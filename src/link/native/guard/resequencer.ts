// Puts guarded frames back in order, twice. The leading pass gives up on a missing frame soon, so
// that a loss delays little. The trailing pass waits as long as it may, for a second decompressor,
// which can therefore restore a late frame from the very context that it was compressed against.
import type { LinkContext } from '../../core/context.ts';
import type { Timer } from '../../core/timers.ts';
import { SEQUENCE_MASK } from '../wire/format.ts';
import type { Frame } from '../wire/frame.ts';
import { HeldFrame, Progress } from './held-frame.ts';
import { ReorderTimeout, SHORT_WAIT_MS } from './reorder-timeout.ts';
import { distance, SequenceHistory, WINDOW } from './sequence-history.ts';

/** The leading pass stays within this many numbers of the highest. */
const MAX_LEADING_LAG = 128;

/** Each is given frames in order, and times that never fall. */
export interface Passes {
  lead(frame: Frame, atMs: number): Progress;
  /** Gets every frame that `lead` got, after it, and the late ones too. */
  trail(frame: Frame, atMs: number, progress: Progress): void;
}

/** Frames are copied only while there is a gap. */
export class Resequencer {
  readonly history = new SequenceHistory();
  readonly timeout = new ReorderTimeout();
  /** While this is set, the trailing pass gives up on nothing. */
  paused = false;
  /** The number that each pass takes next. */
  private leading = 0;
  private trailing = 0;
  private readonly held = new Array<HeldFrame | undefined>(WINDOW).fill(undefined);
  private readonly timer: Timer;

  constructor(
    private readonly context: LinkContext,
    private readonly waits: boolean,
    private readonly passes: Passes,
  ) {
    this.timer = context.timer(() => this.release());
  }

  get limitMs(): number {
    return this.waits ? this.context.settings.resequenceMs : 0;
  }

  /** Whether the passes can part. If not, the trailing one has nothing to add. */
  get trails(): boolean {
    return this.limitMs > SHORT_WAIT_MS;
  }

  /** When the first of the frames came that may yet give a packet. */
  get heldSinceMs(): number {
    let sinceMs = Infinity;
    for (const held of this.held) {
      if (!held?.hasPackets || held.progress === Progress.Restored) continue;
      sinceMs = Math.min(sinceMs, held.arrivedMs);
    }
    return sinceMs;
  }

  /** Whether a missing frame with this number can still be restored. */
  awaits(sequence: number): boolean {
    return this.history.depthOf(sequence) <= this.history.depthOf(this.trailing);
  }

  /** Takes a frame that is ahead, or that it `awaits`. */
  insert(frame: Frame, atMs: number): void {
    const { history, passes } = this;
    const { sequence, frameCheck } = frame;
    const isAhead = !history.isBehind(sequence);
    if (isAhead) this.timeout.advanced(atMs);
    if (sequence === history.frontier && sequence === this.trailing) {
      history.record(sequence, frameCheck, atMs);
      this.leading = this.trailing = history.frontier;
      return passes.trail(frame, atMs, passes.lead(frame, atMs));
    }
    const held = new HeldFrame(frame, atMs);
    if (isAhead) this.makeRoom(sequence);
    history.record(sequence, frameCheck, atMs);
    this.held[sequence % WINDOW] = held;
  }

  /** Hands on what is in order or has waited long enough. Call it after `insert`. */
  release(): void {
    const { history, limitMs } = this;
    if (this.trailing === history.frontier) return this.timer.cancel();
    let gaveUp = false;
    while (this.leading !== history.frontier && this.isDue(this.leading, this.leadingWaitMs)) {
      if (!this.stepLeading()) gaveUp = true;
    }
    if (gaveUp) this.timeout.gaveUp();
    const trailingWaitMs = this.paused && this.trails ? Infinity : limitMs;
    while (this.trailing !== this.leading && this.isDue(this.trailing, trailingWaitMs)) {
      this.stepTrailing();
    }
    this.timer.cancel();
    if (this.leading !== history.frontier) {
      this.timer.set(history.timeOf(this.leading) + this.leadingWaitMs);
    }
    if (this.trailing !== this.leading) {
      this.timer.advance(history.timeOf(this.trailing) + trailingWaitMs);
    }
  }

  /** Hands on all that is held. */
  flush(): void {
    while (this.trailing !== this.history.frontier) this.stepTrailing();
    this.timer.cancel();
  }

  /** Starts a new numbering. Only the trailing pass waits for the `missing` numbers before it. */
  restartAt(sequence: number, missing: number, atMs: number): void {
    this.flush();
    this.timeout.renumbered();
    this.history.restartAt(sequence, missing, atMs);
    this.leading = sequence;
    this.trailing = (sequence - missing) & SEQUENCE_MASK;
  }

  private get leadingWaitMs(): number {
    if (!this.trails) return this.limitMs;
    return Math.min(this.limitMs, this.timeout.waitMs(this.history.depthOf(this.leading)));
  }

  private isDue(sequence: number, waitMs: number): boolean {
    if (this.held[sequence % WINDOW]) return true;
    return this.history.timeOf(sequence) + waitMs <= this.context.nowMs;
  }

  /** Gives up on the numbers that are too far before `sequence`. */
  private makeRoom(sequence: number): void {
    while (distance(this.leading, sequence) >= MAX_LEADING_LAG) this.stepLeading();
    const maxLag = this.trails ? WINDOW : MAX_LEADING_LAG;
    while (distance(this.trailing, sequence) >= maxLag) this.stepTrailing();
  }

  /** Moves past one number, and returns whether its frame was here. */
  private stepLeading(): boolean {
    const sequence = this.leading;
    const held = this.held[sequence % WINDOW];
    this.leading = (sequence + 1) & SEQUENCE_MASK;
    if (held?.sequence !== sequence) return false;
    held.progress = this.passes.lead(held.open(), this.history.timeOf(sequence));
    return true;
  }

  private stepTrailing(): void {
    const sequence = this.trailing;
    if (sequence === this.leading) this.stepLeading();
    const held = this.held[sequence % WINDOW];
    this.trailing = (sequence + 1) & SEQUENCE_MASK;
    if (!held) return;
    this.held[sequence % WINDOW] = undefined;
    this.passes.trail(held.open(), this.history.timeOf(sequence), held.progress);
  }
}
