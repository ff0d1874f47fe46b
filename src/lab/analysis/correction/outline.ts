// Where the parts of a captured packet lie. Unlike `Packet`, this trusts neither length nor checksum.
import { readU16 } from '../../../packet/bytes.ts';
import { extensionSize, isIpv6Option } from '../../../packet/extensions.ts';
import { IPV4_PLAIN, Ipv4, Ipv6, Protocol, Tcp } from '../../../packet/headers.ts';
import { addressSizeAt } from '../flow-identity.ts';

export interface Outline {
  readonly v4: boolean;
  /** What follows the IP header and its options; Protocol.Fragment in any fragment. */
  readonly protocol: number;
  readonly transportAt: number;
}

/** "More fragments", and the offset. */
const FRAGMENT_BITS = 0x3fff;

/** Undefined unless `bytes` holds a whole IP header. */
export function outlineOf(bytes: Uint8Array): Outline | undefined {
  const addressSize = addressSizeAt(bytes, 0);
  if (addressSize === 0 || bytes[0] < IPV4_PLAIN) return undefined;
  const v4 = addressSize === 4;
  let protocol = bytes[v4 ? Ipv4.Protocol : Ipv6.NextHeader];
  let transportAt = v4 ? 4 * (bytes[0] & 0x0f) : Ipv6.Size;
  if (v4 && readU16(bytes, Ipv4.Flags) & FRAGMENT_BITS) protocol = Protocol.Fragment;
  while (!v4 && isIpv6Option(protocol) && transportAt + 2 <= bytes.length) {
    const size = extensionSize(protocol, bytes[transportAt + 1]);
    protocol = bytes[transportAt];
    transportAt += size;
  }
  return transportAt <= bytes.length ? { v4, protocol, transportAt } : undefined;
}

export function tcpPayloadAt(bytes: Uint8Array, tcpAt: number): number {
  return tcpAt + 4 * (bytes[tcpAt + Tcp.DataOffset] >> 4);
}

export const enum TcpFlag {
  Fin = 0x01,
  Syn = 0x02,
  Push = 0x08,
  WindowReduced = 0x80,
}
