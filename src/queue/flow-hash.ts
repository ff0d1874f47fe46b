import { readU16 } from '../packet/bytes.ts';
import { Ipv4, Ipv6, Protocol } from '../packet/headers.ts';

/** RFC 8290 §5.2.5. */
const FLOW_QUEUES = 1024;

const PORTS_LENGTH = 4;
/** More Fragments, and the offset. */
const FRAGMENT_BITS = 0x3fff;

/** These begin with two ports, or with an SPI. */
const WITH_PORTS: readonly number[] = [Protocol.Tcp, Protocol.Udp, Protocol.UdpLite, Protocol.Esp];

/** The queue of an IP packet's flow; 0 for what is not IP. The salt keeps collisions a secret. */
export function flowQueueOf(salt: number, bytes: Uint8Array, start: number, end: number): number {
  const version = bytes[start] >> 4;
  const isIpv4 = version === 4;
  const addressesEnd = start + (isIpv4 ? Ipv4.Size : Ipv6.Size);
  if (!(isIpv4 || version === 6) || addressesEnd > end) return 0;
  const protocol = bytes[start + (isIpv4 ? Ipv4.Protocol : Ipv6.NextHeader)];
  const portsAt = isIpv4 ? start + 4 * (bytes[start] & 0x0f) : addressesEnd;
  const isFragment = isIpv4 && (readU16(bytes, start + Ipv4.Flags) & FRAGMENT_BITS) !== 0;
  let hash = mix(
    salt ^ protocol,
    bytes,
    start + (isIpv4 ? Ipv4.Source : Ipv6.Source),
    addressesEnd,
  );
  if (WITH_PORTS.includes(protocol) && !isFragment && portsAt + PORTS_LENGTH <= end) {
    hash = mix(hash, bytes, portsAt, portsAt + PORTS_LENGTH);
  }
  return (Math.imul(hash, 0x9e3779b1) >>> 16) % FLOW_QUEUES;
}

function mix(hash: number, bytes: Uint8Array, start: number, end: number): number {
  for (let at = start; at < end; at += 2) {
    hash = Math.imul(hash ^ readU16(bytes, at), 0x85ebca6b);
    hash ^= hash >>> 15;
  }
  return hash;
}
