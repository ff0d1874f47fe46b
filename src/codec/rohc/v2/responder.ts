// When a ROHCv2 decompressor sends feedback (RFC 5225 §5.2.3). Each element may need a frame of
// its own, so there are no more than keep the compressor's headers short.
import { ABSENT, AckType, FeedbackFormat, FeedbackUrgency } from '../feedback.ts';
import { ContextState, type DecompressorState } from '../framework/decompressor-state.ts';
import type { DecompressorChannel } from '../framework/profile.ts';
import { ModeId } from '../options.ts';
import { msnLsbOffset, Weight } from './formats.ts';
import type { Headers } from './headers.ts';

/** The packets that may be sent while an ACK is on its way, before pt_0_crc3 runs out of bits. */
const ROUND_TRIP_PACKETS = 4;
/** Those of pt_0_crc3. */
const SHORTEST_MSN_BITS = 4;
const MIN_ACK_INTERVAL = 4;
/** Fields that keep moving need more bits with each unacknowledged packet. */
const LIGHT_ACK_INTERVAL = 5;

/** Each of so many IRs is acknowledged. More in a row mean that ACKs are slow, not lost. */
const EAGER_IRS = 4;

/** The bits of MSN in FEEDBACK-1, and in FEEDBACK-2. */
const SHORT_ACK_BITS = 8;
export const LONG_ACK_BITS = 14;
/** The time that is passed in is in milliseconds, and taken to be as fine. */
const CLOCK_RESOLUTION_MS = 1;

export class Responder {
  private lastWeight = Weight.Steady;
  /** Headers of that weight in a row. */
  private run = 0;
  /** How far the MSN has moved since the last ACK. */
  private unacknowledged = 0;
  /** How far it has moved in pt_0_crc7 headers since an ACK was last worth a frame. */
  private overdue = 0;
  private hasAcknowledged = false;

  constructor(
    private readonly channel: DecompressorChannel,
    private readonly cid: number,
  ) {}

  /** A header with `msnBits` of its MSN has become the reference. */
  accepted(headers: Headers, weight: Weight, msnBits: number, msnStep: number): void {
    const { mode } = this.channel;
    if (mode === ModeId.Unidirectional) return;
    const isHeavier = weight > this.lastWeight;
    this.run = weight === this.lastWeight ? (this.run + 1) | 0 : 1;
    this.lastWeight = weight;
    if (this.isAwaited(weight)) {
      return this.acknowledge(headers, msnBits, this.urgencyOf(weight));
    }
    if (mode !== ModeId.Reliable && weight !== Weight.Ir) return;
    const step = Math.max(msnStep, 1);
    this.unacknowledged += step;
    if (weight === Weight.Steady) return this.acknowledgeSteady(headers, msnBits, step);
    const interval = weight === Weight.Light ? LIGHT_ACK_INTERVAL : routineInterval(headers);
    if (isHeavier || this.unacknowledged >= interval) {
      this.acknowledge(headers, msnBits, FeedbackUrgency.Lazy);
    }
  }

  /**
   * A routine ACK only rides on other traffic. Without any, the compressor moves to pt_0_crc7, whose
   * further octet costs less than frames would; one is spent well before its bits run out too.
   */
  private acknowledgeSteady(headers: Headers, msnBits: number, step: number): void {
    this.overdue = msnBits > SHORTEST_MSN_BITS ? this.overdue + step : 0;
    const spare = forwardReach(msnBits, headers) - forwardReach(SHORTEST_MSN_BITS, headers);
    if (2 * this.overdue > spare) {
      this.overdue = 0;
      this.acknowledge(headers, msnBits, FeedbackUrgency.Lazy);
    } else if (this.unacknowledged >= routineInterval(headers)) {
      this.acknowledge(headers, msnBits, FeedbackUrgency.None);
    }
  }

  /** The CID has passed to another flow. */
  restart(): void {
    this.hasAcknowledged = false;
    this.lastWeight = Weight.Steady;
  }

  /** Asks for a repair. `msn` is that of the reference, if there is one. */
  sendNack(contextState: DecompressorState, msn: number, nowMs: number): void {
    const { mode, feedback } = this.channel;
    if (mode === ModeId.Unidirectional || !contextState.allows(nowMs)) return;
    const bits = contextState.current === ContextState.NoContext ? 0 : LONG_ACK_BITS;
    feedback.add(
      this.cid,
      FeedbackFormat.V2,
      contextState.nackType,
      msn,
      bits,
      FeedbackUrgency.Prompt,
    );
    this.lastWeight = Weight.Steady;
  }

  /** A heavy header is answered at once, and its repetitions ever more rarely. */
  private isAwaited(weight: Weight): boolean {
    const { run } = this;
    if (weight === Weight.Ir && run <= EAGER_IRS) return true;
    return weight >= Weight.CoCommon && (run & (run - 1)) === 0;
  }

  private urgencyOf(weight: Weight): FeedbackUrgency {
    // The first IR may be the flow's only packet.
    if (weight === Weight.Ir)
      return this.hasAcknowledged ? FeedbackUrgency.Prompt : FeedbackUrgency.None;
    // An optimistic compressor moves on by itself.
    return this.channel.mode === ModeId.Reliable ? FeedbackUrgency.Prompt : FeedbackUrgency.None;
  }

  private acknowledge(headers: Headers, msnBits: number, urgency: FeedbackUrgency): void {
    const { feedback, settings } = this.channel;
    // The compressor chose enough bits to tell its references apart, so no more are needed.
    const bits = msnBits <= SHORT_ACK_BITS ? SHORT_ACK_BITS : LONG_ACK_BITS;
    const ack = feedback.add(this.cid, FeedbackFormat.V2, AckType.Ack, headers.msn, bits, urgency);
    this.unacknowledged = 0;
    this.hasAcknowledged = true;
    if (!headers.shape.rtp) return;
    // RFC 5225 §6.6.9: a resolution of 0 stops timer-based timestamps that were not invited.
    if (settings.timerBased) ack.clockMs = bits === LONG_ACK_BITS ? CLOCK_RESOLUTION_MS : ABSENT;
    else if (headers.timeStride !== 0) ack.clockMs = 0;
    ack.checked = ack.clockMs !== ABSENT;
  }
}

/** How far beyond its reference an MSN of k bits may lie. */
function forwardReach(k: number, { reorderRatio }: Headers): number {
  return (1 << k) - 1 - msnLsbOffset(k, reorderRatio);
}

function routineInterval(headers: Headers): number {
  return Math.max(forwardReach(SHORTEST_MSN_BITS, headers) - ROUND_TRIP_PACKETS, MIN_ACK_INTERVAL);
}
