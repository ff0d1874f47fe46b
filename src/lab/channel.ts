// One direction of a bad link. It has no clock, so it serves virtual time and real time alike:
// `send` frames, and `receive` them once `nextArrivalMs` has come.
import { MIN_FRAME_LENGTH } from './ethernet.ts';
import type { Random } from './random.ts';

export interface Outage {
  readonly startMs: number;
  readonly durationMs: number;
}

/** Shares and probabilities are from 0 to 1. What is left out does not happen. */
export interface ChannelModel {
  /** The share of frames that are lost, each independently of the others. */
  readonly loss?: number;
  /** The share lost in bursts: two states, of which the bad one loses everything. */
  readonly burstLoss?: number;
  /** The mean length of a burst, in frames. */
  readonly burstLength?: number;
  /** Frames sent in these times are lost. */
  readonly outages?: readonly Outage[];
  readonly delayMs?: number;
  /** Up to this much more delay, evenly spread. It does not reorder, as on an IEEE 802 link. */
  readonly jitterMs?: number;
  /** The share of frames that are held back until `reorderDepth` later ones have been sent. */
  readonly reorder?: number;
  readonly reorderDepth?: number;
  /** The share of frames that arrive twice. */
  readonly duplicate?: number;
  /** The probability that any one bit is flipped. */
  readonly bitErrorRate?: number;
  /** Frames that are not lost take turns at this rate, charged with their Ethernet header. */
  readonly rateKbps?: number;
  /** A frame that would wait longer for its turn is lost. */
  readonly queueMs?: number;
  /** A shorter frame is charged as this long: 60 on Ethernet, 0 where nothing pads. */
  readonly minFrameBytes?: number;
}

export const DEFAULT_BURST_LENGTH = 35;
export const DEFAULT_REORDER_DEPTH = 3;
export const DEFAULT_QUEUE_MS = 200;
export const DEFAULT_MIN_FRAME_BYTES = MIN_FRAME_LENGTH;

/** A held frame goes on after this long, even if too few have come to overtake it. */
const MAX_HOLD_MS = 1000;

/** A frame sent into a channel that holds this many is lost, as in any full queue. */
export const MAX_IN_FLIGHT = 100_000;

export interface Arrival<Tag> {
  /** The channel's own copy, now the receiver's. */
  readonly bytes: Uint8Array;
  /** What the sender passed along with the frame. */
  readonly tag: Tag;
  readonly atMs: number;
  readonly damaged: boolean;
}

interface Held<Tag> {
  readonly frame: Arrival<Tag>;
  /** The count of sent frames at which it is let go. */
  readonly until: number;
}

/** The greatest `burstLoss` for bursts of a mean length: one frame at least parts two bursts. */
export function maxBurstLoss(burstLength: number): number {
  return burstLength / (burstLength + 1);
}

export class Channel<Tag = void> {
  readonly stats = { sent: 0, lost: 0, reordered: 0, duplicated: 0, damaged: 0 };

  private readonly model: Required<ChannelModel>;
  private readonly burstStartChance: number;
  private inBurst: boolean;
  private bitsToNextError: number;

  /** In order of arrival, from `head` on. */
  private readonly queue: Arrival<Tag>[] = [];
  private head = 0;
  private readonly held: Held<Tag>[] = [];
  private lastArrivalMs = -Infinity;
  /** When the last frame will have had its turn. */
  private busyUntilMs = -Infinity;

  constructor(
    model: ChannelModel,
    private readonly random: Random,
  ) {
    this.model = withDefaults(model);
    const { burstLoss, burstLength, bitErrorRate } = this.model;
    this.burstStartChance = burstLoss / (1 - burstLoss) / burstLength;
    // Starting in the steady state gives short runs the stated loss too.
    this.inBurst = random.chance(burstLoss);
    this.bitsToNextError = random.geometric(bitErrorRate);
  }

  /** Copies the frame in. Returns false if it is lost. `length` is that before any padding. */
  send(frame: Uint8Array, nowMs: number, tag: Tag, length = frame.length): boolean {
    const { model, random, stats } = this;
    stats.sent++;
    const lost = this.loses(nowMs);
    if (lost) {
      stats.lost++;
    } else {
      const atMs =
        this.takeTurn(length, nowMs) + model.delayMs + model.jitterMs * random.fraction();
      this.launch(frame, atMs, tag);
      if (random.chance(model.duplicate)) {
        stats.duplicated++;
        this.launch(frame, atMs, tag);
      }
    }
    while (this.held.length > 0 && this.held[0].until <= stats.sent) {
      this.release(nowMs + model.delayMs);
    }
    return !lost;
  }

  /** When `receive` next has a frame; Infinity if the channel is empty. */
  get nextArrivalMs(): number {
    if (this.head < this.queue.length) {
      return Math.min(this.queue[this.head].atMs, this.holdEndMs);
    }
    return this.holdEndMs;
  }

  /** The next frame that has arrived by `nowMs`. */
  receive(nowMs: number): Arrival<Tag> | undefined {
    const { queue, holdEndMs, nextArrivalMs } = this;
    if (nextArrivalMs > nowMs || nextArrivalMs === Infinity) return undefined;
    if (this.head === queue.length || holdEndMs < queue[this.head].atMs) {
      return { ...this.takeHeld(), atMs: holdEndMs };
    }
    const arrival = queue[this.head++];
    if (this.head >= 64 && 2 * this.head >= queue.length) {
      queue.splice(0, this.head);
      this.head = 0;
    }
    return arrival;
  }

  private get holdEndMs(): number {
    return this.held.length > 0 ? this.held[0].frame.atMs + MAX_HOLD_MS : Infinity;
  }

  private loses(nowMs: number): boolean {
    const { model, random } = this;
    this.inBurst = random.chance(this.inBurst ? 1 - 1 / model.burstLength : this.burstStartChance);
    if (random.chance(model.loss) || this.inBurst) return true;
    for (const { startMs, durationMs } of model.outages) {
      if (nowMs >= startMs && nowMs < startMs + durationMs) return true;
    }
    if (this.busyUntilMs - nowMs > model.queueMs) return true;
    return this.queue.length - this.head + this.held.length >= MAX_IN_FLIGHT;
  }

  /** Returns when the frame's last bit has been sent. */
  private takeTurn(length: number, nowMs: number): number {
    const { rateKbps, minFrameBytes } = this.model;
    const turnMs = (8 * Math.max(length, minFrameBytes)) / rateKbps;
    return (this.busyUntilMs = Math.max(this.busyUntilMs, nowMs) + turnMs);
  }

  private launch(original: Uint8Array, atMs: number, tag: Tag): void {
    // Buffer's pool makes this several times cheaper than a new Uint8Array.
    const bytes = Buffer.from(original);
    const damaged = this.flipBits(bytes);
    if (this.random.chance(this.model.reorder)) {
      this.stats.reordered++;
      const until = this.stats.sent + this.model.reorderDepth;
      this.held.push({ frame: { bytes, tag, atMs, damaged }, until });
    } else {
      this.enqueue(bytes, tag, atMs, damaged);
    }
  }

  /** Draws the distance to the next error instead of a chance for each bit. */
  private flipBits(bytes: Uint8Array): boolean {
    const bits = 8 * bytes.length;
    const damaged = this.bitsToNextError < bits;
    while (this.bitsToNextError < bits) {
      bytes[this.bitsToNextError >> 3] ^= 0x80 >> (this.bitsToNextError & 7);
      this.bitsToNextError += 1 + this.random.geometric(this.model.bitErrorRate);
    }
    this.bitsToNextError -= bits;
    if (damaged) this.stats.damaged++;
    return damaged;
  }

  private release(atMs: number): void {
    const { bytes, tag, damaged } = this.takeHeld();
    this.enqueue(bytes, tag, atMs, damaged);
  }

  private takeHeld(): Arrival<Tag> {
    return this.held.splice(0, 1)[0].frame;
  }

  private enqueue(bytes: Uint8Array, tag: Tag, earliestMs: number, damaged: boolean): void {
    this.lastArrivalMs = Math.max(this.lastArrivalMs, earliestMs);
    this.queue.push({ bytes, tag, atMs: this.lastArrivalMs, damaged });
  }
}

export function withDefaults(model: ChannelModel): Required<ChannelModel> {
  return {
    loss: model.loss ?? 0,
    burstLoss: model.burstLoss ?? 0,
    burstLength: model.burstLength ?? DEFAULT_BURST_LENGTH,
    outages: model.outages ?? [],
    delayMs: model.delayMs ?? 0,
    jitterMs: model.jitterMs ?? 0,
    reorder: model.reorder ?? 0,
    reorderDepth: model.reorderDepth ?? DEFAULT_REORDER_DEPTH,
    duplicate: model.duplicate ?? 0,
    bitErrorRate: model.bitErrorRate ?? 0,
    rateKbps: model.rateKbps ?? Infinity,
    queueMs: model.queueMs ?? DEFAULT_QUEUE_MS,
    minFrameBytes: model.minFrameBytes ?? DEFAULT_MIN_FRAME_BYTES,
  };
}

/** The same channel, for traffic that is played `speed` times as fast. */
export function spedUp(model: ChannelModel, speed: number): ChannelModel {
  const { outages, delayMs, jitterMs, rateKbps, queueMs } = withDefaults(model);
  return {
    ...model,
    outages: outages.map(({ startMs, durationMs }) => ({
      startMs: startMs / speed,
      durationMs: durationMs / speed,
    })),
    delayMs: delayMs / speed,
    jitterMs: jitterMs / speed,
    rateKbps: rateKbps * speed,
    queueMs: queueMs / speed,
  };
}
