import { formatIp } from '../../../packet/address-text.ts';
import { readU16 } from '../../../packet/bytes.ts';
import { Ipv6 } from '../../../packet/headers.ts';
import { type Ends, formatAddress } from '../address.ts';

/** After this silence a compressor begins again with full headers. */
export const IDLE_MS = 60_000;

/** One direction of a TCP connection that has a context. */
export interface TcpFlowInfo {
  cid: number;
  /** The link address of the other end. */
  neighbour: string;
  source: string;
  destination: string;
  sourcePort: number;
  destinationPort: number;
  packets: number;
  /** Its TCP headers, and what they became. */
  headerBytesIn: number;
  headerBytesOut: number;
  lastHeaderBytes: number;
  lastUsedMs: number;
}

export function newFlow(
  cid: number,
  neighbour: Uint8Array,
  ip: Uint8Array,
  tcp: Uint8Array,
): TcpFlowInfo {
  return {
    cid,
    neighbour: formatAddress(neighbour),
    source: formatIp(ip.subarray(Ipv6.Source, Ipv6.Destination)),
    destination: formatIp(ip.subarray(Ipv6.Destination, Ipv6.Size)),
    sourcePort: readU16(tcp, 0),
    destinationPort: readU16(tcp, 2),
    packets: 0,
    headerBytesIn: 0,
    headerBytesOut: 0,
    lastHeaderBytes: 0,
    lastUsedMs: 0,
  };
}

export function countHeader(flow: TcpFlowInfo, bytesIn: number, bytesOut: number): void {
  flow.packets++;
  flow.headerBytesIn += bytesIn;
  flow.headerBytesOut += flow.lastHeaderBytes = bytesOut;
}

/** What a context belongs to: both link addresses, both IPv6 addresses, and its ports or its CID. */
export function keyOf({ source, destination }: Ends, ip: Uint8Array, ...rest: number[]): string {
  const addresses = ip.subarray(Ipv6.Source, Ipv6.Size);
  return String.fromCharCode(source.length, ...source, ...destination, ...addresses, ...rest);
}

export function listed(flows: readonly { info: TcpFlowInfo; lastUsedMs: number }[]): TcpFlowInfo[] {
  return flows
    .map(({ info, lastUsedMs }) => ({ ...info, lastUsedMs }))
    .sort((a, b) => a.cid - b.cid);
}
