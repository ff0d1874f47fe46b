// What pending feedback is worth, for a link that pays for each frame. An ACK shortens the headers
// that follow it, so its worth shows in how much longer they are than their flow's shortest.
import type { FeedbackWorth } from '../../scheme.ts';
import { AckType, FeedbackFormat, FeedbackUrgency } from '../feedback.ts';

/** A CID and one octet: all that a new flow may come down to. */
const SHORTEST_HEADER = 2;
/** How far each ACK moves that towards what headers have really come to. Some ACKs are lost. */
const RELAXATION = 1 / 4;
/** Longer than any header. */
const NONE = 1 << 20;

/** The ACK of an IR takes a third of the bytes that it saves on the next packet. */
const WORTHWHILE_SHARE = 1 / 3;
/** After so many IRs, a flow is taken to last. */
const DOUBTFUL_IRS = 3;
/** About so many of the latest flows tell how likely another packet is. */
const REMEMBERED_FLOWS = 32;

/** How many of the flows that have come to some packet go on to the next. It starts out hopeful. */
class Prospects {
  opened = 4;
  continued = 4;

  /** Counts a flow, and returns whether it is likely enough to go on. */
  open(): boolean {
    if (++this.opened >= 2 * REMEMBERED_FLOWS) {
      this.opened /= 2;
      this.continued /= 2;
      // Now and then all the same, or the far end would take the way back to be broken.
      return true;
    }
    return this.continued >= WORTHWHILE_SHARE * this.opened;
  }
}

class CidRecord {
  /** What its headers are taken to come down to when they are acknowledged. */
  shortest = SHORTEST_HEADER;
  shortestSinceAck = NONE;
  /** Whether the compressor is waiting for the element that is queued. */
  isAwaited = false;
  /** The IRs that its flow began with, so far. */
  irs = DOUBTFUL_IRS;
  /** Those that its last packet counts in. */
  prospects: Prospects | undefined = undefined;
}

export class FeedbackMeter implements FeedbackWorth {
  needsRepair = false;
  excessBytes = 0;
  savedBytes = 0;

  private readonly records: CidRecord[] = [];
  /** For each of a flow's first IRs: of TCP, and of the rest. */
  private readonly prospects = Array.from({ length: 2 * DOUBTFUL_IRS }, () => new Prospects());
  /** Of the ACK that the packet at hand has drawn, if any. */
  private urgency: FeedbackUrgency | undefined = undefined;
  private isTcp = false;

  onQueued(cid: number, format: FeedbackFormat, type: AckType, urgency: FeedbackUrgency): void {
    if (type !== AckType.Ack) this.needsRepair = true;
    else if (urgency !== FeedbackUrgency.None) this.recordOf(cid).isAwaited = true;
    this.urgency = type === AckType.Ack ? urgency : undefined;
    this.isTcp = format === FeedbackFormat.Tcp;
  }

  onTaken(cid: number): void {
    const record = this.recordOf(cid);
    record.isAwaited = false;
    // Headers that stay long however often they are acknowledged are no reason for more ACKs.
    if (record.shortestSinceAck === NONE) return;
    record.shortest += RELAXATION * (record.shortestSinceAck - record.shortest);
    record.shortestSinceAck = NONE;
  }

  /**
   * Notes a packet that was restored. Returns false if the ACK that it drew is not even worth its
   * own bytes, because its flow is new and most flows end with that packet.
   */
  onPacket(cid: number, isIr: boolean, headerBytes: number, savedBytes: number): boolean {
    const record = this.recordOf(cid);
    const { urgency } = this;
    this.urgency = undefined;
    this.savedBytes += savedBytes;
    // Only the ACK of a flow's first IR has no urgency.
    const opens = isIr && urgency === FeedbackUrgency.None;
    if (record.prospects && !opens) record.prospects.continued++;
    record.irs = opens ? 0 : isIr ? Math.min(record.irs + 1, DOUBTFUL_IRS) : DOUBTFUL_IRS;
    const isDoubtful = record.irs < DOUBTFUL_IRS && urgency !== undefined;
    record.prospects = isDoubtful ? this.prospects[2 * record.irs + Number(this.isTcp)] : undefined;
    const isWorthwhile = record.prospects?.open() ?? true;

    record.shortest = Math.min(record.shortest, isIr ? SHORTEST_HEADER : headerBytes);
    if (!isIr) record.shortestSinceAck = Math.min(record.shortestSinceAck, headerBytes);
    if (opens || !isWorthwhile) record.isAwaited = false;
    if (record.isAwaited) this.excessBytes += headerBytes - record.shortest;
    return isWorthwhile;
  }

  private recordOf(cid: number): CidRecord {
    while (this.records.length <= cid) this.records.push(new CidRecord());
    return this.records[cid];
  }
}
