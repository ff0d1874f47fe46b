// A flow as users know it: one protocol, one way between two addresses and ports. The engine's flows
// are others: it tells RTP streams apart, and lumps together all that it does not compress.
import { compareFields } from '../../capture/layers/cursor.ts';
import { formatIp } from '../../packet/address-text.ts';
import { readU16 } from '../../packet/bytes.ts';
import { Ipv4, Ipv6, Protocol } from '../../packet/headers.ts';
import { isIpv4 } from '../../packet/ip.ts';
import type { Packet } from '../../packet/packet.ts';

/** By the innermost IP header. Fragments have no ports, and what is not IP has no addresses. */
export interface Endpoints {
  readonly protocol: string;
  readonly source?: string;
  readonly sourcePort?: number;
  readonly destination?: string;
  readonly destinationPort?: number;
}

const PROTOCOL_NAMES: Partial<Record<number, string>> = {
  1: 'ICMP',
  2: 'IGMP',
  [Protocol.Tcp]: 'TCP',
  [Protocol.Udp]: 'UDP',
  [Protocol.Fragment]: 'fragment',
  [Protocol.Gre]: 'GRE',
  [Protocol.Esp]: 'ESP',
  [Protocol.Ah]: 'AH',
  58: 'ICMPv6',
  89: 'OSPF',
  103: 'PIM',
  112: 'VRRP',
  132: 'SCTP',
  [Protocol.UdpLite]: 'UDP-Lite',
};

const PORT_SIZE = 2;

export function hasPorts({ levels, protocol, transportAt, transportEnd }: Packet): boolean {
  const ported =
    protocol === Protocol.Udp || protocol === Protocol.Tcp || protocol === Protocol.UdpLite;
  return levels > 0 && ported && transportEnd - transportAt >= 2 * PORT_SIZE;
}

/** The size of the addresses in the IP header at `at`, or 0 if there is no such header. */
export function addressSizeAt(bytes: Uint8Array, at: number): number {
  if (isIpv4(bytes, at)) return bytes.length - at >= Ipv4.Size ? 4 : 0;
  return bytes[at] >> 4 === 6 && bytes.length - at >= Ipv6.Size ? 16 : 0;
}

/** Reused for each packet: `protocol | source | destination | ports`. */
export class FlowIdentity {
  private readonly fields = Buffer.alloc(1 + 2 * 16 + 2 * PORT_SIZE);
  private length = 0;
  private addressSize = 0;

  read(packet: Packet): void {
    const { bytes, levels } = packet;
    const ipAt = levels > 0 ? packet.ipAt[levels - 1] : 0;
    const size = (this.addressSize = addressSizeAt(bytes, ipAt));
    this.length = 0;
    if (size === 0) return;
    const outerProtocol = bytes[size === 4 ? Ipv4.Protocol : Ipv6.NextHeader];
    this.fields[this.length++] = levels > 0 ? packet.protocol : outerProtocol;
    this.append(bytes, ipAt + (size === 4 ? Ipv4.Source : Ipv6.Source), 2 * size);
    if (hasPorts(packet)) this.append(bytes, packet.transportAt, 2 * PORT_SIZE);
  }

  get key(): string {
    return this.fields.toString('latin1', 0, this.length);
  }

  /** Has one sign for a flow, and the other for the flow that answers it. */
  get heading(): number {
    const { fields, addressSize: size } = this;
    const portsAt = 1 + 2 * size;
    const byAddress = compareFields(fields, 1, 1 + size, size);
    if (byAddress !== 0 || this.length <= portsAt) return byAddress;
    return compareFields(fields, portsAt, portsAt + PORT_SIZE, PORT_SIZE);
  }

  private append(bytes: Uint8Array, at: number, size: number): void {
    for (let i = 0; i < size; i++) this.fields[this.length++] = bytes[at + i];
  }
}

function addressSizeIn(key: string): number {
  return key.length > 2 * 16 ? 16 : 4;
}

/** The source and the destination, as keys. */
export function hostsOf(key: string): [string, string] {
  const size = addressSizeIn(key);
  return [key.slice(1, 1 + size), key.slice(1 + size, 1 + 2 * size)];
}

/** The key of the flow that answers. */
export function reverseOf(key: string): string {
  const [source, destination] = hostsOf(key);
  const ports = key.slice(1 + 2 * source.length);
  return (
    key.slice(0, 1) + destination + source + ports.slice(PORT_SIZE) + ports.slice(0, PORT_SIZE)
  );
}

export function endpointsOf(key: string): Endpoints {
  if (key === '') return { protocol: 'not IP' };
  const fields = Buffer.from(key, 'latin1');
  const size = addressSizeIn(key);
  const portsAt = 1 + 2 * size;
  const portAt = (at: number): number | undefined =>
    at < fields.length ? readU16(fields, at) : undefined;
  return {
    protocol: PROTOCOL_NAMES[fields[0]] ?? `IP ${fields[0]}`,
    source: formatIp(fields.subarray(1, 1 + size)),
    sourcePort: portAt(portsAt),
    destination: formatIp(fields.subarray(1 + size, portsAt)),
    destinationPort: portAt(portsAt + PORT_SIZE),
  };
}
