// The CRC of a compressed header covers the uncompressed one: first the octets that seldom change,
// whose result is kept, then the rest (RFC 3095 §5.9.2, §5.7.7, §5.8.7).
import { Esp, Ipv4, Ipv6, Protocol, Rtp, Udp } from '../../../packet/headers.ts';
import { type Crc, CRC3 } from '../encoding/crc.ts';
import { Counter, counterOf, hasGreChecksum, wireSize } from './items.ts';
import { COMPRESSED_LEVELS, type HeaderState, STALE_CRC } from './state.ts';
import type { Variant } from './variant.ts';

/** The CRC of the headers at `bytes[start]`, which `state` describes. */
export function headerCrc(
  crc: Crc,
  variant: Variant,
  state: HeaderState,
  bytes: Uint8Array,
  start: number,
): number {
  let register = crc === CRC3 ? state.staticCrc3 : state.staticCrc7;
  // Deeper levels may change with any packet, and say nothing when they do.
  if (register === STALE_CRC || state.depth > COMPRESSED_LEVELS) {
    register = staticPart(crc, variant, state, bytes, start);
    if (crc === CRC3) state.staticCrc3 = register;
    else state.staticCrc7 = register;
  }
  return dynamicPart(crc, register, variant, state, bytes, start);
}

function staticPart(
  crc: Crc,
  variant: Variant,
  state: HeaderState,
  bytes: Uint8Array,
  at: number,
): number {
  let register = crc.initial;
  for (let index = 0; index < state.depth; index++) {
    const { v4, extensions } = state.levels[index];
    if (v4) {
      register = crc.update(register, bytes, at, at + Ipv4.Length);
      register = crc.update(register, bytes, at + Ipv4.Flags, at + Ipv4.Checksum);
      register = crc.update(register, bytes, at + Ipv4.Source, (at += Ipv4.Size));
    } else {
      register = crc.update(register, bytes, at, at + Ipv6.Length);
      register = crc.update(register, bytes, at + Ipv6.NextHeader, (at += Ipv6.Size));
    }
    for (const item of extensions) {
      register = staticExtension(crc, register, item, bytes, at);
      at += wireSize(item);
    }
  }
  // The ports, or the SPI.
  if (variant.hasPorts || variant.isEsp) register = crc.update(register, bytes, at, at + 4);
  if (!variant.hasRtp) return register;
  at += Udp.Size;
  register = crc.update(register, bytes, at, at + Rtp.PayloadType);
  return crc.update(register, bytes, at + Rtp.Ssrc, at + Rtp.Size + 4 * state.csrcs.length);
}

function dynamicPart(
  crc: Crc,
  register: number,
  variant: Variant,
  state: HeaderState,
  bytes: Uint8Array,
  at: number,
): number {
  for (let index = 0; index < state.depth; index++) {
    const { v4, extensions } = state.levels[index];
    if (v4) {
      register = crc.update(register, bytes, at + Ipv4.Length, at + Ipv4.Flags);
      register = crc.update(register, bytes, at + Ipv4.Checksum, at + Ipv4.Source);
      at += Ipv4.Size;
    } else {
      register = crc.update(register, bytes, at + Ipv6.Length, at + Ipv6.NextHeader);
      at += Ipv6.Size;
    }
    for (let i = 0; i < extensions.length; i++) {
      register = dynamicExtension(crc, register, extensions[i], bytes, at);
      at += wireSize(extensions[i]);
    }
  }
  if (variant.isEsp) return crc.update(register, bytes, at + Esp.Sn, at + Esp.Size);
  if (!variant.hasPorts) return register;
  register = crc.update(register, bytes, at + Udp.Length, (at += Udp.Size));
  return variant.hasRtp
    ? crc.update(register, bytes, at + Rtp.PayloadType, at + Rtp.Ssrc)
    : register;
}

const GRE_CHECKSUM_AT = 4;

function staticExtension(
  crc: Crc,
  register: number,
  item: Uint8Array,
  bytes: Uint8Array,
  at: number,
): number {
  if (item[0] === Protocol.Ah || item[0] === Protocol.Esp) return register;
  const end = at + wireSize(item) - (counterOf(item) === Counter.Gre ? 4 : 0);
  if (!hasGreChecksum(item)) return crc.update(register, bytes, at, end);
  register = crc.update(register, bytes, at, at + GRE_CHECKSUM_AT);
  return crc.update(register, bytes, at + GRE_CHECKSUM_AT + 2, end);
}

function dynamicExtension(
  crc: Crc,
  register: number,
  item: Uint8Array,
  bytes: Uint8Array,
  at: number,
): number {
  const end = at + wireSize(item);
  if (item[0] === Protocol.Ah || item[0] === Protocol.Esp) {
    return crc.update(register, bytes, at, end);
  }
  if (hasGreChecksum(item)) {
    register = crc.update(register, bytes, at + GRE_CHECKSUM_AT, at + GRE_CHECKSUM_AT + 2);
  }
  return counterOf(item) === Counter.Gre ? crc.update(register, bytes, end - 4, end) : register;
}
