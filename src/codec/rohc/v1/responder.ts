// The decompressor's feedback and its side of mode transitions (RFC 3095 §5.4.2.2, §5.5.2.2, §5.6;
// RFC 4815 §3; RFC 3843 §3.4).
import { ABSENT, AckType, type Feedback, FeedbackFormat, FeedbackUrgency } from '../feedback.ts';
import { lowBits } from '../encoding/lsb.ts';
import { WINDOW_ENTRIES } from '../encoding/window.ts';
import type { DecompressorState } from '../framework/decompressor-state.ts';
import type { DecompressorChannel } from '../framework/profile.ts';
import { ModeId } from '../options.ts';
import type { CompressedHeader } from './compressed-header.ts';
import { Field } from './formats.ts';
import type { Variant } from './variant.ts';

/** The sequence number bits of FEEDBACK-2 without options. */
const PLAIN_SN_BITS = 12;
/** Sparse ACKs: of a run of R-0-CRC headers, the first and then one in so many are acknowledged. */
const SPARSE_ACK_INTERVAL = 4;
/** Shorter runs of loss are within what any compressor repeats. */
const LOSS_WORTH_REPORTING = 3;
/** After this many packets a run of loss is news again. */
const LOSS_REPORT_PACKETS = 256;
/** A transition ends with a header of type 0 or 1, or with so many that name no mode. */
const SETTLING_PACKETS = 8;
/** The clock that `nowMs` is taken to come from. */
const CLOCK_RESOLUTION_MS = 1;

export class Responder {
  /** D_MODE: the mode whose formats the compressor uses. */
  mode = ModeId.Unidirectional;

  /** While it is above 0, D_TRANS is pending: the compressor may be waiting for an ACK with a CRC. */
  private settling = 0;
  /** Whether we took the mode to be O because we asked for it, and no Mode field has said so. */
  private modeIsAssumed = false;
  /** A mode that the compressor has refused. */
  private refused = ModeId.None;
  private referencesInRun = 0;
  private reportedLoss = 0;
  private packetsSinceReport = 0;

  constructor(
    private readonly channel: DecompressorChannel,
    private readonly cid: number,
    private readonly variant: Variant,
  ) {}

  /** The mode that feedback asks for. A new request waits for the last transition to end. */
  private get wanted(): ModeId {
    const { mode } = this.channel;
    return mode === this.refused || this.settling > 0 ? this.mode : mode;
  }

  private get isSilent(): boolean {
    const { mode } = this;
    return mode === ModeId.Unidirectional && this.channel.mode === mode && this.settling === 0;
  }

  /** Whether headers of type 0 without a 7-bit CRC would get no feedback. */
  get isAtRest(): boolean {
    return this.settling === 0 && this.wanted === this.mode;
  }

  /** Stands for so many of them, with none lost between. */
  skip(packets: number): void {
    this.referencesInRun = 0;
    if (this.mode !== ModeId.Reliable) this.countPackets(packets);
  }

  private countPackets(packets: number): void {
    this.packetsSinceReport = Math.min(this.packetsSinceReport + packets, LOSS_REPORT_PACKETS);
    if (this.packetsSinceReport === LOSS_REPORT_PACKETS) this.reportedLoss = 0;
  }

  /** Follows the Mode field of a packet that has updated the context. */
  followMode(field: number): void {
    if (field === ABSENT) return;
    if (field === ModeId.None) return this.noteRefusal();
    // Between U and O the formats are the same, and only leaving O takes a handshake.
    const hasHandshake = field !== ModeId.Optimistic || this.mode === ModeId.Reliable;
    const answersUs = field !== this.mode && field === this.channel.mode && hasHandshake;
    const repeats = field === this.mode && this.settling > 0;
    this.settling = answersUs || repeats ? SETTLING_PACKETS : 0;
    this.mode = field;
    this.modeIsAssumed = false;
  }

  private noteRefusal(): void {
    if (!this.variant.isExtended) return;
    if (this.modeIsAssumed) this.mode = ModeId.Unidirectional;
    this.modeIsAssumed = false;
    if (this.channel.mode === this.mode) return;
    this.refused = this.channel.mode;
    this.settling = SETTLING_PACKETS;
  }

  /** An IR or IR-DYN was accepted. Returns whether it is acknowledged. */
  afterChain(sn: number, opensFlow: boolean): boolean {
    if (this.isSilent) return false;
    // Many flows have one packet, and their ACK is not worth a frame.
    const urgency = opensFlow ? FeedbackUrgency.None : FeedbackUrgency.Prompt;
    const snBits =
      this.mode === ModeId.Reliable || (this.wanted === ModeId.Reliable && !opensFlow)
        ? this.variant.snWidth
        : PLAIN_SN_BITS;
    const ack = this.queueChecked(AckType.Ack, sn, snBits, urgency);
    if (this.variant.hasRtp && this.channel.settings.timerBased) ack.clockMs = CLOCK_RESOLUTION_MS;
    return true;
  }

  /**
   * A compressed header was accepted. Returns whether feedback acknowledges it.
   * @param sn that of the reference, which is the header's own if it has a CRC
   * @param distance of the header from the reference before
   */
  afterHeader(header: CompressedHeader, sn: number, distance: number): boolean {
    const { base } = header;
    const snBits = header.bits[Field.Sn];
    this.settling = base.isType2 ? Math.max(this.settling - 1, 0) : 0;
    if (this.settling > 0 || this.wanted !== this.mode) {
      this.queueChecked(AckType.Ack, sn, snBits, FeedbackUrgency.Prompt);
      return true;
    }
    if (this.mode !== ModeId.Reliable || !base.crc) {
      this.referencesInRun = 0;
      return false;
    }
    // The compressor names its mode again when it cannot be sure that we know it.
    if (header.mode === ABSENT)
      return this.afterReference(sn, snBits, base.isType2 || distance !== 1);
    this.queueChecked(AckType.Ack, sn, snBits, FeedbackUrgency.Lazy);
    return true;
  }

  /**
   * The rest of `afterHeader`, for an R-mode header with a CRC that names no mode.
   * @param standsOut whether it is more than the next of a run of R-0-CRC headers
   */
  afterReference(sn: number, snBits: number, standsOut: boolean): boolean {
    if (this.channel.feedback.holdsChecked(this.cid)) {
      this.queueChecked(AckType.Ack, sn, snBits, FeedbackUrgency.Lazy);
      return true;
    }
    if (this.referencesInRun++ % SPARSE_ACK_INTERVAL !== 0 && !standsOut) return false;
    this.queue(AckType.Ack, sn, snBits, FeedbackUrgency.Lazy);
    return true;
  }

  /** O-mode: tells the compressor of long runs of loss, so that it repeats changes more often. */
  noteLoss(packets: number, sn: number): void {
    this.countPackets(1);
    if (packets < LOSS_WORTH_REPORTING || this.mode !== ModeId.Optimistic) return;
    if (Math.min(packets, WINDOW_ENTRIES) <= this.reportedLoss) return;
    this.reportedLoss = packets;
    this.packetsSinceReport = 0;
    this.queueChecked(AckType.Ack, sn, PLAIN_SN_BITS, FeedbackUrgency.Lazy).loss = packets;
    this.channel.feedback.hurry();
  }

  /** @param sn that of the reference, or ABSENT if there is none */
  sendNack(contextState: DecompressorState, sn: number, nowMs: number): void {
    if (this.isSilent || !contextState.allows(nowMs)) return;
    const snBits = sn === ABSENT ? 0 : PLAIN_SN_BITS;
    this.queueChecked(contextState.nackType, sn, snBits, FeedbackUrgency.Prompt);
  }

  private queueChecked(
    type: AckType,
    sn: number,
    snBits: number,
    urgency: FeedbackUrgency,
  ): Feedback {
    const feedback = this.queue(type, sn, snBits, urgency);
    feedback.checked = true;
    // From U to O there is no handshake: saying so is enough (RFC 3095 §5.6.2).
    if (this.mode === ModeId.Unidirectional && feedback.mode === ModeId.Optimistic) {
      this.mode = ModeId.Optimistic;
      this.modeIsAssumed = true;
    }
    return feedback;
  }

  private queue(type: AckType, sn: number, snBits: number, urgency: FeedbackUrgency): Feedback {
    const feedback = this.channel.feedback.add(
      this.cid,
      FeedbackFormat.V1,
      type,
      lowBits(sn, this.variant.snWidth),
      snBits,
      urgency,
    );
    feedback.mode = this.wanted;
    return feedback;
  }
}
