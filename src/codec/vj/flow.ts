// What a compressor knows of any flow: its key, and what it has sent.
import { formatIp } from '../../packet/address-text.ts';
import { readI32, readU16 } from '../../packet/bytes.ts';
import { addWords, pseudoHeaderSum } from '../../packet/checksum.ts';
import { Ipv4, Ipv6, Protocol, Udp } from '../../packet/headers.ts';
import { isIpv4 } from '../../packet/ip.ts';

/** Where a flow goes, by its innermost IP header. */
export interface Endpoints {
  source: string;
  destination: string;
  protocol: number;
  sourcePort?: number;
  destinationPort?: number;
  ssrc?: number;
}

/** A flow that has a context. TCP flows have CIDs of their own. */
export interface FlowInfo extends Endpoints {
  cid: number;
  packets: number;
  headerBytesIn: number;
  headerBytesOut: number;
  /** The size of the last compressed header. */
  lastHeaderBytes: number;
  lastUsedMs: number;
}

const PORTS_SIZE = 4;

/** FNV-1a, by octets or words. */
export const HASH_START = 0x811c9dc5 | 0;
export const mixHash = (hash: number, value: number): number => Math.imul(hash ^ value, 0x01000193);

/** The octets that tell the flow of one packet from others. It is reused, and borrows the packet. */
export class FlowKey {
  readonly octets: Uint8Array;
  length = 0;
  hash = 0;
  /** The hash without any SSRC. */
  headerHash = 0;

  private bytes: Uint8Array = new Uint8Array(0);
  private ipAt = 0;
  private protocol = 0;
  private transportAt = 0;
  private ssrc: number | undefined = undefined;

  constructor(capacity: number) {
    this.octets = new Uint8Array(capacity);
  }

  /** Empties the key, for a packet whose innermost IP header is at `ipAt`. */
  begin(bytes: Uint8Array, ipAt: number, protocol: number, transportAt: number): void {
    this.bytes = bytes;
    this.ipAt = ipAt;
    this.protocol = protocol;
    this.transportAt = transportAt;
    this.ssrc = undefined;
    this.length = 0;
    this.hash = this.headerHash = HASH_START;
  }

  add(octet: number): void {
    this.octets[this.length++] = octet;
    this.hash = this.headerHash = mixHash(this.hash, octet);
  }

  /** Becomes the key of a TCP connection: addresses and ports. */
  describeTcp(bytes: Uint8Array, ipAt: number, tcpAt: number): void {
    this.begin(bytes, ipAt, Protocol.Tcp, tcpAt);
    const v4 = isIpv4(bytes, ipAt);
    this.addRange(ipAt + (v4 ? Ipv4.Source : Ipv6.Source), ipAt + (v4 ? Ipv4.Size : Ipv6.Size));
    this.addRange(tcpAt, tcpAt + PORTS_SIZE);
  }

  /** Ends the key with the SSRC at `at`. */
  addSsrc(at: number): void {
    const { headerHash } = this;
    this.ssrc = readI32(this.bytes, at);
    this.addRange(at, at + 4);
    this.headerHash = headerHash;
  }

  removeSsrc(): void {
    this.ssrc = undefined;
    this.length -= 4;
    this.hash = this.headerHash;
  }

  equals(octets: Uint8Array): boolean {
    if (octets.length !== this.length) return false;
    for (let i = 0; i < octets.length; i++) if (octets[i] !== this.octets[i]) return false;
    return true;
  }

  /** All that a transport checksum sees of the addresses and ports. */
  get checksum(): number {
    const { bytes, transportAt } = this;
    const sum = pseudoHeaderSum(bytes, this.ipAt, this.protocol, 0);
    const portsEnd = transportAt + (this.hasPorts ? PORTS_SIZE : 0);
    return addWords(sum, bytes, transportAt, portsEnd) % 0xffff;
  }

  endpoints(): Endpoints {
    const { bytes, ipAt, protocol, transportAt, ssrc } = this;
    const [first, size] = isIpv4(bytes, ipAt) ? [ipAt + Ipv4.Source, 4] : [ipAt + Ipv6.Source, 16];
    return {
      source: formatIp(bytes.subarray(first, first + size)),
      destination: formatIp(bytes.subarray(first + size, first + 2 * size)),
      protocol,
      ...(this.hasPorts && {
        sourcePort: readU16(bytes, transportAt + Udp.SourcePort),
        destinationPort: readU16(bytes, transportAt + Udp.DestinationPort),
      }),
      ...(ssrc !== undefined && { ssrc: ssrc >>> 0 }),
    };
  }

  private get hasPorts(): boolean {
    return this.protocol === Protocol.Tcp || this.protocol === Protocol.Udp;
  }

  private addRange(start: number, end: number): void {
    for (let at = start; at < end; at++) this.add(this.bytes[at]);
  }
}

/** One CID of a compressor. The object serves each flow that has the CID in turn. */
export abstract class Flow {
  key: Uint8Array = new Uint8Array(0);
  hash = 0;
  headerHash = 0;
  checksum = 0;

  /** How much of the last packet its compressed header stood for. */
  headerSize = 0;
  packets = 0;
  lastUsedMs = 0;
  private headerBytesIn = 0;
  private headerBytesOut = 0;
  private lastHeaderBytes = 0;
  private endpoints!: Endpoints;

  constructor(readonly cid: number) {}

  setKey(key: FlowKey): void {
    this.key = key.octets.slice(0, key.length);
    this.hash = key.hash;
    this.headerHash = key.headerHash;
    this.checksum = key.checksum;
    this.endpoints = key.endpoints();
  }

  /** Begins to serve another flow. */
  reset(): void {
    this.packets = this.headerBytesIn = this.headerBytesOut = 0;
  }

  count(headerBytesOut: number, nowMs: number): void {
    this.packets++;
    this.headerBytesIn += this.headerSize;
    this.headerBytesOut += this.lastHeaderBytes = headerBytesOut;
    this.lastUsedMs = nowMs;
  }

  describe(): FlowInfo {
    const { cid, packets, headerBytesIn, headerBytesOut, lastHeaderBytes, lastUsedMs } = this;
    const totals = { packets, headerBytesIn, headerBytesOut, lastHeaderBytes, lastUsedMs };
    return { cid, ...this.endpoints, ...totals };
  }
}
