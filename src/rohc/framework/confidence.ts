import { Spread } from '../encoding/lsb.ts';
import { ReferenceWindow } from '../encoding/window.ts';
import { AckType, type Feedback } from '../feedback.ts';
import type { PeerKnowledge } from './peer-knowledge.ts';
import type { CompressorState, Predecessor } from './profile.ts';
import { mayBeLate } from './reuse.ts';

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

/** Late ACKs are watched for this long, since they could hide every number that a short ACK names. */
const LATE_ACK_PACKETS = 1024;
/** Packets after the reuse of a CID in which an unconfirmed context sends no 3-bit CRC. */
const CAUTIOUS_PACKETS = 16;

/**
 * What a compressor context may take the decompressor to hold: a window of references, and the
 * rules by which feedback, repetition and time move it.
 */
export class Confidence extends ReferenceWindow {
  private acknowledged = false;
  private refreshPackets = FIRST_REFRESH_PACKETS;
  private packetsSinceIr = 0;
  lastIrMs = 0;

  /** @param snWidth the bits of field 0 that exist on the wire */
  constructor(
    fields: number,
    private readonly snWidth: number,
    private readonly peer: PeerKnowledge,
    private readonly predecessor: Predecessor | undefined,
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

  /**
   * Whether the decompressor may have missed every IR and still hold the CID's last flow. A 7-bit
   * CRC then makes it give up that context, where a 3-bit one would often pass.
   */
  get wantsStrongCrc(): boolean {
    return this.mayHoldPredecessor && this.sent >>> 0 < CAUTIOUS_PACKETS;
  }

  /** Then no IR-DYN may be sent, since its CRC would pass under the old addresses. */
  get mayHoldPredecessor(): boolean {
    return this.predecessor !== undefined && !this.acknowledged;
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
    const awaitsAck = this.unsure & Need.Static && this.mayHoldPredecessor && this.peer.answers;
    if (secure || awaitsAck) return;
    this.assumeOneOfLast(this.peer.repetitions);
  }

  /** Whether this packet of a flow without feedback should be an IR (RFC 3095 §5.3.1.1.2). */
  refreshDue(nowMs: number): boolean {
    const elapsedMs = nowMs - this.lastIrMs;
    const due =
      ++this.packetsSinceIr >= this.refreshPackets || Math.abs(elapsedMs) >= MAX_REFRESH_MS;
    const sendsIrAnyway = (this.unsure & Need.Static) !== 0;
    if (!due && !sendsIrAnyway) return false;
    if (!sendsIrAnyway) {
      this.refreshPackets = Math.min(2 * this.refreshPackets, MAX_REFRESH_PACKETS);
    }
    this.packetsSinceIr = 0;
    this.lastIrMs = nowMs;
    return true;
  }

  /** The distances of `sn` from every reference that may yet be acknowledged. */
  spreadOf(sn: number): Spread {
    const spread = new Spread(32);
    this.measure(0, sn, spread);
    return spread;
  }

  /** Whether a packet for which no IR is due should repeat the dynamic chain. */
  get dynamicRefreshDue(): boolean {
    return this.packetsSinceIr % DYNAMIC_REFRESH_PACKETS === 0;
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
    if (feedback.ackType === AckType.Ack) this.receiveAck(feedback);
    else if (feedback.ackType === AckType.Nack && feedback.snBits > 0) this.mark(Need.Dynamic);
    else this.mark(Need.Static | Need.Dynamic);
  }

  private receiveAck({ sn, snBits, checked }: Feedback): void {
    const k = Math.min(snBits, this.snWidth);
    if (k === 0) return;
    if (this.predecessor && !this.acknowledged && this.sent >>> 0 < LATE_ACK_PACKETS) {
      if (mayBeLate(this.predecessor, sn, k)) return;
    }
    // An optimistic window may have moved on before the ACK comes.
    const movedOn = checked && (this.unsure & Need.Static) === 0;
    if (this.acknowledge(sn, k) || movedOn) this.acknowledged = true;
  }
}
