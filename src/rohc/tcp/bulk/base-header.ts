// seq_1 to seq_7 of ../formats.ts, spelt out: walking their layouts is too slow for the
// short path. Each is a type octet, up to four octets in the middle, and `mmmmpccc`.
import { decodeLsb } from '../../encoding/lsb.ts';
import { Change } from '../changes.ts';
import { Offset } from '../formats.ts';
import type { Distances } from '../distances.ts';
import { fitsScaled, scale, unscale } from '../scaling.ts';
import type { HeaderWords, Lease } from './headers.ts';

/** The high four bits of the type octet. seq_4 has any below these. */
const enum Type {
  Seq5 = 0x8,
  Seq3 = 0x9,
  Seq1 = 0xa,
  Seq7 = 0xc,
  Seq2Or6 = 0xd,
}

/** Tells seq_6 from seq_2. */
const SEQ_6 = 0x08;

/** Offsets p. */
const P = { Seq: 32767, Ack: 16383, AckBesideWindow: 32767, IpId: 3, ShortIpId: 1 } as const;

export const OTHER_TYPE = -1;

/** The octets in the middle of the header with this type octet. */
export function middleSizeOf(type: number): number {
  if (type < 0x80) return 0;
  const high = type >> 4;
  if (high === Type.Seq2Or6) return type & SEQ_6 ? 3 : 1;
  if (high === Type.Seq7 || high === Type.Seq5) return 4;
  return high === Type.Seq3 || high === Type.Seq1 ? 2 : OTHER_TYPE;
}

/** The header in hand. `middle` fills a word from the top, and any octets after it mean nothing. */
export class BaseHeader {
  type = 0;
  middle = 0;
  ipIdOffset = 0;
  payloadSize = 0;

  get hasWindow(): boolean {
    return this.type >> 4 === Type.Seq7;
  }

  /** Becomes the format that `chooseFormat` would choose, and returns whether it is among these. */
  encode(words: HeaderWords, distances: Distances, ackStride: number, unsure: number): boolean {
    const { seqNumber: seq, ackNumber: ack, window, ipIdOffset: id } = distances;
    if (!window.isZero) return this.encodeSeq7(words, distances);
    const { ipIdOffset, payloadSize } = this;
    const isAckScaled =
      seq.isZero && !(unsure & Change.AckResidue) && fitsScaled(ack, ackStride, Offset.AckScaled);
    if (isAckScaled && id.fits(3, P.ShortIpId)) {
      return this.become(((scale(words.ackNumber, ackStride) & 15) << 3) | (ipIdOffset & 7), 0);
    }
    const isSeqScaled =
      !(unsure & Change.SeqScaling) &&
      fitsScaled(seq, payloadSize, Offset.SeqScaled) &&
      id.fits(7, P.IpId);
    if (!isSeqScaled || !ack.isZero) return this.encodeLonger(words, distances, isSeqScaled);
    const scaled = scale(words.seqNumber, payloadSize) & 15;
    const type = (Type.Seq2Or6 << 4) | ((ipIdOffset >> 4) & 7);
    return this.become(type, (ipIdOffset << 28) | (scaled << 24));
  }

  private encodeLonger(words: HeaderWords, distances: Distances, isSeqScaled: boolean): boolean {
    const { seqNumber: seq, ackNumber: ack, ipIdOffset: id } = distances;
    const { seqNumber, ackNumber } = words;
    const idBits = this.ipIdOffset & 15;
    const idFits = id.fits(4, P.IpId);
    const seqFits = idFits && seq.fits(16, P.Seq);
    if (seqFits && ack.isZero) return this.become((Type.Seq1 << 4) | idBits, seqNumber << 16);
    if (!ack.fits(16, P.Ack)) return this.encodeSeq7(words, distances);
    if (idFits && seq.isZero) return this.become((Type.Seq3 << 4) | idBits, ackNumber << 16);
    if (isSeqScaled) {
      const scaled = scale(seqNumber, this.payloadSize) & 15;
      const middle = (scaled << 31) | ((this.ipIdOffset & 0x7f) << 24) | (low16(ackNumber) << 8);
      return this.become((Type.Seq2Or6 << 4) | SEQ_6 | (scaled >> 1), middle);
    }
    if (!seqFits) return this.encodeSeq7(words, distances);
    return this.become((Type.Seq5 << 4) | idBits, (ackNumber << 16) | low16(seqNumber));
  }

  private encodeSeq7({ flagsAndWindow, ackNumber }: HeaderWords, distances: Distances): boolean {
    if (!distances.seqNumber.isZero || !fitsSeq7(distances)) return false;
    const middle = (flagsAndWindow << 21) | ((this.ipIdOffset & 31) << 16) | low16(ackNumber);
    return this.become((Type.Seq7 << 4) | ((flagsAndWindow >> 11) & 15), middle);
  }

  private become(type: number, middle: number): true {
    this.type = type;
    this.middle = middle;
    return true;
  }

  /**
   * Sets `ipIdOffset`, and the two numbers and the window in `words`, unless that takes a stride
   * which is not known.
   */
  decode(words: HeaderWords, last: Lease & LastData): boolean {
    const { type, middle } = this;
    const high = type >> 4;
    words.seqNumber = last.seqNumber;
    words.ackNumber = last.ackNumber;
    words.flagsAndWindow = last.window;
    if (high === Type.Seq2Or6) return this.decodeScaledSeq(words, last);
    if (high >= Type.Seq5) return this.decodeUnscaled(words, last, middle);
    const { ackNumber, ackStride } = last;
    if (ackStride === 0) return false;
    words.ackNumber = unscale(type >> 3, Offset.AckScaled, ackStride, ackNumber, ackStride);
    this.ipIdOffset = decodeLsb(type, 3, last.ipIdOffset, P.ShortIpId);
    return true;
  }

  private decodeScaledSeq(words: HeaderWords, last: Lease & LastData): boolean {
    const { type, middle, payloadSize } = this;
    const { dataSeqNumber, dataSize } = last;
    if (payloadSize === 0 || dataSize === 0) return false;
    const isSeq6 = (type & SEQ_6) !== 0;
    const scaled = isSeq6 ? (type << 1) | (middle >>> 31) : middle >> 24;
    const idBits = isSeq6 ? middle >> 24 : (type << 4) | (middle >>> 28);
    words.seqNumber = unscale(scaled, Offset.SeqScaled, payloadSize, dataSeqNumber, dataSize);
    this.ipIdOffset = decodeLsb(idBits, 7, last.ipIdOffset, P.IpId);
    if (isSeq6) words.ackNumber = decodeLsb(middle >> 8, 16, last.ackNumber, P.Ack);
    return true;
  }

  private decodeUnscaled(words: HeaderWords, last: Lease, middle: number): true {
    const { type } = this;
    const high = type >> 4;
    if (high === Type.Seq7) {
      const windowBits = (type << 11) | (middle >>> 21);
      words.flagsAndWindow = low16(decodeLsb(windowBits, 15, last.window, Offset.Window));
      words.ackNumber = decodeLsb(middle, 16, last.ackNumber, P.AckBesideWindow);
      this.ipIdOffset = decodeLsb(middle >> 16, 5, last.ipIdOffset, P.IpId);
      return true;
    }
    if (high !== Type.Seq1) words.ackNumber = decodeLsb(middle >> 16, 16, last.ackNumber, P.Ack);
    if (high !== Type.Seq3) {
      const seqBits = high === Type.Seq1 ? middle >> 16 : middle;
      words.seqNumber = decodeLsb(seqBits, 16, last.seqNumber, P.Seq);
    }
    this.ipIdOffset = decodeLsb(type, 4, last.ipIdOffset, P.IpId);
    return true;
  }
}

/** Of the last packet with a payload, which is the reference for a scaled sequence number. */
interface LastData {
  readonly dataSeqNumber: number;
  readonly dataSize: number;
}

function fitsSeq7({ window, ackNumber, ipIdOffset }: Distances): boolean {
  return (
    window.fits(15, Offset.Window) &&
    ackNumber.fits(16, P.AckBesideWindow) &&
    ipIdOffset.fits(5, P.IpId)
  );
}

function low16(value: number): number {
  return value & 0xffff;
}
