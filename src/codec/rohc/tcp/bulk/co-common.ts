// co_common of ../co-common.ts, where it carries numbers alone. With hundreds of segments in flight
// that is every header, since no other format has room for a whole sequence number.
import { readI32, readU16 } from '../../../../packet/bytes.ts';
import { decodeLsb } from '../../encoding/lsb.ts';
import { writeCidPrefix } from '../../framework/cid-prefix.ts';
import { Change } from '../changes.ts';
import type { Distances } from '../distances.ts';
import { News } from '../incoming.ts';
import { Indicator, indicatorOf, P } from '../indicator.ts';
import { type FastPathState, Shape } from './state.ts';
import { Declined, type Segment } from './segment.ts';

/** Its type octet, without the flag for outer TTLs. */
export const enum CoCommon {
  Type = 0xfa,
}

/** In the word after that: `Aprrmmmm ssaakwiu zedtlbbU fccccccc`. */
const enum Bit {
  Ack = 1 << 31,
  Psh = 30,
  Msn = 24,
  SeqIndicator = 22,
  AckIndicator = 20,
  HasAckStride = 1 << 19,
  HasWindow = 1 << 18,
  WholeIpId = 1 << 17,
  IpIdBehavior = 9,
  Df = 7,
  /** All but those that `fixedBits` decides. */
  Moving = 0x4ffe007f,
}

function fixedBits({ idBehavior, df }: FastPathState): number {
  return Bit.Ack | (idBehavior << Bit.IpIdBehavior) | (df << Bit.Df);
}

/** Returns where it ends. */
export function writeCoCommon(
  view: DataView,
  at: number,
  cidPrefix: number,
  segment: Segment,
  distances: Distances,
  unsure: number,
  state: FastPathState,
): number {
  const seqIndicator = indicatorOf(distances.seqNumber);
  const ackIndicator = indicatorOf(distances.ackNumber);
  let flags =
    fixedBits(state) |
    ((segment.psh >> 3) << Bit.Psh) |
    ((segment.msn & 15) << Bit.Msn) |
    (seqIndicator << Bit.SeqIndicator) |
    (ackIndicator << Bit.AckIndicator) |
    (segment.crcs >> 8);
  const flagsAt = writeCidPrefix(view, at, cidPrefix, CoCommon.Type);
  at = writeNumber(view, flagsAt + 4, segment.seqNumber, seqIndicator);
  at = writeNumber(view, at, segment.ackNumber, ackIndicator);
  // Each field is written whether or not it is sent, so that V8 has seen every line when one is.
  view.setUint16(at, segment.ackStride);
  flags |= unsure & Change.AckStride ? Bit.HasAckStride : 0;
  at += flags & Bit.HasAckStride ? 2 : 0;
  view.setUint16(at, segment.window);
  flags |= distances.window.isZero ? 0 : Bit.HasWindow;
  at += flags & Bit.HasWindow ? 2 : 0;
  const idSize = !(state.shape & Shape.IdRises)
    ? 0
    : distances.ipIdOffset.fitsIn(8, P.IpId)
      ? 1
      : 2;
  // V8 inlines no call on a view that has a condition among its arguments.
  const id = idSize === 2 ? segment.id : (segment.id - segment.msn) << 8;
  flags |= idSize === 2 ? Bit.WholeIpId : 0;
  view.setUint16(at, id);
  view.setInt32(flagsAt, flags);
  return at + idSize;
}

/** An indicator is also the number of octets, but for the last. */
function writeNumber(view: DataView, at: number, number: number, indicator: Indicator): number {
  const size = indicator === Indicator.Irregular ? 4 : indicator;
  view.setInt32(at, number << (32 - 8 * size));
  return at + size;
}

/** Changes `segment`, which holds the last numbers, and returns where the base header ends. */
export function readCoCommon(
  rohc: Uint8Array,
  at: number,
  segment: Segment,
  last: FastPathState,
): number {
  const flags = readI32(rohc, at);
  if ((flags & ~Bit.Moving) !== fixedBits(last)) return Declined.ToPlainPath;
  segment.psh = ((flags >> Bit.Psh) & 1) << 3;
  segment.msn = (flags >> Bit.Msn) & 15;
  segment.crcs = flags << 8;
  segment.crcMask = 0x7f00;
  segment.news = News.StrongCrc;
  at += 4;
  const seqIndicator = (flags >> Bit.SeqIndicator) & 3;
  segment.seqNumber = readNumber(rohc, at, last.seqNumber, seqIndicator);
  at += seqIndicator === Indicator.Irregular ? 4 : seqIndicator;
  const ackIndicator = (flags >> Bit.AckIndicator) & 3;
  segment.ackNumber = readNumber(rohc, at, last.ackNumber, ackIndicator);
  at += ackIndicator === Indicator.Irregular ? 4 : ackIndicator;
  if (flags & Bit.HasAckStride) segment.ackStride = readU16(rohc, (at += 2) - 2);
  if (flags & Bit.HasWindow) segment.window = readU16(rohc, (at += 2) - 2);
  if (!(last.shape & Shape.IdRises)) return at;
  if (flags & Bit.WholeIpId) {
    segment.id = readU16(rohc, at);
    return at + 2;
  }
  segment.id = (decodeLsb(rohc[at], 8, last.id - last.msn, P.IpId) + last.msn + 1) & 0xffff;
  return at + 1;
}

function readNumber(rohc: Uint8Array, at: number, reference: number, indicator: Indicator): number {
  if (indicator === Indicator.Static) return reference;
  if (indicator === Indicator.Irregular) return readI32(rohc, at);
  if (indicator === Indicator.Lsb8) return decodeLsb(rohc[at], 8, reference, P.Of8);
  return decodeLsb(readU16(rohc, at), 16, reference, P.Of16);
}
