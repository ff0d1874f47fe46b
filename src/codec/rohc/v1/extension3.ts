// Extension 3 (RFC 3095 §5.7.5, §5.8.5.1, §5.11.4; RFC 4815 §4.6, §6.4, §8.4).
//
//   RTP      1 1 S R-TS Tsc I ip rtp       others   1 1 S mode:2 I ip ip2
//   if ip    TOS TTL DF PR IPX NBO RND ip2          (the last bit only with RTP)
//   if ip2   TOS TTL DF PR IPX NBO RND I2
//   [SN]  [TS]  [inner fields]  [IP-ID]  [outer fields  [IP-ID]]
//   if rtp   mode:2 R-PT M R-X CSRC TSS TIS   [R-P PT]  [list]  [TS_STRIDE]  [TIME_STRIDE]
//
//   fields   [TOS]  [TTL]  [protocol]  [CL ASeq ESeq GSeq 0:4  [sequence numbers]  [list]]
import { readI32 } from '../../../packet/bytes.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { readSdvl, SDVL_BITS, sdvlSizeAt, writeSdvl } from '../encoding/sdvl.ts';
import { atLevel, Change, IP_FIELDS, RTP_FIELDS } from './changes.ts';
import type { CompressedHeader } from './compressed-header.ts';
import { Field } from './formats.ts';
import { Counter, counterAt, counterOf } from './items.ts';
import type { ListReader } from './list-reader.ts';
import { CSRC_SLOT, type ListWriters } from './list-writer.ts';
import type { HeaderState, IpLevel } from './state.ts';

export const EXTENSION_3 = 0xc0;

const enum Flag {
  Sn = 0x20,
  Ts = 0x10,
  Scaled = 0x08,
  Id = 0x04,
  Ip = 0x02,
  /** rtp with RTP, else ip2. */
  Last = 0x01,
}

const enum IpFlag {
  Tos = 0x80,
  Ttl = 0x40,
  Df = 0x20,
  Protocol = 0x10,
  Extensions = 0x08,
  Nbo = 0x04,
  Rnd = 0x02,
  /** ip2 in the inner flags, I2 in the outer. */
  Last = 0x01,
}

const enum RtpFlag {
  PayloadType = 0x20,
  Marker = 0x10,
  Extension = 0x08,
  Csrcs = 0x04,
  TsStride = 0x02,
  TimeStride = 0x01,
}

const HAS_LIST = 0x80;
const counterFlag = (kind: Counter): number => 0x40 >> kind;
const flagIf = (condition: boolean | number, flag: number): number => (condition ? flag : 0);

/** @param unsure the changes to carry */
export function writeExtension3(
  out: Writer,
  hasRtp: boolean,
  header: CompressedHeader,
  state: HeaderState,
  lists: ListWriters,
  unsure: number,
): void {
  const { values, extension3Bits: bits } = header;
  const { inner, levels } = state;
  const hasOuter = inner > 0 && ((unsure & IP_FIELDS) !== 0 || bits[Field.OuterId] > 0);
  const hasInner = (atLevel(unsure, inner) & IP_FIELDS) !== 0 || (hasRtp && hasOuter);
  const hasRtpFlags = hasRtp && (unsure & RTP_FIELDS) !== 0;

  const byProfile = hasRtp
    ? flagIf(bits[Field.Ts], Flag.Ts) |
      flagIf(header.tsIsScaled, Flag.Scaled) |
      flagIf(hasRtpFlags, Flag.Last)
    : (header.mode << 3) | flagIf(hasOuter, Flag.Last);
  const common =
    flagIf(bits[Field.Sn], Flag.Sn) | flagIf(bits[Field.Id], Flag.Id) | flagIf(hasInner, Flag.Ip);
  out.u8(EXTENSION_3 | common | byProfile);
  if (hasInner) {
    out.u8(
      ipFlags(levels[inner], atLevel(unsure, inner)) | flagIf(hasRtp && hasOuter, IpFlag.Last),
    );
  }
  if (hasOuter) out.u8(ipFlags(levels[0], unsure) | flagIf(bits[Field.OuterId], IpFlag.Last));
  if (bits[Field.Sn]) out.u8(values[Field.Sn]);
  if (bits[Field.Ts]) writeSdvl(out, values[Field.Ts], SDVL_BITS.indexOf(bits[Field.Ts]));
  if (hasInner) writeIpFields(out, header, levels[inner], inner, lists, atLevel(unsure, inner));
  if (bits[Field.Id]) out.u16(values[Field.Id]);
  if (hasOuter) writeIpFields(out, header, levels[0], 0, lists, unsure);
  if (bits[Field.OuterId]) out.u16(values[Field.OuterId]);
  if (hasRtpFlags) writeRtpFields(out, header.mode, state, lists, unsure);
}

/** Reads it into `header` and, where it has other fields than those, into `state`. */
export function readExtension3(
  input: Reader,
  hasRtp: boolean,
  header: CompressedHeader,
  state: HeaderState,
  lists: ListReader,
): void {
  const { inner, levels } = state;
  const flags = input.u8();
  const innerFlags = flags & Flag.Ip ? input.u8() : 0;
  const hasOuter = ((hasRtp ? innerFlags : flags) & Flag.Last) !== 0;
  if (hasOuter && inner === 0) return input.fail();
  const outerFlags = hasOuter ? input.u8() : 0;

  if (flags & Flag.Sn) header.append(Field.Sn, input.u8(), 8);
  if (!hasRtp) header.mode = (flags >> 3) & 3;
  else header.tsIsScaled = (flags & Flag.Scaled) !== 0;
  if (hasRtp && flags & Flag.Ts) {
    const bits = SDVL_BITS[sdvlSizeAt(input.peek())];
    header.append(Field.Ts, readSdvl(input), bits);
  }
  if (flags & Flag.Ip) readIpFields(input, innerFlags, header, levels[inner], inner, lists);
  if (flags & Flag.Id) header.append(Field.Id, input.u16(), 16);
  if (hasOuter) readIpFields(input, outerFlags, header, levels[0], 0, lists);
  if (outerFlags & IpFlag.Last) header.append(Field.OuterId, input.u16(), 16);
  if (hasRtp && flags & Flag.Last) readRtpFields(input, header, state, lists);
}

/** Whether the extension 3 that begins with this octet has fields that go into the state. */
export function hasStateFields(flags: number): boolean {
  return (flags & (Flag.Ip | Flag.Last)) !== 0;
}

/**
 * Whether some IPv4 header has RND = 0 once the RTP extension 3 that lies `ahead` is applied. That
 * decides how the base header before it is read (RFC 4815 §8.3).
 */
export function hasIdAfterExtension3(input: Reader, ahead: number, state: HeaderState): boolean {
  const { inner, levels } = state;
  const hasInner = (input.peek(ahead) & Flag.Ip) !== 0;
  const innerFlags = hasInner ? input.peek(ahead + 1) : flagIf(levels[inner].rnd, IpFlag.Rnd);
  if (levels[inner].v4 && !(innerFlags & IpFlag.Rnd)) return true;
  if (inner === 0 || !levels[0].v4) return false;
  return innerFlags & IpFlag.Last ? !(input.peek(ahead + 2) & IpFlag.Rnd) : !levels[0].rnd;
}

function ipFlags(level: IpLevel, unsure: number): number {
  return (
    flagIf(unsure & Change.Tos, IpFlag.Tos) |
    flagIf(unsure & Change.Ttl, IpFlag.Ttl) |
    flagIf(unsure & (Change.Extensions | Change.Counter), IpFlag.Extensions) |
    flagIf(level.v4 && level.df, IpFlag.Df) |
    flagIf(level.v4 && level.nbo, IpFlag.Nbo) |
    flagIf(level.v4 && level.rnd, IpFlag.Rnd)
  );
}

function writeIpFields(
  out: Writer,
  header: CompressedHeader,
  level: IpLevel,
  index: number,
  lists: ListWriters,
  unsure: number,
): void {
  if (unsure & Change.Tos) out.u8(level.tos);
  if (unsure & Change.Ttl) out.u8(level.ttl);
  if (unsure & Change.Extensions) {
    out.u8(HAS_LIST);
    lists.write(out, index, false, level.protocol);
  } else if (unsure & Change.Counter) {
    writeCounters(out, header, level, index);
  }
}

function writeCounters(out: Writer, header: CompressedHeader, level: IpLevel, index: number): void {
  const flagsAt = out.at++;
  let flags = 0;
  for (let kind = Counter.Ah; kind < Counter.Kinds; kind++) {
    for (let i = 0; i < level.extensions.length; i++) {
      const item = level.extensions[i];
      if (counterOf(item) !== kind) continue;
      const value = readI32(item, counterAt(item));
      flags |= counterFlag(kind);
      if (header.counters.bits[index * Counter.Kinds + kind] === 7) out.u8(value & 0x7f);
      else out.i32(value | (1 << 31));
    }
  }
  out.fill(flagsAt, flags);
}

function readIpFields(
  input: Reader,
  flags: number,
  header: CompressedHeader,
  level: IpLevel,
  index: number,
  lists: ListReader,
): void {
  level.df = (flags & IpFlag.Df) !== 0;
  level.nbo = (flags & IpFlag.Nbo) !== 0;
  level.rnd = (flags & IpFlag.Rnd) !== 0;
  if (flags & IpFlag.Tos) level.tos = input.u8();
  if (flags & IpFlag.Ttl) level.ttl = input.u8();
  const protocol = flags & IpFlag.Protocol ? input.u8() : level.protocol;
  if (flags & IpFlag.Extensions) readExtensionFields(input, header, level, index, lists);
  // Before a list, the field names the first extension header, which its item does too.
  if (level.extensions.length === 0) level.protocol = protocol;
}

function readExtensionFields(
  input: Reader,
  header: CompressedHeader,
  level: IpLevel,
  index: number,
  lists: ListReader,
): void {
  const present = input.u8();
  for (let kind = Counter.Ah; kind < Counter.Kinds; kind++) {
    if (!(present & counterFlag(kind))) continue;
    const slot = index * Counter.Kinds + kind;
    header.hasCounters = true;
    if (input.peek() < 0x80) header.counters.append(slot, input.u8(), 7);
    else header.counters.append(slot, input.i32() & 0x7fffffff, 31);
  }
  if (present & HAS_LIST) level.extensions = lists.read(input, index);
}

function writeRtpFields(
  out: Writer,
  mode: number,
  state: HeaderState,
  lists: ListWriters,
  unsure: number,
): void {
  // Flags without R-PT clear the padding bit.
  const hasPayloadType = (unsure & Change.PayloadType) !== 0 || state.padding;
  out.u8(
    (mode << 6) |
      flagIf(hasPayloadType, RtpFlag.PayloadType) |
      flagIf(state.marker, RtpFlag.Marker) |
      flagIf(state.extension, RtpFlag.Extension) |
      flagIf(unsure & Change.Csrcs, RtpFlag.Csrcs) |
      flagIf(unsure & Change.TsStride, RtpFlag.TsStride) |
      flagIf(unsure & Change.TimeStride, RtpFlag.TimeStride),
  );
  if (hasPayloadType) out.u8(flagIf(state.padding, 0x80) | state.payloadType);
  if (unsure & Change.Csrcs) lists.write(out, CSRC_SLOT, false, 0);
  if (unsure & Change.TsStride) writeSdvl(out, state.tsStride);
  if (unsure & Change.TimeStride) writeSdvl(out, state.timeStride);
}

function readRtpFields(
  input: Reader,
  header: CompressedHeader,
  state: HeaderState,
  lists: ListReader,
): void {
  const flags = input.u8();
  const marker = flags & RtpFlag.Marker ? 1 : 0;
  if (header.bits[Field.Marker] > 0 && header.values[Field.Marker] !== marker) return input.fail();
  header.values[Field.Marker] = marker;
  header.mode = flags >> 6;
  state.extension = (flags & RtpFlag.Extension) !== 0;
  state.padding = (flags & RtpFlag.PayloadType) !== 0 && input.peek() >= 0x80;
  if (flags & RtpFlag.PayloadType) state.payloadType = input.u8() & 0x7f;
  if (flags & RtpFlag.Csrcs) state.csrcs = lists.read(input, CSRC_SLOT);
  if (flags & RtpFlag.TsStride) {
    const stride = readSdvl(input);
    if (!header.tsIsScaled) state.tsStride = stride;
  }
  if (flags & RtpFlag.TimeStride) state.timeStride = readSdvl(input);
}
