// What the encoder reads of the original packet.
import { readU16 } from '../../packet/bytes.ts';
import { addWords, finishChecksum, pseudoHeaderSum } from '../../packet/checksum.ts';
import { extensionSize, isIpv6Option } from '../../packet/extensions.ts';
import { etherTypeOf, Ipv4, Ipv6, isIp, Protocol, Tcp, Udp } from '../../packet/headers.ts';
import { isIpv4 } from '../../packet/ip.ts';
import { MAX_LEVELS } from '../../packet/packet.ts';
import { NO_CHECKSUM } from './coder.ts';
import type { AddressPrefix, SendSettings } from './settings.ts';

const SCTP = 132;
const DCCP = 33;
const PORTED = new Set([Protocol.Tcp, Protocol.Udp, Protocol.UdpLite, SCTP, DCCP]);
const FRAGMENT_OFFSET = 0x1fff;
const MORE_FRAGMENTS = 0x2000;

/**
 * One instance is reused, and borrows the packet until the next. Unlike `Packet` it looks through
 * options, fragments and wrong checksums, none of which may get a packet past an exclusion.
 */
export class FlowReader {
  /** The addresses of every IP header, and then also the protocol and the ports. */
  hosts = '';
  flow = '';
  isExcluded = false;
  /** Whether the ports are in another fragment. */
  lacksPorts = false;
  /** Whether inner addresses are, too. */
  lacksHosts = false;

  private bytes: Uint8Array = new Uint8Array(0);
  private end = 0;
  private ipAt = 0;
  private at = 0;
  private protocol = 0;
  private isFragment = false;
  private readonly ports: ReadonlySet<number>;
  private readonly prefixes: readonly AddressPrefix[];

  constructor(settings: SendSettings) {
    this.ports = new Set(settings.excludedPorts);
    this.prefixes = settings.excludedPrefixes ?? [];
  }

  read(bytes: Uint8Array, start: number, end: number): void {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    this.hosts = '';
    this.isExcluded = this.lacksPorts = this.isFragment = false;
    this.protocol = Protocol.Ipv4;
    for (let level = 0; level < MAX_LEVELS && !this.lacksPorts && isIp(this.protocol); level++) {
      if (!this.readIp()) break;
      while (!this.lacksPorts && this.readExtension());
    }
    const { protocol, at } = this;
    this.flow = this.hosts + String.fromCharCode(protocol);
    this.lacksHosts = this.lacksPorts && (isIp(protocol) || protocol === Protocol.Gre);
    if (this.lacksPorts) {
      this.isExcluded ||= this.ports.size > 0 || (this.lacksHosts && this.prefixes.length > 0);
    } else if (PORTED.has(protocol) && at + 4 <= end) {
      const [source, destination] = [readU16(bytes, at), readU16(bytes, at + 2)];
      this.flow += String.fromCharCode(source, destination);
      this.isExcluded ||= this.ports.has(source) || this.ports.has(destination);
    }
  }

  /** Where a compressed header repeats the packet's UDP or TCP checksum, if that is correct. */
  findChecksum(header: Uint8Array, headerLength: number): number {
    const { bytes, protocol, at, end } = this;
    const fieldAt = at + (protocol === Protocol.Tcp ? Tcp.Checksum : Udp.Checksum);
    const hasOne = protocol === Protocol.Udp || protocol === Protocol.Tcp;
    if (!hasOne || this.isFragment || fieldAt + 2 > end) return NO_CHECKSUM;
    const pseudoHeader = pseudoHeaderSum(bytes, this.ipAt, protocol, end - at);
    if (finishChecksum(addWords(pseudoHeader, bytes, at, end)) !== 0) return NO_CHECKSUM;
    for (let i = headerLength - 2; i >= 0; i--) {
      if (readU16(header, i) === readU16(bytes, fieldAt)) return i;
    }
    return NO_CHECKSUM;
  }

  private readIp(): boolean {
    const { bytes, at } = this;
    const v4 = isIpv4(bytes, at);
    if (at + (v4 ? Ipv4.Size : Ipv6.Size) > this.end || !(v4 || bytes[at] >> 4 === 6)) return false;
    const size = v4 ? 4 : 16;
    const sourceAt = at + (v4 ? Ipv4.Source : Ipv6.Source);
    this.hosts += String.fromCharCode(size);
    for (let i = 0; i < 2 * size; i += 2) {
      this.hosts += String.fromCharCode(readU16(bytes, sourceAt + i));
    }
    for (const prefix of this.prefixes) {
      if (prefix.address.length !== size) continue;
      this.isExcluded ||= covers(prefix, bytes, sourceAt) || covers(prefix, bytes, sourceAt + size);
    }
    this.ipAt = at;
    this.protocol = bytes[at + (v4 ? Ipv4.Protocol : Ipv6.NextHeader)];
    this.at += v4 ? Math.max(Ipv4.Size, 4 * (bytes[at] & 0x0f)) : Ipv6.Size;
    const flags = v4 ? readU16(bytes, at + Ipv4.Flags) : 0;
    this.isFragment ||= (flags & (MORE_FRAGMENTS | FRAGMENT_OFFSET)) !== 0;
    this.lacksPorts = (flags & FRAGMENT_OFFSET) !== 0;
    return true;
  }

  private readExtension(): boolean {
    const { bytes, at, protocol } = this;
    if (at + 4 > this.end) return false;
    if (protocol === Protocol.Gre) {
      const type = readU16(bytes, at + 2);
      if (type !== etherTypeOf(Protocol.Ipv4) && type !== etherTypeOf(Protocol.Ipv6)) return false;
      // `readIp` goes by the header's own version.
      this.protocol = Protocol.Ipv4;
      this.at += extensionSize(protocol, bytes[at]);
      return false;
    }
    if (protocol === Protocol.Fragment) {
      this.isFragment = true;
      this.lacksPorts = readU16(bytes, at + 2) >> 3 !== 0;
    } else if (protocol !== Protocol.Ah && !isIpv6Option(protocol)) {
      return false;
    }
    this.protocol = bytes[at];
    this.at += extensionSize(protocol, bytes[at + 1]);
    return true;
  }
}

function covers({ address, length }: AddressPrefix, bytes: Uint8Array, at: number): boolean {
  for (let i = 0; 8 * i < length; i++) {
    if ((address[i] ^ bytes[at + i]) >> Math.max(0, 8 * i + 8 - length) !== 0) return false;
  }
  return true;
}
