// Writes the uncompressed headers that a state describes.
import { copyBytes, writeI32, writeU16 } from '../../../packet/bytes.ts';
import {
  DONT_FRAGMENT,
  Esp,
  IPV4_PLAIN,
  Ipv4,
  Ipv6,
  Protocol,
  Rtp,
  RtpFlag,
  Udp,
} from '../../../packet/headers.ts';
import { ipv4Checksum } from '../../../packet/ip.ts';
import { fromItem, wireSize } from './items.ts';
import type { HeaderState, IpLevel } from './state.ts';
import type { Variant } from './variant.ts';

/**
 * Writes them at `bytes[at]`, for a packet that ends at `end`, and returns where the innermost IP
 * header is.
 * @param espTrailer the octets at the end that belong to null ESP, and not to what is inside it
 */
export function rebuildHeaders(
  variant: Variant,
  state: HeaderState,
  bytes: Uint8Array,
  at: number,
  end: number,
  espTrailer: number,
): number {
  let ipAt = at;
  for (let index = 0; index < state.depth; index++) {
    const level = state.levels[index];
    const { extensions } = level;
    ipAt = at;
    at = level.v4 ? writeIpv4(level, bytes, at, end) : writeIpv6(level, bytes, at, end);
    for (let i = 0; i < extensions.length; i++) {
      fromItem(extensions[i], typeAt(level, i + 1), bytes, at);
      at += wireSize(extensions[i]);
      if (extensions[i][0] === Protocol.Esp) end -= espTrailer;
    }
  }
  if (variant.hasPorts) {
    writeI32(bytes, at, state.ports);
    writeU16(bytes, at + Udp.Length, variant.isLite ? state.coverage : end - at);
    writeU16(bytes, at + Udp.Checksum, state.checksum);
    if (variant.hasRtp) writeRtp(state, bytes, at + Udp.Size);
  } else if (variant.isEsp) {
    writeI32(bytes, at + Esp.Spi, state.ports);
    writeI32(bytes, at + Esp.Sn, state.sn);
  }
  return ipAt;
}

/** The type of the header at this position after a level's IP header. */
export function typeAt({ extensions, protocol }: IpLevel, position: number): number {
  return position < extensions.length ? extensions[position][0] : protocol;
}

function writeIpv4(level: IpLevel, bytes: Uint8Array, at: number, end: number): number {
  bytes[at] = IPV4_PLAIN;
  bytes[at + Ipv4.Tos] = level.tos;
  writeU16(bytes, at + Ipv4.Length, end - at);
  writeU16(bytes, at + Ipv4.Id, level.id);
  writeU16(bytes, at + Ipv4.Flags, level.df ? DONT_FRAGMENT << 8 : 0);
  bytes[at + Ipv4.Ttl] = level.ttl;
  bytes[at + Ipv4.Protocol] = typeAt(level, 0);
  copyBytes(level.addresses, 0, 8, bytes, at + Ipv4.Source);
  writeU16(bytes, at + Ipv4.Checksum, ipv4Checksum(bytes, at));
  return at + Ipv4.Size;
}

function writeIpv6(level: IpLevel, bytes: Uint8Array, at: number, end: number): number {
  writeI32(bytes, at, (6 << 28) | (level.tos << 20) | level.flowLabel);
  writeU16(bytes, at + Ipv6.Length, end - at - Ipv6.Size);
  bytes[at + Ipv6.NextHeader] = typeAt(level, 0);
  bytes[at + Ipv6.HopLimit] = level.ttl;
  copyBytes(level.addresses, 0, 32, bytes, at + Ipv6.Source);
  return at + Ipv6.Size;
}

function writeRtp(state: HeaderState, bytes: Uint8Array, at: number): void {
  const { csrcs } = state;
  bytes[at + Rtp.Flags] =
    RtpFlag.Version2 |
    (state.padding ? RtpFlag.Padding : 0) |
    (state.extension ? RtpFlag.Extension : 0) |
    csrcs.length;
  bytes[at + Rtp.PayloadType] = (state.marker ? 0x80 : 0) | state.payloadType;
  writeU16(bytes, at + Rtp.Sn, state.sn);
  writeI32(bytes, at + Rtp.Ts, state.ts);
  writeI32(bytes, at + Rtp.Ssrc, state.ssrc);
  for (let i = 0; i < csrcs.length; i++) copyBytes(csrcs[i], 0, 4, bytes, at + Rtp.Size + 4 * i);
}
