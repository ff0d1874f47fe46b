// Turns what was read of one ROHC packet into an IP packet, as often as a repair needs to try.
import { writeI32 } from '../../../packet/bytes.ts';
import { espPaddingAt, hasStandardEspTrailer } from '../../../packet/extensions.ts';
import { EspTrailer, Ipv6, MAX_PACKET_SIZE, Protocol, Rtp, Udp } from '../../../packet/headers.ts';
import { hasValidUdpChecksum } from '../../../packet/ip.ts';
import { Outcome } from '../drops.ts';
import { type Reader, Writer } from '../../../packet/cursor.ts';
import { ipIdFromOffset, ipIdOffset } from '../encoding/ip-id.ts';
import { decodeLsb, lsbDistance } from '../encoding/lsb.ts';
import { advanceTs, scaledTs } from '../encoding/timestamp.ts';
import { Stack } from '../framework/profile.ts';
import { CompressedHeader } from './compressed-header.ts';
import { Field } from './formats.ts';
import { headerCrc } from './header-crc.ts';
import { Counter, counterAt, counterOf } from './items.ts';
import { ListReader } from './list-reader.ts';
import { rebuildHeaders, typeAt } from './rebuild.ts';
import {
  HeaderState,
  type IpLevel,
  MAX_HEADERS_SIZE,
  MAX_ITEMS,
  NO_LEVEL,
  type Reference,
} from './state.ts';
import { tsLsbOffset, Variant } from './variant.ts';

/** One instance serves all contexts: `begin` lends it what it works on, for one packet. */
export class Restorer {
  readonly header = new CompressedHeader();
  /** The UDP or UDP-Lite length. */
  transportLength = 0;

  private variant = new Variant(0, Stack.Ip);
  /** The state that the packet is restored in, and the context's own, whose strides apply. */
  private state = new HeaderState();
  private established = this.state;
  private lists = new ListReader(this);
  private out = new Writer();
  private nowMs = 0;

  private start = 0;
  private ipAt = 0;
  private espTrailer = 0;

  begin(variant: Variant, state: HeaderState, established: HeaderState, lists: ListReader): void {
    this.variant = variant;
    this.state = state;
    this.established = established;
    this.lists = lists;
  }

  /** Leaves room for the headers, and writes the rest of `input` after it. */
  placePayload(input: Reader, out: Writer, nowMs: number): Outcome {
    const { state, variant } = this;
    const size = state.size(variant);
    if (size > MAX_HEADERS_SIZE || state.extensionCount > MAX_ITEMS) return Outcome.Malformed;
    this.out = out;
    this.nowMs = nowMs;
    this.start = out.at;
    this.espTrailer = 0;
    out.at += size;
    const { espLevel } = state;
    if (espLevel === NO_LEVEL) out.payload(input.bytes, input.at, input.end);
    else if (!this.placeEspPayload(input, state.levels[espLevel])) return Outcome.Malformed;

    const length = out.at - this.start;
    const limit = MAX_PACKET_SIZE + (state.levels[0].v4 ? 0 : Ipv6.Size);
    if (out.overflowed || length > limit) return Outcome.TooLarge;
    const rtpSize = variant.hasRtp ? Rtp.Size + 4 * state.csrcs.length : 0;
    this.transportLength = length - size - this.espTrailer + Udp.Size + rtpSize;
    return Outcome.Accepted;
  }

  writeHeaders(): void {
    const { variant, state, out } = this;
    this.ipAt = rebuildHeaders(variant, state, out.bytes, this.start, out.at, this.espTrailer);
  }

  /** How far the header's sequence number is from this reference's, if no wrap was missed. */
  snDistance(reference: Reference): number {
    const k = this.header.bits[Field.Sn];
    return lsbDistance(this.header.values[Field.Sn], k, reference.sn, this.variant.snLsbOffset(k));
  }

  /**
   * Writes the headers that lie `distance` packets on from `reference`. Returns whether the CRC agrees.
   * @param strides a guess at how far the timestamp has moved, in place of what the header says
   */
  attempt(reference: Reference, distance: number, strides?: number): boolean {
    const { variant, state, header } = this;
    state.sn = (reference.sn + distance) | 0;
    if (variant.hasRtp) {
      state.ts =
        strides === undefined
          ? this.decodeTs(reference, distance)
          : advanceTs(reference.ts, strides, this.established.tsStride);
      state.marker = header.values[Field.Marker] !== 0;
    }
    for (let index = 0; index <= state.inner; index++) {
      const level = state.levels[index];
      if (level.takesIdBits) level.id = this.decodeId(reference, level, index);
      if (level.extensions.length > 0) this.decodeCounters(reference, distance, level, index);
    }
    this.writeHeaders();
    const { crc } = header.base;
    return (
      !crc ||
      headerCrc(crc, variant, state, this.out.bytes, this.start) === header.values[Field.Crc]
    );
  }

  /** Whether another sequence number would make it another packet. */
  get dependsOnSn(): boolean {
    const { levels, inner } = this.state;
    return !this.variant.generatesSn || levels[0].hasSequentialId || levels[inner].hasSequentialId;
  }

  /** Whether the packet that was written last is UDP with a correct checksum. */
  udpChecksumHolds(): boolean {
    const { variant, out } = this;
    if (!variant.hasPorts || variant.isLite) return false;
    const end = out.at - this.espTrailer;
    return hasValidUdpChecksum(out.bytes, this.ipAt, end - this.transportLength, end);
  }

  /** RFC 4815 §4. */
  private decodeTs(reference: Reference, snDistance: number): number {
    const { tsStride, timeStride } = this.established;
    const lsbs = this.header.values[Field.Ts];
    const k = this.header.bits[Field.Ts];
    if (k === 0) return advanceTs(reference.ts, snDistance, tsStride);
    const p = tsLsbOffset(k, timeStride > 0);
    const elapsed = timeStride > 0 ? Math.floor((this.nowMs - reference.atMs) / timeStride) | 0 : 0;
    const expected = advanceTs(reference.ts, elapsed, tsStride);
    if (!this.header.tsIsScaled || tsStride === 0) return decodeLsb(lsbs, k, expected, p);
    const scaled = (scaledTs(reference.ts, tsStride) + elapsed) | 0;
    return advanceTs(expected, lsbDistance(lsbs, k, scaled, p), tsStride);
  }

  private decodeId(reference: Reference, level: IpLevel, index: number): number {
    const { header, state } = this;
    if (level.sid) return reference.id(index);
    const usesOwnField = index === 0 && (state.idLevel !== 0 || header.bits[Field.OuterId] > 0);
    const field = usesOwnField ? Field.OuterId : Field.Id;
    const before = ipIdOffset(reference.id(index), !level.nbo, reference.sn);
    const offset = decodeLsb(header.values[field], header.bits[field], before, 0);
    return ipIdFromOffset(offset, !level.nbo, state.sn);
  }

  private decodeCounters(
    reference: Reference,
    distance: number,
    level: IpLevel,
    index: number,
  ): void {
    const { values, bits } = this.header.counters;
    for (let i = 0; i < level.extensions.length; i++) {
      const item = level.extensions[i];
      const kind = counterOf(item);
      if (kind === Counter.None || this.lists.carried(item)) continue;
      const slot = index * Counter.Kinds + kind;
      const before = reference.counter(index, kind);
      const value =
        bits[slot] > 0 ? (before & (-1 << bits[slot])) | values[slot] : before + distance;
      writeI32(item, counterAt(item), value);
    }
  }

  /** RFC 3095 §5.8.4.3: the trailer is whole if the ESP item came, else without what can be inferred. */
  private placeEspPayload({ bytes, at, end }: Reader, level: IpLevel): boolean {
    const { out, state } = this;
    let position = 0;
    while (level.extensions[position][0] !== Protocol.Esp) position++;
    if (this.lists.carried(level.extensions[position])) {
      if (end - at < EspTrailer.PadLength || espPaddingAt(bytes, end) < at) return false;
      state.hasStandardPadding = hasStandardEspTrailer(bytes, at, end);
      this.espTrailer = end - espPaddingAt(bytes, end);
      out.copy(bytes, at, end);
      return true;
    }
    const padLengthAt = end - EspTrailer.Icv - 1;
    if (padLengthAt < at) return false;
    const padLength = bytes[padLengthAt];
    if (!state.hasStandardPadding && padLengthAt - padLength < at) return false;
    out.copy(bytes, at, padLengthAt);
    for (let pad = 1; state.hasStandardPadding && pad <= padLength; pad++) out.u8(pad);
    out.u8(padLength);
    out.u8(typeAt(level, position + 1));
    out.copy(bytes, padLengthAt + 1, end);
    this.espTrailer = padLength + EspTrailer.PadLength;
    return true;
  }
}
