// The static and dynamic chains of IR and IR-DYN (RFC 3095 §5.7.7, RFC 3843 §3, RFC 4019 §5.2).
//
//            static                                      dynamic
//   IPv4     4:4 0:4  protocol  addresses                TOS  TTL  ID  DF RND NBO SID 0:4  list
//   IPv6     6:4 flow label:20  next header  addresses   class  hop limit  list
//   UDP      ports                                       [coverage]  checksum
//   RTP      SSRC                                        V P RX CC  M PT  SN  TS  list
//                                                        [0:3 X mode:2 TIS TSS  [TS_STRIDE] [TIME_STRIDE]]
//   ESP      SPI                                         SN
//
// A sequence number that the compressor generates ends the dynamic chain.
import { isIp, Protocol, RtpFlag } from '../../../packet/headers.ts';
import { MAX_LEVELS } from '../../../packet/packet.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { readSdvl, writeSdvl } from '../encoding/sdvl.ts';
import { ABSENT } from '../feedback.ts';
import type { ModeId } from '../options.ts';
import type { ListReader } from './list-reader.ts';
import { CSRC_SLOT, type ListWriters } from './list-writer.ts';
import type { HeaderState, IpLevel } from './state.ts';
import type { Variant } from './variant.ts';

/** In the version: this IP header ends the chain, whatever follows it (RFC 3843 §3.1). */
const ENDS_CHAIN = 0x80;

const enum Ipv4Flag {
  Df = 0x80,
  Rnd = 0x40,
  Nbo = 0x20,
  Sid = 0x10,
}

/** In the place of RTP's X bit: the optional flags are present. */
const RX = 0x10;

const enum RxFlag {
  Extension = 0x10,
  TimeStride = 0x02,
  TsStride = 0x01,
}

export function writeStaticChain(out: Writer, variant: Variant, state: HeaderState): void {
  for (let index = 0; index < state.depth; index++) {
    const level = state.levels[index];
    const endsChain = index === state.depth - 1 && isIp(level.protocol) ? ENDS_CHAIN : 0;
    out.u8(endsChain | (level.v4 ? 0x40 : 0x60 | (level.flowLabel >> 16)));
    if (!level.v4) out.u16(level.flowLabel);
    out.u8(level.protocol);
    out.copy(level.addresses, 0, level.addressOctets);
  }
  if (variant.hasPorts || variant.isEsp) out.i32(state.ports);
  if (variant.hasRtp) out.i32(state.ssrc);
}

/** @param rohcLib whether an inner IP header may be of another version than the outer announces */
export function readStaticChain(
  input: Reader,
  variant: Variant,
  state: HeaderState,
  rohcLib: boolean,
): void {
  let expected = ABSENT;
  for (let index = 0; ; index++) {
    const first = input.u8();
    const version = (first & ~ENDS_CHAIN) >> 4;
    const type = version === 4 ? Protocol.Ipv4 : Protocol.Ipv6;
    if ((version !== 4 && version !== 6) || index === MAX_LEVELS) return input.fail();
    if (index > 0 && type !== expected && !rohcLib) return input.fail();
    const level = state.levelAt(index);
    level.v4 = version === 4;
    level.flowLabel = level.v4 ? 0 : ((first & 0x0f) << 16) | input.u16();
    expected = level.protocol = input.u8();
    input.copyTo(level.addresses, 0, level.addressOctets);
    if (first & ENDS_CHAIN || !isIp(expected)) break;
  }
  if (!endsAsProfile(variant, expected)) return input.fail();
  state.ports = variant.hasPorts || variant.isEsp ? input.i32() : 0;
  state.ssrc = variant.hasRtp ? input.i32() : 0;
}

/** Whether the innermost IP header of a chain may be followed by `protocol`. */
export function endsAsProfile(variant: Variant, protocol: number): boolean {
  if (variant.hasPorts) return protocol === (variant.isLite ? Protocol.UdpLite : Protocol.Udp);
  return !variant.isEsp || protocol === Protocol.Esp;
}

/** @param withTimeStride whether the far end knows TIME_STRIDE, which rohc-lib does not */
export function writeDynamicChain(
  out: Writer,
  variant: Variant,
  state: HeaderState,
  lists: ListWriters,
  mode: ModeId,
  withTimeStride: boolean,
): void {
  for (let index = 0; index < state.depth; index++) {
    writeDynamicLevel(out, state.levels[index], index, lists);
  }
  if (variant.isLite) out.u16(state.coverage);
  if (variant.hasPorts) out.u16(state.checksum);
  if (variant.isEsp) return out.i32(state.sn);
  if (!variant.hasRtp) return out.u16(state.sn);

  out.u8(RtpFlag.Version2 | (state.padding ? RtpFlag.Padding : 0) | RX | state.csrcs.length);
  out.u8((state.marker ? 0x80 : 0) | state.payloadType);
  out.u16(state.sn);
  out.i32(state.ts);
  lists.write(out, CSRC_SLOT, true, 0);
  // The stride always goes, because an IR leaves what it omits as the CID's last flow had it.
  const strides = RxFlag.TsStride | (withTimeStride ? RxFlag.TimeStride : 0);
  out.u8((state.extension ? RxFlag.Extension : 0) | (mode << 2) | strides);
  writeSdvl(out, state.tsStride);
  if (withTimeStride) writeSdvl(out, state.timeStride);
}

/** Returns the Mode field, or ABSENT. */
export function readDynamicChain(
  input: Reader,
  variant: Variant,
  state: HeaderState,
  lists: ListReader,
): number {
  for (let index = 0; index < state.depth; index++) {
    readDynamicLevel(input, state.levels[index], index, lists);
  }
  if (variant.isLite) state.coverage = input.u16();
  if (variant.hasPorts) state.checksum = input.u16();
  state.hasChecksum = variant.isLite || (variant.hasPorts && state.checksum !== 0);
  if (variant.hasRtp) return readDynamicRtp(input, state, lists);
  state.sn = variant.isEsp ? input.i32() : input.u16();
  return ABSENT;
}

function readDynamicRtp(input: Reader, state: HeaderState, lists: ListReader): number {
  const first = input.u8();
  if ((first & 0xc0) !== RtpFlag.Version2) input.fail();
  state.padding = (first & RtpFlag.Padding) !== 0;
  state.marker = input.peek() >= 0x80;
  state.payloadType = input.u8() & 0x7f;
  state.sn = input.u16();
  state.ts = input.i32();
  state.csrcs = lists.readInChain(input, CSRC_SLOT, state.csrcs);
  const flags = first & RX ? input.u8() : 0;
  state.extension = (flags & RxFlag.Extension) !== 0;
  if (flags & RxFlag.TsStride) state.tsStride = readSdvl(input);
  if (flags & RxFlag.TimeStride) state.timeStride = readSdvl(input);
  return first & RX ? (flags >> 2) & 3 : ABSENT;
}

export function writeDynamicLevel(
  out: Writer,
  level: IpLevel,
  index: number,
  lists: ListWriters,
): void {
  out.u8(level.tos);
  out.u8(level.ttl);
  if (level.v4) {
    out.u16(level.id);
    out.u8(
      (level.df ? Ipv4Flag.Df : 0) |
        (level.rnd ? Ipv4Flag.Rnd : 0) |
        (level.nbo ? Ipv4Flag.Nbo : 0) |
        (level.sid ? Ipv4Flag.Sid : 0),
    );
  }
  lists.write(out, index, true, level.protocol);
}

export function readDynamicLevel(
  input: Reader,
  level: IpLevel,
  index: number,
  lists: ListReader,
): void {
  level.tos = input.u8();
  level.ttl = input.u8();
  if (level.v4) {
    level.id = input.u16();
    const flags = input.u8();
    level.df = (flags & Ipv4Flag.Df) !== 0;
    level.rnd = (flags & Ipv4Flag.Rnd) !== 0;
    level.nbo = (flags & Ipv4Flag.Nbo) !== 0;
    level.sid = (flags & Ipv4Flag.Sid) !== 0;
  }
  level.extensions = lists.readInChain(input, index, level.extensions);
}
