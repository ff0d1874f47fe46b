import type { Account, Station } from '../station.ts';
import type { Timer } from '../timers.ts';
import { SEQUENCE_MASK } from '../wire/format.ts';
import { ABSENT, Frame } from '../wire/frame.ts';
import { Patience } from './patience.ts';

/** The most sequence numbers that are waited for or held. A power of two. */
export const MAX_HELD_FRAMES = 128;
/** A number up to this far behind may be a late frame. Any other is ahead. */
const MAX_BEHIND = 512;
/** Covers both of the above. A power of two. */
const HISTORY = 1024;
/** After this much silence, a number that looks late has more likely come round in an outage. */
const LATE_HORIZON_MS = 1000;

/** With no history, this many numbers before the first are taken to be on their way. */
const PRESUMED_MISSING = 8;

// In place of a frame check.
const MISSING = -1;
const UNKNOWN = -2;

export interface GuardSetup {
  readonly seed: number;
  /** ABSENT to start wherever the first frame is. */
  readonly firstSequence: number;
  /** False where a missing frame can only be a lost one. */
  readonly waits: boolean;
}

function distance(from: number, to: number): number {
  return (to - from) & SEQUENCE_MASK;
}

/** Puts guarded frames back in order. Only frames that must wait are copied. */
export class Resequencer {
  /** The number to hand on next, and the one after the highest seen. */
  private next: number;
  private frontier: number;
  private readonly held = new Array<Uint8Array | undefined>(MAX_HELD_FRAMES).fill(undefined);
  private heldCount = 0;
  // For each recent number: the frame check that came with it, or else when it was first missed.
  private readonly checks = new Int32Array(HISTORY).fill(UNKNOWN);
  private readonly missedMs = new Float64Array(HISTORY);
  private lastAcceptedMs = -Infinity;
  private readonly patience = new Patience();
  private readonly released = new Frame();
  private readonly timer: Timer;

  constructor(
    private readonly station: Station,
    private readonly account: Account,
    private readonly setup: GuardSetup,
    private readonly handOn: (frame: Frame) => void,
  ) {
    this.next = this.frontier = setup.firstSequence;
    this.timer = station.timer(() => this.release());
  }

  accept(frame: Frame): void {
    const { sequence } = frame;
    if (this.next === ABSENT) this.restartAt(sequence);
    if (this.wasPassed(sequence)) {
      if (this.refusePassed(frame)) return;
      this.restartAt(sequence);
    }
    if (distance(this.next, sequence) >= distance(this.next, this.frontier)) {
      this.extendTo(sequence);
    } else if (this.checks[sequence % HISTORY] === MISSING) {
      this.learnLateness(sequence);
    } else {
      return this.account.drop('duplicate');
    }
    this.checks[sequence % HISTORY] = frame.frameCheck;
    this.lastAcceptedMs = this.station.nowMs;

    if (sequence === this.next) {
      this.next = (sequence + 1) & SEQUENCE_MASK;
      this.handOn(frame);
    } else {
      const copy = new Uint8Array(frame.bytes.subarray(frame.guardAt, frame.bodyEnd));
      this.held[sequence % MAX_HELD_FRAMES] = copy;
      this.heldCount++;
    }
    if (this.heldCount > 0) this.release();
  }

  /** Hands on all that is held. */
  flush(): void {
    while (this.heldCount > 0) this.step();
    this.timer.cancel();
  }

  private wasPassed(sequence: number): boolean {
    const behind = distance(sequence, this.next);
    return behind > 0 && behind <= MAX_BEHIND;
  }

  /** False if the frame is new after all: the numbers have wrapped, or the sender has restarted. */
  private refusePassed({ sequence, frameCheck }: Frame): boolean {
    const seen = this.checks[sequence % HISTORY];
    if (seen === frameCheck) {
      this.account.drop('duplicate');
      return true;
    }
    if (seen !== MISSING || this.station.nowMs - this.lastAcceptedMs > LATE_HORIZON_MS)
      return false;
    this.learnLateness(sequence);
    this.checks[sequence % HISTORY] = frameCheck;
    this.account.drop('late');
    return true;
  }

  private learnLateness(sequence: number): void {
    const { nowMs, settings } = this.station;
    this.patience.cameLate(nowMs - this.missedMs[sequence % HISTORY], settings.resequenceMs);
  }

  private restartAt(sequence: number): void {
    this.flush();
    this.checks.fill(UNKNOWN);
    this.markMissing(sequence, PRESUMED_MISSING);
    this.next = this.frontier = sequence;
  }

  /** Notes the numbers that `sequence` skips, and gives up on those too far before it. */
  private extendTo(sequence: number): void {
    while (distance(this.next, sequence) >= MAX_HELD_FRAMES) this.step();
    this.markMissing(sequence, Math.min(distance(this.frontier, sequence), HISTORY));
    this.frontier = (sequence + 1) & SEQUENCE_MASK;
  }

  /** Marks the `count` numbers before `sequence`. */
  private markMissing(sequence: number, count: number): void {
    for (let back = count; back > 0; back--) {
      const index = (sequence - back) & (HISTORY - 1);
      this.checks[index] = MISSING;
      this.missedMs[index] = this.station.nowMs;
    }
  }

  /** Hands on what is in order or has waited long enough. */
  private release(): void {
    const { nowMs, settings } = this.station;
    const ceilingMs = this.setup.waits ? settings.resequenceMs : 0;
    while (this.heldCount > 0) {
      if (!this.nextIsHere) {
        // The numbers of one gap were all missed at once, so they share a deadline.
        const waitMs = this.patience.waitMs(ceilingMs, distance(this.next, this.frontier) - 1);
        const dueMs = this.missedMs[this.next % HISTORY] + waitMs;
        if (dueMs > nowMs) return this.timer.set(dueMs);
        this.patience.gaveUp();
        while (!this.nextIsHere) this.step();
      }
      this.step();
    }
    this.timer.cancel();
  }

  private get nextIsHere(): boolean {
    return this.held[this.next % MAX_HELD_FRAMES] !== undefined;
  }

  /** Moves past one number, handing on its frame if that is here. */
  private step(): void {
    const index = this.next % MAX_HELD_FRAMES;
    const bytes = this.held[index];
    this.next = (this.next + 1) & SEQUENCE_MASK;
    if (!bytes) return;
    this.held[index] = undefined;
    this.heldCount--;
    this.released.parse(bytes, 0, bytes.length, false);
    this.handOn(this.released);
  }
}
