// One flow on the decompressor's fast path (see state.ts).
import { sdvlSizeAt } from '../../encoding/sdvl.ts';
import { ModeId } from '../../options.ts';
import { LsbOffset } from '../formats.ts';
import { Scaled } from '../incoming.ts';
import { decodeTsLsb } from '../options/timestamp.ts';
import type { Responder } from '../responder.ts';
import { unscale } from '../scaling.ts';
import { CoCommon, readCoCommon } from './co-common.ts';
import { FastPathState, Shape } from './state.ts';
import { readRandom } from './random.ts';
import { Declined, type Segment } from './segment.ts';
import { readSequential } from './sequential.ts';

export class BulkReceiver extends FastPathState {
  /** Of the last packet with a payload, which is the reference for a scaled sequence number. */
  dataSeqNumber = 0;
  dataSize = 0;
  /** The responder's. Outside mode r it does nothing while they stay, so a cache miss is spared. */
  lastNews = 0;

  constructor(private readonly responder: Responder) {
    super();
  }

  /**
   * Restores `segment` from what follows the CID, and returns whether it passes its CRC. It may read
   * past `end`, but then refuses the packet.
   */
  read(type: number, rohc: Uint8Array, start: number, end: number, segment: Segment): boolean {
    const { shape } = this;
    segment.seqNumber = this.seqNumber;
    segment.ackNumber = this.ackNumber;
    segment.window = this.window;
    segment.ackStride = this.ackStride;
    segment.id = segment.tsval = segment.tsecho = segment.news = 0;
    segment.seqScaled = Scaled.Not;
    segment.crcMask = 7;
    let at: number;
    if (type === CoCommon.Type) at = readCoCommon(rohc, start, segment, this);
    else if (shape & Shape.IdRises) at = readSequential(type, rohc, start, segment, this);
    else at = readRandom(type, rohc, start, segment, this);
    const msn = (this.msn + 1) & 0xffff;
    if (at === Declined.ToPlainPath || segment.msn !== (msn & 15)) return false;
    segment.msn = msn;

    if (shape & Shape.IdIsSent) segment.id = (rohc[at++] << 8) | rohc[at++];
    segment.checksum = (rohc[at++] << 8) | rohc[at++];
    if (shape & Shape.Timestamps) {
      segment.tsval = decodeTsLsb(rohc, at, this.tsval);
      at += sdvlSizeAt(rohc[at]);
      segment.tsecho = decodeTsLsb(rohc, at, this.tsecho);
      at += sdvlSizeAt(rohc[at]);
    }
    if (at > end) return false;
    const payloadSize = (segment.payloadSize = end - at);
    if (segment.seqScaled !== Scaled.Not) {
      const { dataSeqNumber, dataSize } = this;
      if (payloadSize === 0 || dataSize === 0) return false;
      const lsbs = segment.seqScaled;
      segment.seqNumber = unscale(lsbs, LsbOffset.SeqScaled, payloadSize, dataSeqNumber, dataSize);
    }
    return ((this.crcsOf(segment) ^ segment.crcs) & segment.crcMask) === 0;
  }

  /** Makes the packet that was read the reference. */
  commit(segment: Segment, mode: ModeId): void {
    this.advance(segment);
    this.ackStride = segment.ackStride;
    if (segment.payloadSize > 0) {
      this.dataSeqNumber = segment.seqNumber;
      this.dataSize = segment.payloadSize;
    }
    const { news } = segment;
    if (news === this.lastNews && mode !== ModeId.Reliable) return;
    this.lastNews = news;
    this.responder.acknowledgeCo(this.msn, 1, news);
  }
}
