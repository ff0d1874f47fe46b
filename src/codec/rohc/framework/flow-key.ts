import { formatIp } from '../../../packet/address-text.ts';
import { readI32, writeI32 } from '../../../packet/bytes.ts';
import { Ipv4, Ipv6, Protocol, Rtp, Udp } from '../../../packet/headers.ts';
import { flowLabelOf, isIpv4 } from '../../../packet/ip.ts';
import { MAX_LEVELS, type Packet } from '../../../packet/packet.ts';
import type { Endpoints } from '../../scheme.ts';
import { Stack } from './profile.ts';

const WORDS_PER_LEVEL = 9;
const IPV6 = 1 << 28;
const GOLDEN_RATIO = 0x9e3779b1 | 0;

/** So that a sender cannot choose flows that share a bucket, each compressor hashes in its own way. */
export class FlowHash {
  /** Odd, once seeded. */
  private multiplier = 0;
  /** After the two words that all keys of `ofIpv4Tcp` begin with. */
  private ipv4TcpStart = 0;

  /** Takes the time of the first packet: an engine without I/O has no other secret. */
  seed(nowMs: number): void {
    if (this.multiplier !== 0) return;
    this.multiplier = GOLDEN_RATIO;
    this.multiplier = this.mix(this.mix(1, nowMs | 0), ((nowMs % 1) * 2 ** 32) | 0) | 1;
    this.ipv4TcpStart = this.mix((1 << 8) | Stack.Tcp, Protocol.Tcp);
  }

  /** After one multiplication, a flipped top bit could be undone by the next word, whatever the seed. */
  mix(hash: number, word: number): number {
    const once = Math.imul(hash ^ word, GOLDEN_RATIO);
    const twice = Math.imul(once ^ (once >>> 15), this.multiplier);
    return twice ^ (twice >>> 15);
  }

  /** The hash that the words of a key would have, were it that of another stack. */
  ofKeyUnder(stack: Stack, words: readonly number[]): number {
    let hash = (words[0] & ~0xff) | stack;
    for (let i = 1; i < words.length; i++) hash = this.mix(hash, words[i]);
    return hash;
  }

  /** The hash of the key of the TCP packet at `at`, if it has one IPv4 header without options. */
  ofIpv4Tcp(view: DataView, at: number): number {
    const ofSource = this.mix(this.ipv4TcpStart, view.getInt32(at + Ipv4.Source));
    const ofAddresses = this.mix(ofSource, view.getInt32(at + Ipv4.Destination));
    return this.mix(ofAddresses, view.getInt32(at + Ipv4.Size));
  }

  /** The same for one IPv6 header, whose addresses the ports follow. */
  ofIpv6Tcp(view: DataView, at: number): number {
    const flowLabel = view.getInt32(at) & 0xfffff;
    let hash = this.mix((1 << 8) | Stack.Tcp, IPV6 | (flowLabel << 8) | Protocol.Tcp);
    for (let i = Ipv6.Source; i <= Ipv6.Size; i += 4) hash = this.mix(hash, view.getInt32(at + i));
    return hash;
  }
}

/** The fields that define a flow, which are those of its static chain, as words and their hash. */
export class FlowKey {
  readonly words = new Int32Array(3 + MAX_LEVELS * WORDS_PER_LEVEL);
  length = 0;
  hash = 0;

  constructor(private readonly hasher: FlowHash) {}

  /** Becomes the key of `packet` under the profile for `stack`. */
  describe(packet: Packet, stack: Stack): void {
    const { bytes, transportAt } = packet;
    const levels = stack === Stack.None ? 0 : packet.levels;
    this.words[0] = this.hash = (levels << 8) | stack;
    this.length = 1;
    if (levels === 0) return;
    for (let level = 0; level < levels; level++) {
      this.addLevel(bytes, packet.ipAt[level], packet.protocols[level]);
    }
    // The ports, or the SPI.
    if (stack !== Stack.Ip) this.add(readI32(bytes, transportAt));
    if (stack === Stack.Rtp || stack === Stack.RtpUdpLite) {
      this.add(readI32(bytes, transportAt + Udp.Size + Rtp.Ssrc));
    }
  }

  /** As a plain array, which is quicker to make than a typed one and takes less memory. */
  copy(): number[] {
    const words = new Array<number>(this.length);
    for (let i = 0; i < words.length; i++) words[i] = this.words[i];
    return words;
  }

  equals(words: readonly number[]): boolean {
    if (words.length !== this.length) return false;
    for (let i = 0; i < words.length; i++) if (words[i] !== this.words[i]) return false;
    return true;
  }

  private addLevel(bytes: Uint8Array, at: number, protocol: number): void {
    if (isIpv4(bytes, at)) {
      this.add(protocol);
      this.add(readI32(bytes, at + Ipv4.Source));
      this.add(readI32(bytes, at + Ipv4.Destination));
    } else {
      this.add(IPV6 | (flowLabelOf(bytes, at) << 8) | protocol);
      for (let i = Ipv6.Source; i < Ipv6.Size; i += 4) this.add(readI32(bytes, at + i));
    }
  }

  private add(word: number): void {
    this.words[this.length++] = word;
    this.hash = this.hasher.mix(this.hash, word);
  }
}

export function describeKey(words: readonly number[]): Endpoints {
  const endpoints: Endpoints = {};
  let at = 1;
  const takeAddress = (size: number): string => {
    const address = new Uint8Array(size);
    for (let i = 0; i < size; i += 4) writeI32(address, i, words[at++]);
    return formatIp(address);
  };
  for (let level = words[0] >> 8; level > 0; level--) {
    const first = words[at++];
    endpoints.source = takeAddress(first & IPV6 ? 16 : 4);
    endpoints.destination = takeAddress(first & IPV6 ? 16 : 4);
    endpoints.protocol = first & 0xff;
  }
  if (at === words.length) return endpoints;
  if ((words[0] & 0xff) === Stack.Esp) return { ...endpoints, spi: words[at] >>> 0 };
  endpoints.sourcePort = words[at] >>> 16;
  endpoints.destinationPort = words[at] & 0xffff;
  if (++at < words.length) endpoints.ssrc = words[at] >>> 0;
  return endpoints;
}
