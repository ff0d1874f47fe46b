import { Limit, lowBits, Spread } from '../encoding/lsb.ts';
import { ReferenceWindow } from '../encoding/window.ts';
import { AckType, type Feedback } from '../feedback.ts';
import type { PeerKnowledge } from './peer-knowledge.ts';

/** Initialisation and refresh, first order, second order (RFC 3095 §4.3.1). */
export type CompressorState = 'ir' | 'fo' | 'so';

/** The changes that mean the same in every profile. A profile's own bits start at `FirstFree`. */
export const enum Need {
  /** Only an IR will do. */
  Static = 1,
  /** The whole dynamic chain must be sent. */
  Dynamic = 2,
  FirstFree = 4,
}

/** Refreshes come after this many packets at first, then twice as many each time. */
const FIRST_REFRESH_PACKETS = 16;
const MAX_REFRESH_PACKETS = 256;
const DYNAMIC_REFRESH_PACKETS = 64;
/** So that a receiver that joins late is in step within five seconds. */
export const MAX_REFRESH_MS = 4000;
/** A flow that is slower than that would send nothing but IRs, so it has one in so many packets. */
const SLOW_REFRESH_PACKETS = 8;

/** In a window of fewer references, numbers that come round are only jumps, and will pass. */
const LONG_WINDOW = 1024;
/** References after a NACK in which another shows that the repair has failed. */
const REPAIR_PROOF = 256;
/** Packets after the reuse of a CID in which an unconfirmed context sends no 3-bit CRC. */
const EARLY_PACKETS = 16;

// Used within one call, so all contexts share it.
const spread = new Spread(32);

/**
 * What a compressor context may take the decompressor to hold: a window of references, and the
 * rules by which feedback, repetition and time move it.
 */
export class CompressorWindow extends ReferenceWindow {
  private acknowledged = false;
  /** Whether the last header left it to an ACK to move the window. */
  private awaitsAck = true;
  /** `sent` as of the last NACK. */
  private repairedAt = -REPAIR_PROOF;
  private refreshPackets = FIRST_REFRESH_PACKETS;
  private packetsSinceIr = 0;
  /** Whether it is time for a refresh, but too few packets have gone since the last. */
  private isRefreshPutOff = false;
  lastIrMs = 0;

  /**
   * @param ackBits the most bits of field 0 that an ACK can have
   * @param isReuse whether the decompressor may hold another flow on the CID
   */
  constructor(
    fields: number,
    private readonly ackBits: number,
    private readonly peer: PeerKnowledge,
    private readonly isReuse: boolean,
  ) {
    super(fields);
    this.mark(Need.Static | Need.Dynamic);
  }

  get state(): CompressorState {
    return this.unsure & Need.Static ? 'ir' : this.unsure === 0 ? 'so' : 'fo';
  }

  /** Whether any ACK for this flow has come. */
  get wasAcknowledged(): boolean {
    return this.acknowledged;
  }

  /** Whether the flow is so new that the decompressor may well hold the CID's last one. */
  get isEarlyInReuse(): boolean {
    return this.mayHoldPredecessor && this.sent >>> 0 < EARLY_PACKETS;
  }

  /** A 7-bit CRC makes a decompressor give up a wrong context, where a 3-bit one would often pass. */
  get wantsStrongCrc(): boolean {
    return this.isEarlyInReuse || this.isRefreshPutOff || this.peer.toleratesLoss;
  }

  /** If so, no IR-DYN may be sent, since its CRC would pass under the old addresses. */
  get mayHoldPredecessor(): boolean {
    return this.isReuse && !this.acknowledged;
  }

  /**
   * Whether even the longest ACK fits several references. Each is taken for the oldest, which is
   * safe, but then the window would never close again.
   */
  get hasWrapped(): boolean {
    if (!this.awaitsAck || (this.sent - this.trusted) >>> 0 < LONG_WINDOW) return false;
    this.measure(0, this.valueAt(this.oldest, 0), spread);
    return spread.max - spread.min >= Math.min(2 ** this.ackBits, Limit.Far);
  }

  /**
   * Adds a header that was sent and updates the context.
   * @param secure whether only an ACK may show that it arrived (RFC 3095 §5.5.1.2)
   */
  record(values: Int32Array, secure: boolean): void {
    this.push(values);
    this.presumeArrival(secure);
  }

  /** The rest of `record`, for a caller that has appended the header itself. */
  presumeArrival(secure: boolean): void {
    const mayBeMistaken = (this.unsure & Need.Static) !== 0 && this.mayHoldPredecessor;
    this.awaitsAck = secure || (mayBeMistaken && this.peer.answers);
    if (!this.awaitsAck) this.assumeOneOfLast(this.peer.repetitions);
  }

  /** Whether this packet of a flow without feedback should be an IR (RFC 3095 §5.3.1.1.2). */
  refreshDue(nowMs: number): boolean {
    const elapsedMs = Math.abs(nowMs - this.lastIrMs);
    const isTime = elapsedMs >= MAX_REFRESH_MS;
    const packets = ++this.packetsSinceIr;
    const isSlow = packets < SLOW_REFRESH_PACKETS && elapsedMs >= packets * MAX_REFRESH_MS;
    const due = packets >= this.refreshPackets || (isTime && !isSlow);
    const sendsIrAnyway = (this.unsure & Need.Static) !== 0;
    this.isRefreshPutOff = isTime && !due && !sendsIrAnyway;
    if (!due && !sendsIrAnyway) return false;
    if (!sendsIrAnyway) {
      this.refreshPackets = Math.min(2 * this.refreshPackets, MAX_REFRESH_PACKETS);
    }
    this.packetsSinceIr = 0;
    this.lastIrMs = nowMs;
    return true;
  }

  /** The sequence numbers that may yet be acknowledged: from `low` to `low + span`. */
  unacknowledged(): { low: number; span: number } {
    const oldest = this.valueAt(this.oldest, 0);
    this.measure(0, oldest, spread);
    let [below, above] = [spread.max, -spread.min];
    if (this.forgottenSpan >= 0) {
      const distance = (oldest - this.forgottenLow) | 0;
      below = Math.max(below, distance);
      above = Math.max(above, this.forgottenSpan - distance);
    }
    return { low: (oldest - below) | 0, span: Math.min(below + above, Limit.Far) };
  }

  /** Whether a packet for which no IR is due should repeat the dynamic chain. */
  get dynamicRefreshDue(): boolean {
    return this.packetsSinceIr % DYNAMIC_REFRESH_PACKETS === 0 && !this.peer.toleratesLoss;
  }

  /** How many packets of a flow without feedback may follow before a refresh of either kind. */
  get packetsUntilRefresh(): number {
    const { packetsSinceIr } = this;
    const untilDynamic = DYNAMIC_REFRESH_PACKETS - (packetsSinceIr % DYNAMIC_REFRESH_PACKETS);
    return Math.min(this.refreshPackets - packetsSinceIr, untilDynamic) - 1;
  }

  /** Counts packets for which `refreshDue` was not asked, and would have said no. */
  countTowardsRefresh(packets: number): void {
    this.packetsSinceIr += packets;
  }

  receiveFeedback(feedback: Feedback): void {
    this.isRefreshPutOff = false;
    if (feedback.ackType === AckType.Ack) return this.receiveAck(feedback);
    // A dynamic chain passes under any static one, so if it did not help, that is what is wrong.
    const isRepeated = (this.sent - this.repairedAt) >>> 0 < REPAIR_PROOF;
    const isStatic = feedback.ackType === AckType.StaticNack || feedback.snBits === 0;
    this.mark(isStatic || isRepeated ? Need.Static | Need.Dynamic : Need.Dynamic);
    this.repairedAt = this.sent;
  }

  /** For a profile whose ACK names no header. */
  acknowledgeLast(): void {
    this.assumeOneOfLast(1);
    this.noteAck();
  }

  private receiveAck({ sn, snBits, checked }: Feedback): void {
    const k = Math.min(snBits, this.ackBits);
    if (k === 0) return;
    if (checked && (this.unsure & Need.Static) === 0) this.acknowledged = true;
    // An optimistic window may have moved on from the header that is meant, to one with its bits.
    const mayBeForgotten = lowBits(sn - this.forgottenLow, k) >>> 0 <= this.forgottenSpan;
    if (mayBeForgotten && !this.awaitsAck) return;
    if (this.acknowledge(sn, k)) this.noteAck();
  }

  private noteAck(): void {
    this.acknowledged = true;
    this.forgottenSpan = -1;
  }
}
