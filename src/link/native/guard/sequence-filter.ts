// A frame whose number is behind is old (late, or a duplicate), or else the first of a new
// numbering: after a wrap in an outage, or after the sender of a fixed channel has restarted.
// Taking a new frame for old loses it, and taking an old one for new decompresses it out of order.
// So a frame in doubt is held until the next frames, or their absence, show which it is,
// but never for longer than `link.resequence_ms`.
import type { Account, LinkContext } from '../../core/context.ts';
import type { Timer } from '../../core/timers.ts';
import type { Frame } from '../wire/frame.ts';
import { HeldFrame } from './held-frame.ts';
import { SHORT_WAIT_MS } from './reorder-timeout.ts';
import type { Resequencer } from './resequencer.ts';
import {
  distance,
  MISSING,
  type SequenceHistory,
  WINDOW,
  WRAP_INTERVALS,
} from './sequence-history.ts';

/** No frame is taken to be later than this: the most that `link.resequence_ms` can be. */
const MAX_LATENESS_MS = 10_000;
/** How long the next frame of a sparse flow is waited for. */
const LONG_WAIT_MS = 1000;
const SHORTEST_RESTART_MS = 10;
/** Before the first frame of a numbering, this many may be on their way. */
const PRESUMED_MISSING = 32;
/** Frames this close together follow on from each other. */
const NEAR = 8;
/** A run goes on if it has this many frames, over this long. */
const RUN_FRAMES = 3;
const RUN_MS = 40;

/** The index of the first frame that gives a packet to a decompressor without contexts, or -1. */
export type RestartProbe = (frames: readonly HeldFrame[]) => number;

export class SequenceFilter {
  /** The frames in doubt, in order of arrival. At most WINDOW. */
  private run: HeldFrame[] = [];
  private readonly history: SequenceHistory;
  private readonly timer: Timer;

  constructor(
    private readonly context: LinkContext,
    private readonly account: Account,
    private readonly resequencer: Resequencer,
    /** Only where the sender can restart unannounced. */
    private readonly probe: RestartProbe | undefined,
  ) {
    this.history = resequencer.history;
    this.timer = context.timer(() => this.review());
  }

  /** `exact`: no frame comes before this one. */
  startAt(sequence: number, exact: boolean): void {
    this.resequencer.restartAt(sequence, exact ? 0 : PRESUMED_MISSING, this.context.nowMs);
  }

  accept(frame: Frame): void {
    const { sequence } = frame;
    const { nowMs } = this.context;
    if (this.run.length > 0 && !this.continuesRun(frame)) {
      // After another burst of loss, this frame may be of either numbering.
      const { history } = this;
      const isFarAhead = !history.isBehind(sequence) && distance(history.frontier, sequence) > NEAR;
      const mayBeNew = isFarAhead || this.isOverdue(this.run[0].arrivedMs);
      if (mayBeNew && this.looksNew()) this.takeRunAsNew();
      else this.takeRunAsOld();
    }
    if (this.run.length > 0) this.hold(frame);
    else if (!this.history.isBehind(sequence)) this.resequencer.insert(frame, nowMs);
    else if (this.isPlainlyOld(frame)) this.takeAsOld(frame, nowMs);
    else this.hold(frame);
    this.resequencer.release();
  }

  /** Hands on all that is held. */
  flush(): void {
    this.takeRunAsOld();
    this.resequencer.flush();
  }

  private continuesRun(frame: Frame): boolean {
    const { history, run } = this;
    if (run.length === WINDOW) return false;
    const isBehind = history.isBehind(frame.sequence);
    // A steady flow can repeat its bytes with its numbers, and so pass for duplicates to the end.
    const mayRepeat = this.wrapFits(run[0].arrivedMs);
    if (this.isMissing(run[0])) {
      return isBehind && (mayRepeat || history.checkOf(frame.sequence) !== frame.frameCheck);
    }
    const step = distance(run[run.length - 1].sequence, frame.sequence);
    return mayRepeat ? step <= NEAR : isBehind && step === 1;
  }

  /** Whether it is no later, and no further back, than frames have been on this path. */
  private isPlainlyOld(frame: Frame): boolean {
    const { nowMs } = this.context;
    const latenessMs = Math.min(this.resequencer.timeout.latenessMs, this.resequencer.limitMs);
    const isDeep = this.history.depthOf(frame.sequence) > NEAR;
    if (this.probe && isDeep && this.silenceBefore(nowMs) >= SHORTEST_RESTART_MS) return false;
    // A restart can be quicker than a wrap.
    const recentMs = this.probe ? latenessMs : Math.max(latenessMs, SHORT_WAIT_MS);
    const recent = nowMs - this.history.timeOf(frame.sequence) <= recentMs;
    return recent && this.isShallow(frame) && !this.conflicts(frame) && !this.wrapFits(nowMs);
  }

  private hold(frame: Frame): void {
    const { nowMs } = this.context;
    this.run.push(new HeldFrame(frame, nowMs));
    if (this.conflicts(frame) || this.followsLongSilence() || this.runGoesOn()) {
      return this.takeRunAsNew();
    }
    this.resequencer.paused = true;
    if (this.run.length === 1) this.timer.set(Math.min(nowMs + SHORT_WAIT_MS, this.deadlineMs));
  }

  /** Called at intervals while frames are in doubt. */
  private review(): void {
    const { run } = this;
    const { nowMs } = this.context;
    const quietMs = run[run.length - 1].arrivedMs + this.waitForNextMs(run[0]);
    const dueMs = Math.min(quietMs, this.deadlineMs);
    if (this.looksNew() || (dueMs <= nowMs && this.isBetterTakenAsNew())) this.takeRunAsNew();
    else if (dueMs <= nowMs) this.takeRunAsOld();
    else this.timer.set(Math.min(dueMs, nowMs + SHORT_WAIT_MS));
    this.resequencer.release();
  }

  private get deadlineMs(): number {
    const sinceMs = Math.min(this.run[0].arrivedMs, this.resequencer.heldSinceMs);
    return sinceMs + this.context.settings.resequenceMs;
  }

  /** How long to wait for another frame before a run is taken for old. */
  private waitForNextMs(first: HeldFrame): number {
    // A wrap in a short silence is of a fast flow, whose next frame would have come.
    return this.probe || this.isOverdue(first.arrivedMs) ? LONG_WAIT_MS : SHORT_WAIT_MS;
  }

  // The signs of a new numbering.

  /** Whether the old numbering has no place for this frame. */
  private conflicts(frame: Frame): boolean {
    if (!this.history.isBehind(frame.sequence)) return true;
    return !this.isMissing(frame) && this.history.checkOf(frame.sequence) !== frame.frameCheck;
  }

  private followsLongSilence(): boolean {
    const [first] = this.run;
    if (this.silenceBefore(first.arrivedMs) <= MAX_LATENESS_MS) return false;
    return this.isMissing(first) || this.probe !== undefined || this.wrapFits(first.arrivedMs);
  }

  private runGoesOn(): boolean {
    const [first] = this.run;
    const { nowMs } = this.context;
    if (this.run.length < RUN_FRAMES || nowMs - first.arrivedMs < RUN_MS) return false;
    return (this.isMissing(first) && this.isOverdue(nowMs)) || this.wrapFits(first.arrivedMs);
  }

  /** For a run that has stopped short of any proof. */
  private looksNew(): boolean {
    return this.isMissing(this.run[0]) && (this.looksWrapped() || this.looksRestarted());
  }

  private looksWrapped(): boolean {
    const [first] = this.run;
    const atMs = first.arrivedMs;
    return this.isOverdue(atMs) && (this.wrapFits(atMs) || !this.isShallow(first));
  }

  private looksRestarted(): boolean {
    const [first] = this.run;
    const { resequencer } = this;
    if (!this.probe) return false;
    const unlikeLate = resequencer.awaits(first.sequence)
      ? !resequencer.timeout.hasReordered && (!this.isShallow(first) || this.predatesLimit(first))
      : !this.isShallow(first) || this.isOverdue(this.context.nowMs);
    return unlikeLate && this.needsNoContext();
  }

  /** For a run that nothing has followed. As old, it would be dropped, or its feedback would. */
  private isBetterTakenAsNew(): boolean {
    const { run, resequencer } = this;
    const [first] = run;
    if (!this.isMissing(first)) return false;
    const { hasReordered } = resequencer.timeout;
    if (resequencer.awaits(first.sequence)) {
      return !!this.probe && !hasReordered && !run.some((held) => held.hasPackets);
    }
    return (this.wrapFits(first.arrivedMs) && !hasReordered) || this.needsNoContext();
  }

  /** A restarted sender begins with IRs, or with feedback alone. Few late frames are such. */
  private needsNoContext(): boolean {
    const { run, probe } = this;
    return !!probe && (!run.some((held) => held.hasPackets) || probe(run) >= 0);
  }

  /** Whether, at the channel's pace, an old frame with this number would be later than allowed. */
  private predatesLimit({ sequence, arrivedMs }: HeldFrame): boolean {
    const { history } = this;
    const overtakenMs = (history.depthOf(sequence) - 1) * history.intervalMs;
    return overtakenMs + this.silenceBefore(arrivedMs) > this.resequencer.limitMs;
  }

  /** Whether, at the channel's pace, the numbers could have come round in the silence. */
  private wrapFits(atMs: number): boolean {
    const wrapMs = WRAP_INTERVALS * this.history.intervalMs;
    return this.silenceBefore(atMs) > Math.max(SHORT_WAIT_MS, wrapMs);
  }

  /** Whether any frame of the old numbering should have come by then. */
  private isOverdue(atMs: number): boolean {
    return this.silenceBefore(atMs) > Math.max(LONG_WAIT_MS, this.resequencer.limitMs);
  }

  private silenceBefore(atMs: number): number {
    return atMs - this.history.advancedMs;
  }

  private isMissing({ sequence }: Frame | HeldFrame): boolean {
    return this.history.checkOf(sequence) === MISSING;
  }

  private isShallow({ sequence }: Frame | HeldFrame): boolean {
    return this.history.depthOf(sequence) <= this.resequencer.timeout.depth;
  }

  // The verdicts.

  private takeRunAsNew(): void {
    const oldCount = this.countBeforeRestart();
    const run = this.endRun();
    for (const held of run.splice(0, oldCount)) this.takeAsOld(held.open(), held.arrivedMs);
    const [{ sequence, arrivedMs }] = run;
    const overtakenBy = run.map((held) => distance(held.sequence, sequence));
    const missing = Math.max(PRESUMED_MISSING, ...overtakenBy.filter((count) => count < WINDOW));
    this.resequencer.restartAt(sequence, missing, arrivedMs);
    for (const held of run) {
      const frame = held.open();
      if (this.history.isBehind(held.sequence)) this.takeAsOld(frame, held.arrivedMs);
      else this.resequencer.insert(frame, held.arrivedMs);
    }
  }

  /** Old frames may still have been in doubt when the first of a restarted sender joined them. */
  private countBeforeRestart(): number {
    const { run, probe } = this;
    if (!probe || run.length === 1 || this.wrapFits(run[0].arrivedMs)) return 0;
    let first = Math.max(0, probe(run));
    while (first > 0 && distance(run[first - 1].sequence, run[first].sequence) === 1) first--;
    return first;
  }

  private takeRunAsOld(): void {
    for (const held of this.endRun()) this.takeAsOld(held.open(), held.arrivedMs);
  }

  private takeAsOld(frame: Frame, atMs: number): void {
    const { history, resequencer } = this;
    const { sequence } = frame;
    if (!this.isMissing(frame)) return this.account.drop('duplicate');
    if (!resequencer.awaits(sequence)) {
      history.record(sequence, frame.frameCheck, atMs);
      return this.account.drop('late');
    }
    const latenessMs = atMs - history.timeOf(sequence);
    // What may have been a wrap after all is no reason to wait longer.
    if (!this.wrapFits(atMs)) {
      resequencer.timeout.cameLate(latenessMs, history.depthOf(sequence), atMs);
    }
    resequencer.insert(frame, atMs);
  }

  private endRun(): HeldFrame[] {
    const { run } = this;
    this.run = [];
    this.resequencer.paused = false;
    this.timer.cancel();
    return run;
  }
}
