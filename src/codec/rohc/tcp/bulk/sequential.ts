// seq_1 to seq_7 of ../formats.ts, spelt out: walking their layouts is too slow for the fast path.
// Each is a type octet, up to four octets in the middle, and `mmmmpccc`.
import { decodeLsb } from '../../encoding/lsb.ts';
import { writeCidPrefix } from '../../framework/cid-prefix.ts';
import { Change } from '../changes.ts';
import type { Distances } from '../distances.ts';
import { LsbOffset } from '../formats.ts';
import { News } from '../incoming.ts';
import { fitsScaled, scale, unscale } from '../scaling.ts';
import type { FastPathState } from './state.ts';
import { Declined, type Segment } from './segment.ts';

/** The fixed bits of each type octet. seq_4 has any below these. */
const enum Type {
  Seq5 = 0x80,
  Seq3 = 0x90,
  Seq1 = 0xa0,
  Seq7 = 0xc0,
  Seq2 = 0xd0,
  Seq6 = 0xd8,
}

/** Offsets p. */
const enum P {
  Seq = 32767,
  Ack = 16383,
  AckBesideWindow = Seq,
  IpId = 3,
  ShortIpId = 1,
}

/**
 * Writes the format that `chooseFormat` would choose, and returns where it ends. That is never
 * seq_8, since seq_5 can say all that it can of such a packet.
 */
export function writeSequential(
  view: DataView,
  at: number,
  cidPrefix: number,
  segment: Segment,
  distances: Distances,
  unsure: number,
): number {
  const { seqNumber: seq, ackNumber: ack, ipIdOffset: id } = distances;
  const { seqNumber, ackNumber, ackStride, payloadSize } = segment;
  const offset = segment.id - segment.msn;
  const keepsWindow = distances.window.isZero;
  const keepsSeq = keepsWindow && seq.isZero;
  const keepsAck = keepsWindow && ack.isZero;
  const isSeqScaled =
    keepsWindow &&
    !(unsure & Change.SeqScaling) &&
    fitsScaled(seq, payloadSize, LsbOffset.SeqScaled) &&
    id.fitsIn(7, P.IpId);
  let type: number;
  let middle = 0;
  let size: number;
  if (
    keepsSeq &&
    !(unsure & Change.AckResidue) &&
    fitsScaled(ack, ackStride, LsbOffset.AckScaled) &&
    id.fitsIn(3, P.ShortIpId)
  ) {
    type = ((scale(ackNumber, ackStride) & 15) << 3) | (offset & 7);
    size = 0;
  } else if (isSeqScaled && keepsAck) {
    type = Type.Seq2 | ((offset >> 4) & 7);
    middle = (offset << 28) | ((scale(seqNumber, payloadSize) & 15) << 24);
    size = 1;
  } else {
    const idFits = keepsWindow && id.fitsIn(4, P.IpId);
    const seqFits = idFits && seq.fitsIn(16, P.Seq);
    const ackFits = keepsWindow && ack.fitsIn(16, P.Ack);
    if (seqFits && keepsAck) {
      type = Type.Seq1 | (offset & 15);
      middle = seqNumber << 16;
      size = 2;
    } else if (idFits && ackFits && keepsSeq) {
      type = Type.Seq3 | (offset & 15);
      middle = ackNumber << 16;
      size = 2;
    } else if (isSeqScaled && ackFits) {
      const scaled = scale(seqNumber, payloadSize) & 15;
      type = Type.Seq6 | (scaled >> 1);
      middle = (scaled << 31) | ((offset & 0x7f) << 24) | ((ackNumber & 0xffff) << 8);
      size = 3;
    } else if (seqFits && ackFits) {
      type = Type.Seq5 | (offset & 15);
      middle = (ackNumber << 16) | (seqNumber & 0xffff);
      size = 4;
    } else if (fitsSeq7(distances)) {
      type = Type.Seq7 | ((segment.window >> 11) & 15);
      middle = (segment.window << 21) | ((offset & 31) << 16) | (ackNumber & 0xffff);
      size = 4;
    } else return Declined.ToCoCommon;
  }
  at = writeCidPrefix(view, at, cidPrefix, type);
  view.setInt32(at, middle);
  view.setUint8(at + size, segment.lastOctet);
  return at + size + 1;
}

function fitsSeq7({ seqNumber, window, ackNumber, ipIdOffset }: Distances): boolean {
  return (
    seqNumber.isZero &&
    window.fitsIn(15, LsbOffset.Window) &&
    ackNumber.fitsIn(16, P.AckBesideWindow) &&
    ipIdOffset.fitsIn(5, P.IpId)
  );
}

/** Changes `segment`, which holds the last numbers, and returns where the base header ends. */
export function readSequential(
  type: number,
  rohc: Uint8Array,
  at: number,
  segment: Segment,
  last: FastPathState,
): number {
  let idBits = type;
  let k = 4;
  let p = P.IpId;
  if (type < Type.Seq5) {
    const { ackNumber, ackStride } = last;
    if (ackStride === 0) return Declined.ToPlainPath;
    segment.ackNumber = unscale(type >> 3, LsbOffset.AckScaled, ackStride, ackNumber, ackStride);
    k = 3;
    p = P.ShortIpId;
  } else if ((type & 0xf8) === Type.Seq2) {
    const octet = rohc[at++];
    segment.seqScaled = octet & 15;
    idBits = (type << 4) | (octet >> 4);
    k = 7;
  } else {
    const first = (rohc[at++] << 8) | rohc[at++];
    const kind = type & 0xf0;
    if (kind === Type.Seq1) segment.seqNumber = decodeLsb(first, 16, last.seqNumber, P.Seq);
    else if (kind === Type.Seq3) segment.ackNumber = decodeLsb(first, 16, last.ackNumber, P.Ack);
    else if (kind === Type.Seq5) {
      segment.ackNumber = decodeLsb(first, 16, last.ackNumber, P.Ack);
      segment.seqNumber = decodeLsb((rohc[at++] << 8) | rohc[at++], 16, last.seqNumber, P.Seq);
    } else if (kind === Type.Seq7) {
      const ackBits = (rohc[at++] << 8) | rohc[at++];
      segment.ackNumber = decodeLsb(ackBits, 16, last.ackNumber, P.AckBesideWindow);
      segment.window =
        decodeLsb((type << 11) | (first >> 5), 15, last.window, LsbOffset.Window) & 0xffff;
      segment.news = News.Window;
      idBits = first;
      k = 5;
    } else if ((type & 0xf8) === Type.Seq6) {
      segment.seqScaled = ((type << 1) | (first >> 15)) & 15;
      segment.ackNumber = decodeLsb((first << 8) | rohc[at++], 16, last.ackNumber, P.Ack);
      idBits = first >> 8;
      k = 7;
    } else return Declined.ToPlainPath;
  }
  segment.id = (decodeLsb(idBits, k, last.id - last.msn, p) + last.msn + 1) & 0xffff;
  segment.lastOctet = rohc[at];
  return at + 1;
}
