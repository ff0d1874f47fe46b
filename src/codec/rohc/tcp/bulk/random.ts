// rnd_1 to rnd_7 of ../formats.ts, spelt out like those of sequential.ts.
import { decodeLsb } from '../../encoding/lsb.ts';
import { writeCidPrefix } from '../../framework/cid-prefix.ts';
import { Change } from '../changes.ts';
import type { Distances } from '../distances.ts';
import { LsbOffset } from '../formats.ts';
import { News } from '../incoming.ts';
import { fitsScaled, scale, unscale } from '../scaling.ts';
import type { FastPathState } from './state.ts';
import { Declined, type Segment } from './segment.ts';

/** Where the type octets of each begin. rnd_3 has any below these. */
const enum Type {
  Rnd5 = 0x80,
  Rnd6 = 0xa0,
  Rnd8 = 0xb0,
  Rnd1 = 0xb8,
  Rnd7 = 0xbc,
  Rnd2 = 0xc0,
  Rnd4 = 0xd0,
  End = 0xe0,
}

/** The offsets p of a number with so many bits. */
const enum P {
  Of14Or15 = 8191,
  Of16 = 16383,
  Of18 = 65535,
}

/** Writes the format that `chooseFormat` would choose, and returns where it ends. */
export function writeRandom(
  view: DataView,
  at: number,
  cidPrefix: number,
  segment: Segment,
  { seqNumber: seq, ackNumber: ack, window }: Distances,
  unsure: number,
): number {
  const { seqNumber, ackNumber, ackStride, payloadSize, lastOctet } = segment;
  const keepsWindow = window.isZero;
  const keepsSeq = keepsWindow && seq.isZero;
  const keepsAck = keepsWindow && ack.isZero;
  const isSeqScaled =
    keepsWindow &&
    !(unsure & Change.SeqScaling) &&
    fitsScaled(seq, payloadSize, LsbOffset.SeqScaled);
  let type: number;
  /** The octets after the type, from the top of a word down. */
  let rest = lastOctet << 24;
  let size = 1;
  if (isSeqScaled && keepsAck) {
    type = Type.Rnd2 | (scale(seqNumber, payloadSize) & 15);
  } else if (
    keepsSeq &&
    !(unsure & Change.AckResidue) &&
    fitsScaled(ack, ackStride, LsbOffset.AckScaled)
  ) {
    type = Type.Rnd4 | (scale(ackNumber, ackStride) & 15);
  } else if (keepsSeq && ack.fitsIn(15, P.Of14Or15)) {
    type = (ackNumber >> 8) & 0x7f;
    rest = (ackNumber << 24) | (lastOctet << 16);
    size = 2;
  } else if (keepsAck && seq.fitsIn(18, P.Of18)) {
    type = Type.Rnd1 | ((seqNumber >> 16) & 3);
    rest = (seqNumber << 16) | (lastOctet << 8);
    size = 3;
  } else if (isSeqScaled && ack.fitsIn(16, P.Of16)) {
    type = Type.Rnd6 | ((lastOctet & 7) << 1) | (segment.psh >> 3);
    rest = (ackNumber << 16) | (((lastOctet & 0xf0) | (scale(seqNumber, payloadSize) & 15)) << 8);
    size = 3;
  } else if (keepsWindow && seq.fitsIn(14, P.Of14Or15) && ack.fitsIn(15, P.Of14Or15)) {
    type = Type.Rnd5 | (segment.psh << 1) | (lastOctet >> 4);
    rest = (lastOctet << 29) | ((seqNumber & 0x3fff) << 15) | (ackNumber & 0x7fff);
    size = 4;
  } else if (seq.isZero && ack.fitsIn(18, P.Of18)) {
    type = Type.Rnd7 | ((ackNumber >> 16) & 3);
    rest = (ackNumber << 16) | segment.window;
    size = 5;
  } else {
    const fitsRnd8 = keepsWindow && seq.fitsIn(16, P.Of18) && ack.fitsIn(16, P.Of16);
    return fitsRnd8 ? Declined.ToPlainPath : Declined.ToCoCommon;
  }
  at = writeCidPrefix(view, at, cidPrefix, type);
  view.setInt32(at, rest);
  view.setUint8(at + 4, lastOctet);
  return at + size;
}

/** Changes `segment`, which holds the last numbers, and returns where the base header ends. */
export function readRandom(
  type: number,
  rohc: Uint8Array,
  at: number,
  segment: Segment,
  { seqNumber, ackNumber, ackStride }: FastPathState,
): number {
  if (type >= Type.Rnd4) {
    if (type >= Type.End || ackStride === 0) return Declined.ToPlainPath;
    segment.ackNumber = unscale(type, LsbOffset.AckScaled, ackStride, ackNumber, ackStride);
  } else if (type >= Type.Rnd2) {
    segment.seqScaled = type & 15;
  } else if (type < Type.Rnd5) {
    segment.ackNumber = decodeLsb((type << 8) | rohc[at++], 15, ackNumber, P.Of14Or15);
  } else {
    const first = (rohc[at++] << 8) | rohc[at++];
    if (type >= Type.Rnd7) {
      segment.ackNumber = decodeLsb((type << 16) | first, 18, ackNumber, P.Of18);
      segment.window = (rohc[at++] << 8) | rohc[at++];
      segment.news = News.Window;
    } else if (type >= Type.Rnd1) {
      segment.seqNumber = decodeLsb((type << 16) | first, 18, seqNumber, P.Of18);
    } else if (type >= Type.Rnd8) {
      return Declined.ToPlainPath;
    } else if (type >= Type.Rnd6) {
      segment.ackNumber = decodeLsb(first, 16, ackNumber, P.Of16);
      segment.seqScaled = rohc[at] & 15;
      segment.lastOctet = (rohc[at] & 0xf0) | ((type & 1) << 3) | ((type >> 1) & 7);
      return at + 1;
    } else {
      const second = (rohc[at++] << 8) | rohc[at++];
      segment.seqNumber = decodeLsb((first << 1) | (second >> 15), 14, seqNumber, P.Of14Or15);
      segment.ackNumber = decodeLsb(second, 15, ackNumber, P.Of14Or15);
      segment.lastOctet = ((type & 15) << 4) | ((type >> 1) & 8) | (first >> 13);
      return at;
    }
  }
  segment.lastOctet = rohc[at];
  return at + 1;
}
