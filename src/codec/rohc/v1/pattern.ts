// Describes a context to the fast path for steady flows (see ../steady/pattern.ts).
import {
  DONT_FRAGMENT,
  IPV4_PLAIN,
  Ipv4,
  Ipv6,
  Protocol,
  Rtp,
  RtpFlag,
  Udp,
} from '../../../packet/headers.ts';
import { CRC3, CRC7 } from '../encoding/crc.ts';
import { ipIdOffset } from '../encoding/ip-id.ts';
import { type Pattern, Trait } from '../steady/pattern.ts';
import { headerCrc } from './header-crc.ts';
import { rebuildHeaders } from './rebuild.ts';
import { type HeaderState, type IpLevel, STALE_CRC } from './state.ts';
import type { Variant } from './variant.ts';

const scratch = new Uint8Array(Ipv6.Size + Udp.Size + Rtp.Size);

/** Whether the headers are of the few shapes that the fast path knows. */
export function hasPlainShape(variant: Variant, state: HeaderState): boolean {
  const level = state.levels[0];
  return (
    variant.hasPorts &&
    !variant.isLite &&
    state.depth === 1 &&
    level.protocol === Protocol.Udp &&
    level.extensions.length === 0 &&
    (!level.hasSequentialId || level.nbo) &&
    (!variant.hasRtp || state.csrcs.length === 0)
  );
}

/** Sets all of `pattern` that does not move from packet to packet; the rest must be set already. */
export function describePattern(
  variant: Variant,
  state: HeaderState,
  reliable: boolean,
  pattern: Pattern,
): void {
  const level = state.levels[0];
  pattern.traits =
    Trait.Active |
    (level.v4 ? 0 : Trait.Ipv6) |
    (variant.hasRtp ? Trait.Rtp : 0) |
    (reliable ? Trait.Reliable : 0) |
    (state.hasChecksum ? Trait.HasChecksum : 0) |
    (level.hasSequentialId ? Trait.IdRises : 0) |
    (level.v4 && level.rnd ? Trait.IdIsSent : 0);
  pattern.firstWord = level.v4
    ? (IPV4_PLAIN << 8) | level.tos
    : (6 << 28) | (level.tos << 20) | level.flowLabel;
  pattern.secondWord = level.v4
    ? (level.df ? DONT_FRAGMENT << 24 : 0) | (level.ttl << 8) | Protocol.Udp
    : (Protocol.Udp << 8) | level.ttl;
  pattern.addresses = level.addresses;
  pattern.ports = state.ports;
  const rtpFlags =
    (state.padding ? RtpFlag.Padding : 0) | (state.extension ? RtpFlag.Extension : 0);
  pattern.rtpWord = ((RtpFlag.Version2 | rtpFlags) << 8) | state.payloadType;
  pattern.ssrc = state.ssrc;
  pattern.tsStride = variant.hasRtp ? state.tsStride : 0;
  if (state.patternCrcs === STALE_CRC) state.patternCrcs = crcsOfPattern(variant, state);
  pattern.crc = reliable ? state.patternCrcs >> 8 : state.patternCrcs & 0xff;
  if (reliable) describeR1(variant, level, pattern);
}

/** R-1, or with RTP R-1-ID, as formats.ts draws them. RTP's plain R-1 has a timestamp, which moves. */
function describeR1(variant: Variant, level: IpLevel, pattern: Pattern): void {
  if (variant.hasRtp && !level.takesIdBits) return;
  const offset = level.hasSequentialId ? ipIdOffset(pattern.id, false, pattern.sn) : 0;
  // The X bit, the IP-ID bits beside it, and the flags of an extension 3 that has only an SN.
  const x = variant.hasRtp ? 0x40 : 0x80;
  const flags = variant.hasRtp ? 0xe8 : 0xf8;
  const idMask = variant.hasRtp ? 0x1f : 0x7f;
  const withExtension0 = ((x | ((offset >> 3) & idMask)) << 8) | (offset & 7);
  pattern.r1Octets = ((x | (offset & idMask)) << 24) | (flags << 16) | withExtension0;
  pattern.traits |= Trait.KnowsR1;
}

/** The CRC-7 in the high octet, and the CRC-3 in the low. */
function crcsOfPattern(variant: Variant, state: HeaderState): number {
  rebuildHeaders(variant, state, scratch, 0, 0, 0);
  const { v4 } = state.levels[0];
  const udpAt = v4 ? Ipv4.Size : Ipv6.Size;
  const rtpAt = udpAt + Udp.Size;
  if (v4) scratch.fill(0, Ipv4.Length, Ipv4.Flags).fill(0, Ipv4.Checksum, Ipv4.Source);
  else scratch.fill(0, Ipv6.Length, Ipv6.NextHeader);
  scratch.fill(0, udpAt + Udp.Length, rtpAt).fill(0, rtpAt + Rtp.Sn, rtpAt + Rtp.Ssrc);
  scratch[rtpAt + Rtp.PayloadType] = state.payloadType;
  const crc7 = headerCrc(CRC7, variant, state, scratch, 0);
  return (crc7 << 8) | headerCrc(CRC3, variant, state, scratch, 0);
}

/** Sets the moving fields of `state` to those of the packet `back` before the pattern's last. */
export function rewind(state: HeaderState, pattern: Pattern, back: number): void {
  const level = state.levels[0];
  state.sn = (pattern.sn - back) | 0;
  if (pattern.traits & Trait.Rtp) state.ts = (pattern.ts - Math.imul(back, state.tsStride)) | 0;
  if (level.v4)
    level.id = pattern.traits & Trait.IdRises ? (pattern.id - back) & 0xffff : pattern.id;
}
