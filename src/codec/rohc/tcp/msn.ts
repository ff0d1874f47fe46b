// Acknowledgments, given that a compressed header has four bits of the MSN (RFC 6846 §8.1).
//
// After twelve or more losses in a row the decompressor reads the MSN too low by a multiple of 16,
// and stays so until a dynamic chain. That does no harm, for these reasons:
//
// - Only a sequential IP-ID depends on the MSN. It goes whole unless the trusted reference is at
//   most MSN_REACH packets back, in which case no MSN since can have been misread.
// - The decompressor's MSN never falls, nor passes that of the packet it holds. So an ACK names a
//   reference that is no older than the trusted one, and no newer than the decompressor's own.
//   Of the references that match its bits, the window trusts the oldest.
// - Trusting a reference means only that the decompressor has it or a later one. Nothing is
//   concluded from the arrival of one particular packet.
import { lowBits } from '../encoding/lsb.ts';
import { AckType, type Feedback } from '../feedback.ts';
import { CompressorWindow, MAX_REFRESH_MS, Need } from '../framework/compressor-window.ts';
import { MSN_BITS, LsbOffset } from './formats.ts';

export const MSN_WIDTH = 16;

/** How far ahead of the decompressor's reference an MSN is read rightly. */
const MSN_REACH = (1 << MSN_BITS) - 1 - LsbOffset.Msn;
/** The least by which a misread MSN is too low. */
const MSN_CYCLE = 1 << MSN_BITS;

/** Packets between two dynamic chains that set the MSN right; a long delay looks the same. */
const FIRST_PROBE_GAP = 4;
const MAX_PROBE_GAP = 64;

/** ACKs in a row, net, that must leave the window near or past MSN_REACH, or well within it. */
const DECIDING_VOTES = 8;
const BACKLOG_REFERENCES = MSN_REACH - 3;

/** An ACK for so few packets before the trusted one is late, not one for a far later packet. */
const LATE_ACK_RANGE = 16;

/** With more unacknowledged packets than this, each has a dynamic chain and so a whole MSN. */
const MAX_COMPRESSED_REFERENCES = 1 << 14;

export class MsnWindow extends CompressorWindow {
  /** Whether so many packets are in flight, as a rule, that the IP-ID should not follow the MSN. */
  hasBacklog = false;

  private backlogVotes = 0;
  private probeWanted = false;
  private probeGap = FIRST_PROBE_GAP;
  private lastProbe = 0;
  private lastAck = -1;

  /** The packets from the trusted one on. */
  get outstanding(): number {
    return (this.sent - this.trusted) >>> 0;
  }

  /** Whether the decompressor will read the next packet's MSN rightly. */
  get isMsnCertain(): boolean {
    return this.outstanding <= MSN_REACH;
  }

  /** Whether the next packet needs no refresh, probe or strong CRC. */
  isRoutine(nowMs: number): boolean {
    if (this.probeWanted || this.outstanding > MAX_COMPRESSED_REFERENCES) return false;
    return !this.wantsStrongCrc && (this.wasAcknowledged || this.isFresh(nowMs));
  }

  private isFresh(nowMs: number): boolean {
    return this.packetsUntilRefresh > 0 && Math.abs(nowMs - this.lastIrMs) < MAX_REFRESH_MS;
  }

  /** Whether the next packet should have the whole MSN. It is then taken to. */
  takeProbe(): boolean {
    if (!this.probeWanted) return this.outstanding > MAX_COMPRESSED_REFERENCES;
    this.probeWanted = false;
    this.lastProbe = this.sent;
    this.probeGap = Math.min(2 * this.probeGap, MAX_PROBE_GAP);
    return true;
  }

  override receiveFeedback(feedback: Feedback): void {
    if (feedback.ackType !== AckType.Ack) return super.receiveFeedback(feedback);
    // An IR is acknowledged with a CRC (RFC 4164 §3.4.4).
    if (feedback.snBits === 0 || (this.unsure & Need.Static && !feedback.checked)) return;
    if (this.isLate(feedback)) return;
    super.receiveFeedback(feedback);
    if (!this.wasAcknowledged) return;
    this.lastAck = feedback.sn & 0xff;
    this.weighBacklog();
  }

  /** Feedback that was reordered on its way would, in a long window, match a later packet. */
  private isLate({ sn, checked }: Feedback): boolean {
    const behind = lowBits(this.lastAck - sn, 8);
    return !checked && this.lastAck >= 0 && behind > 0 && behind <= LATE_ACK_RANGE;
  }

  private weighBacklog(): void {
    const { outstanding } = this;
    if (outstanding <= MSN_CYCLE) this.probeGap = FIRST_PROBE_GAP;
    else if ((this.sent - this.lastProbe) >>> 0 >= this.probeGap) this.probeWanted = true;

    const vote = outstanding > BACKLOG_REFERENCES ? 1 : -1;
    this.backlogVotes = Math.max(0, Math.min(this.backlogVotes + vote, DECIDING_VOTES));
    if (this.backlogVotes === DECIDING_VOTES) this.hasBacklog = true;
    else if (this.backlogVotes === 0) this.hasBacklog = false;
  }
}
