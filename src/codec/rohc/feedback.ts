// Feedback elements (RFC 5795 §5.2.4.1), in the three forms that profiles give FEEDBACK-2.
//
//   element      11110 code   [size, if code = 0]   [CID]   FEEDBACK-1 or FEEDBACK-2
//   FEEDBACK-1   SN:8
//   FEEDBACK-2   acktype:2 mode:2 SN:12   options      RFC 3095 §5.7.6
//                acktype:2 MSN:14 CRC:8   options      RFC 6846 §8.3, RFC 5225 §6.9
//   option       type:4 length:4   data
import { CRC8 } from './encoding/crc.ts';
import type { Reader, Writer } from '../../packet/cursor.ts';
import { lowBits } from './encoding/lsb.ts';
import { writeSdvl } from './encoding/sdvl.ts';
import { isAddCid, PacketType, readLargeCid } from './framework/header.ts';
import { ModeId } from './options.ts';

export { FeedbackUrgency } from '../scheme.ts';

export const enum FeedbackFormat {
  V1,
  Tcp,
  V2,
}

export const enum AckType {
  Ack,
  Nack,
  StaticNack,
}

const enum Option {
  Crc = 1,
  Reject = 2,
  SnNotValid = 3,
  Sn = 4,
  Clock = 5,
  Jitter = 6,
  Loss = 7,
  ContextMemory = 9,
  ClockResolution = 10,
}

export const ABSENT = -1;

/** No element that we write is longer. */
export const MAX_FEEDBACK_SIZE = 20;

/** The content of one element, on its way in or out. */
export class Feedback {
  format = FeedbackFormat.V1;
  ackType = AckType.Ack;
  mode = ModeId.None;
  sn = 0;
  /** The bits of `sn` that came, or the fewest that must go. 0 if there is no valid number. */
  snBits = 0;
  /** Whether a CRC protects it. */
  checked = false;
  /** The decompressor has no room for the flow. */
  reject = false;
  /** The resolution of the decompressor's clock; 0 if it cannot decode timer-based timestamps. */
  clockMs = ABSENT;
  /** The most jitter that the decompressor has seen, in units of TIME_STRIDE. */
  jitter = ABSENT;
  /** The most packets that it has seen lost in a row. */
  loss = ABSENT;

  reset(format: FeedbackFormat, ackType: AckType, sn: number, snBits: number): void {
    this.format = format;
    this.ackType = ackType;
    this.sn = sn;
    this.snBits = snBits;
    this.mode = ModeId.None;
    this.checked = this.reject = false;
    this.clockMs = this.jitter = this.loss = ABSENT;
  }

  /** Writes the smallest element that says all this. */
  write(out: Writer, cid: number, largeCids: boolean): void {
    const typeAt = out.at++;
    if (largeCids) writeSdvl(out, cid);
    else if (cid !== 0) out.u8(PacketType.Padding | cid);

    const isShort = this.ackType === AckType.Ack && !this.checked && this.snBits <= 8;
    if (isShort) out.u8(this.sn);
    else if (this.format === FeedbackFormat.V1) this.writeV1(out, typeAt + 1);
    else this.writeWithCrcField(out, typeAt + 1);

    const size = out.at - typeAt - 1;
    out.bytes[typeAt] = PacketType.Feedback | (size < 8 ? size : 0);
    if (size < 8) return;
    out.bytes.copyWithin(typeAt + 2, typeAt + 1, out.at++);
    out.bytes[typeAt + 1] = size;
  }

  private writeV1(out: Writer, start: number): void {
    const sn = this.snBits === 0 ? 0 : this.sn;
    let optionBits = this.snBits > 12 ? (this.snBits - 12 + 7) & ~7 : 0;
    out.u16((this.ackType << 14) | (this.mode << 12) | lowBits(sn >>> optionBits, 12));
    while (optionBits > 0) writeOption(out, Option.Sn, sn >>> (optionBits -= 8));
    if (this.snBits === 0) out.u8(Option.SnNotValid << 4);
    if (this.clockMs !== ABSENT) writeOption(out, Option.Clock, this.clockMs);
    if (this.loss !== ABSENT) writeOption(out, Option.Loss, Math.min(this.loss, 255));
    if (this.checked) writeOption(out, Option.Crc, 0);
    if (this.checked) out.bytes[out.at - 1] = CRC8.of(out.bytes, start, out.at);
  }

  private writeWithCrcField(out: Writer, start: number): void {
    const sn = this.snBits === 0 ? 0 : this.sn;
    const hasMsnOption = this.format === FeedbackFormat.Tcp && this.snBits > 14;
    out.u16((this.ackType << 14) | lowBits(hasMsnOption ? sn >> 2 : sn, 14));
    const crcAt = out.at++;
    if (hasMsnOption) writeOption(out, Option.Sn, sn << 6);
    if (this.snBits === 0) out.u8(Option.SnNotValid << 4);
    if (this.clockMs !== ABSENT) writeOption(out, Option.ClockResolution, this.clockMs);
    out.bytes[crcAt] = CRC8.around(crcAt, out.bytes, start, out.at);
  }

  /**
   * Reads the rest of `input`, an element's data after the CID, and returns whether it is valid.
   * @param start where the data began, for its CRC
   */
  read(input: Reader, start: number, format: FeedbackFormat): boolean {
    if (input.remaining === 1) {
      this.reset(format, AckType.Ack, input.u8(), 8);
      return true;
    }
    const word = input.u16();
    const snBits = format === FeedbackFormat.V1 ? 12 : 14;
    this.reset(format, word >> 14, lowBits(word, snBits), snBits);
    if (format === FeedbackFormat.V1) this.mode = (word >> 12) & 3;
    else if (!this.readCrcField(input, start)) return false;
    return this.ackType <= AckType.StaticNack && this.readOptions(input, start);
  }

  private readCrcField(input: Reader, start: number): boolean {
    const crcAt = input.at;
    const crc = input.u8();
    this.checked = true;
    return !input.failed && crc === CRC8.around(crcAt, input.bytes, start, input.end);
  }

  private readOptions(input: Reader, start: number): boolean {
    const { bytes } = input;
    const v1 = this.format === FeedbackFormat.V1;
    let seen = 0;
    let repeated = 0;
    // RFC 3095 may repeat its CRC option, and all of them count as zero in the CRC.
    let crc = CRC8.initial;
    let crcFrom = start;
    let claimedCrc = ABSENT;
    while (input.remaining > 0) {
      const type = input.peek() >> 4;
      const length = input.u8() & 0x0f;
      if (length > input.remaining) return false;
      repeated |= seen & (1 << type);
      seen |= 1 << type;
      if (v1 && type === Option.Crc) {
        if (length !== 1 || (claimedCrc !== ABSENT && claimedCrc !== input.peek())) return false;
        claimedCrc = input.peek();
        crc = CRC8.table[CRC8.update(crc, bytes, crcFrom, input.at)];
        crcFrom = input.at + 1;
      } else if (length === 1) {
        this.takeOption(type, input.peek());
      }
      input.skip(length);
    }
    if (input.failed) return false;
    if (seen & (1 << Option.SnNotValid)) this.snBits = 0;
    this.reject = (seen & REJECTIONS) !== 0;
    // RFC 5225 §6.9.2.5 is alone in refusing options that it does not define.
    if (this.format === FeedbackFormat.V2 && (seen & ~V2_OPTIONS) !== 0) return false;
    if (!v1) return (repeated & ONLY_ONCE) === 0 && !this.isContradictory(seen);
    this.checked = claimedCrc !== ABSENT;
    if (this.checked) return claimedCrc === CRC8.update(crc, bytes, crcFrom, input.end);
    // REJECT must have a CRC. CONTEXT_MEMORY need not, but is too drastic to heed without one.
    this.reject = false;
    return (seen & (1 << Option.Reject)) === 0;
  }

  private isContradictory(seen: number): boolean {
    return this.format === FeedbackFormat.Tcp && this.snBits === 0 && !!(seen & (1 << Option.Sn));
  }

  private takeOption(type: Option, value: number): void {
    if (this.format === FeedbackFormat.V2) {
      if (type === Option.ClockResolution) this.clockMs = value;
    } else if (this.format === FeedbackFormat.Tcp) {
      if (type === Option.Sn) this.appendSn(value >> 6, 2);
    } else if (type === Option.Sn) this.appendSn(value, 8);
    else if (type === Option.Clock) this.clockMs = value;
    else if (type === Option.Jitter) this.jitter = value;
    else if (type === Option.Loss) this.loss = value;
  }

  private appendSn(lsbs: number, bits: number): void {
    this.sn = (this.sn << bits) | lsbs;
    this.snBits = Math.min(this.snBits + bits, 32);
  }
}

const REJECTIONS = (1 << Option.Reject) | (1 << Option.ContextMemory);
const V2_OPTIONS = REJECTIONS | (1 << Option.SnNotValid) | (1 << Option.ClockResolution);
const ONLY_ONCE = V2_OPTIONS | (1 << Option.Sn);

function writeOption(out: Writer, type: Option, value: number): void {
  out.u8((type << 4) | 1);
  out.u8(value);
}

/** Reads an element's type and size, and returns the size of its data. */
export function readFeedbackSize(input: Reader): number {
  return input.u8() & 0x07 || input.u8();
}

/** Reads the CID from `input`, which holds the data of one element and no more. */
export function readFeedbackCid(input: Reader, largeCids: boolean): number {
  if (largeCids) return readLargeCid(input);
  return input.remaining > 1 && isAddCid(input.peek()) ? input.u8() & 0x0f : 0;
}
