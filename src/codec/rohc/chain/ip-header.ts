// One IPv4 or IPv6 header, and its items in each chain (RFC 6846 §8.2, RFC 5225 §6.8.2.4).
//
//   static      0 I 000000    protocol  addresses             I: innermost; RFC 5225 only
//               1 I 0 fl_enc  next header  addresses          fl_enc: 00000, or 1 and 20 bits
//   dynamic     000 RR D BB   TOS  TTL  [IP-ID]  [MSN]        RR, MSN: the endpoint of 0x0104
//               TC  hop limit  [000000 RR  MSN]               D: DF, BB: IP-ID behaviour
//   irregular   [IP-ID]  [TOS]  [TTL]
//   replicate   0000 BB T D   TOS  [IP-ID]  [TTL, if T]       RFC 6846 only
//               TC  000 fl_enc
import { readI32, readU16, writeI32, writeU16 } from '../../../packet/bytes.ts';
import { finishChecksum } from '../../../packet/checksum.ts';
import { DONT_FRAGMENT, IPV4_PLAIN, Ipv4, Ipv6 } from '../../../packet/headers.ts';
import { flowLabelOf, isIpv4, tosOf, ttlOf } from '../../../packet/ip.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { IpIdBehavior } from '../encoding/ip-id.ts';
import { IpChange } from './changes.ts';

export const enum StaticFlag {
  Ipv6 = 0x80,
  Innermost = 0x40,
  FlowLabel = 0x10,
}

const ECN_BITS = 0x03;

/** Where the words of both addresses lie, from the start of the source. */
const IPV4_ADDRESS_WORDS = [0, 4];
const IPV6_ADDRESS_WORDS = [0, 4, 8, 12, 16, 20, 24, 28];
const addressWords = (v4: boolean): number[] => (v4 ? IPV4_ADDRESS_WORDS : IPV6_ADDRESS_WORDS);

/** The control fields that profile 0x0104 puts in the dynamic item of its innermost header. */
export interface Endpoint {
  msn: number;
  reorderRatio: number;
}

export class IpHeader {
  /** The type of service or traffic class: DSCP and ECN. */
  tos = 0;
  ttl = 0;
  /** 0 or 1. It and `id` stay 0 in IPv6. */
  df = 0;
  id = 0;
  /** `Constant` is zero. Always `Random` in IPv6, where nothing is sent for it. */
  behavior = IpIdBehavior.Random;

  readonly size: number;
  flowLabel = 0;
  /** For the IPv4 checksum. */
  readonly addressSum: number;

  private committed = 0;
  private committedId = 0;

  /** @param addresses as 32-bit words, in a plain array: a typed one would take three times the memory */
  private constructor(
    readonly v4: boolean,
    readonly addresses: readonly number[],
    /** The type of the header after it, which may be an extension header. */
    public next: number,
  ) {
    this.size = v4 ? Ipv4.Size : Ipv6.Size;
    this.addressSum = addresses.reduce((sum, word) => sum + (word >>> 16) + (word & 0xffff), 0);
  }

  static at(bytes: Uint8Array, at: number): IpHeader {
    const v4 = isIpv4(bytes, at);
    const sourceAt = at + (v4 ? Ipv4.Source : Ipv6.Source);
    const addresses = addressWords(v4).map((offset) => readI32(bytes, sourceAt + offset));
    const header = new IpHeader(v4, addresses, nextHeaderOf(bytes, at));
    if (!v4) header.flowLabel = flowLabelOf(bytes, at);
    header.take(bytes, at);
    return header;
  }

  /** @param first the item's first octet, which has been read, less any innermost flag */
  static fromStatic(first: number, input: Reader): IpHeader {
    const v4 = (first & StaticFlag.Ipv6) === 0;
    if (v4 && first !== 0) input.fail();
    const flowLabel = v4 ? 0 : readFlowLabel(first & ~StaticFlag.Ipv6, input);
    const next = input.u8();
    const addresses = addressWords(v4).map(() => input.i32());
    const header = new IpHeader(v4, addresses, next);
    header.flowLabel = flowLabel;
    return header;
  }

  /** Whether the IP-ID follows the MSN, so that base headers carry it. */
  get isSequential(): boolean {
    return this.behavior <= IpIdBehavior.Swapped;
  }

  /** Takes the dynamic fields of the header at `at`, and returns the `IpChange`s among them. */
  take(bytes: Uint8Array, at: number): number {
    const tos = tosOf(bytes, at);
    const ttl = ttlOf(bytes, at);
    let changes = ttl === this.ttl ? 0 : IpChange.Ttl;
    if (((tos ^ this.tos) & ECN_BITS) !== 0) changes |= IpChange.Ecn;
    if (((tos ^ this.tos) & ~ECN_BITS) !== 0) changes |= IpChange.Dscp;
    this.tos = tos;
    this.ttl = ttl;
    if (!this.v4) return changes;

    const df = bytes[at + Ipv4.Flags] & DONT_FRAGMENT ? 1 : 0;
    if (df !== this.df) changes |= IpChange.Df;
    this.df = df;
    this.id = readU16(bytes, at + Ipv4.Id);
    return changes;
  }

  /** @param length of the packet that it begins */
  build(bytes: Uint8Array, at: number, length: number): void {
    const { addresses, tos, ttl, next } = this;
    if (this.v4) {
      const first = (IPV4_PLAIN << 8) | tos;
      const flags = this.df === 0 ? 0 : DONT_FRAGMENT << 8;
      const ttlAndProtocol = (ttl << 8) | next;
      const sum = first + length + this.id + flags + ttlAndProtocol + this.addressSum;
      writeI32(bytes, at, (first << 16) | length);
      writeI32(bytes, at + Ipv4.Id, (this.id << 16) | flags);
      writeI32(bytes, at + Ipv4.Ttl, (ttlAndProtocol << 16) | finishChecksum(sum));
    } else {
      writeI32(bytes, at, (6 << 28) | (tos << 20) | this.flowLabel);
      writeU16(bytes, at + Ipv6.Length, length - Ipv6.Size);
      writeU16(bytes, at + Ipv6.NextHeader, (next << 8) | ttl);
    }
    const sourceAt = at + this.size - 4 * addresses.length;
    for (let i = 0; i < addresses.length; i++) writeI32(bytes, sourceAt + 4 * i, addresses[i]);
  }

  commit(): void {
    this.committed = (this.behavior << 17) | (this.df << 16) | (this.ttl << 8) | this.tos;
    this.committedId = this.id;
  }

  rollback(): void {
    const { committed } = this;
    this.behavior = committed >> 17;
    this.df = (committed >> 16) & 1;
    this.ttl = (committed >> 8) & 0xff;
    this.tos = committed & 0xff;
    this.id = this.committedId;
  }

  writeStatic(out: Writer, innermostFlag: number): void {
    if (this.v4) out.u8(innermostFlag);
    else this.writeFlowLabel(out, StaticFlag.Ipv6 | innermostFlag);
    out.u8(this.next);
    for (const word of this.addresses) out.i32(word);
  }

  writeDynamic(out: Writer, endpoint: Endpoint | undefined): void {
    const reorderRatio = endpoint ? endpoint.reorderRatio : 0;
    if (this.v4) out.u8((reorderRatio << 3) | (this.df << 2) | this.behavior);
    out.u8(this.tos);
    out.u8(this.ttl);
    if (this.v4) this.writeDynamicId(out);
    if (!endpoint) return;
    if (!this.v4) out.u8(reorderRatio);
    out.u16(endpoint.msn);
  }

  readDynamic(input: Reader, endpoint: Endpoint | undefined): void {
    const flags = this.v4 ? input.u8() : IpIdBehavior.Random;
    this.df = (flags >> 2) & 1;
    this.behavior = flags & 3;
    this.tos = input.u8();
    this.ttl = input.u8();
    if (this.v4) this.readDynamicId(input);
    const reorderRatio = endpoint && !this.v4 ? input.u8() : flags >> 3;
    if (reorderRatio > (endpoint ? 3 : 0)) return input.fail();
    if (!endpoint) return;
    endpoint.reorderRatio = reorderRatio;
    endpoint.msn = input.u16();
  }

  /** `ip_id_enc_irreg` */
  writeIrregularId(out: Writer): void {
    if (this.v4 && this.behavior === IpIdBehavior.Random) out.u16(this.id);
  }

  readIrregularId(input: Reader): void {
    if (this.v4 && !this.isSequential) this.readDynamicId(input);
  }

  /** Whether it has all that a replicate item cannot change, the hop limit aside. */
  isReplicableFrom(base: IpHeader): boolean {
    if (this.v4 !== base.v4 || this.next !== base.next) return false;
    return this.addresses.every((word, i) => word === base.addresses[i]);
  }

  writeReplicate(out: Writer, withTtl: boolean): void {
    if (this.v4) out.u8((this.behavior << 2) | (withTtl ? 2 : 0) | this.df);
    out.u8(this.tos);
    if (!this.v4) return this.writeFlowLabel(out, 0);
    this.writeDynamicId(out);
    if (withTtl) out.u8(this.ttl);
  }

  /** The header of a new context that has this one as its base. */
  replicate(input: Reader): IpHeader {
    const header = new IpHeader(this.v4, this.addresses, this.next);
    header.ttl = this.ttl;
    header.readReplicate(input);
    return header;
  }

  private readReplicate(input: Reader): void {
    const flags = this.v4 ? input.u8() : 0;
    this.tos = input.u8();
    if (!this.v4) {
      this.flowLabel = readFlowLabel(input.u8(), input);
      return;
    }
    if (flags > 0x0f) return input.fail();
    this.behavior = flags >> 2;
    this.df = flags & 1;
    this.readDynamicId(input);
    if (flags & 2) this.ttl = input.u8();
  }

  /** `ip_id_enc_dyn` */
  private writeDynamicId(out: Writer): void {
    if (this.behavior !== IpIdBehavior.Constant) out.u16(this.id);
  }

  private readDynamicId(input: Reader): void {
    this.id = this.behavior === IpIdBehavior.Constant ? 0 : input.u16();
  }

  /** `fl_enc`, after the three bits in `flags`. */
  private writeFlowLabel(out: Writer, flags: number): void {
    if (this.flowLabel === 0) return out.u8(flags);
    out.u8(flags | StaticFlag.FlowLabel | (this.flowLabel >> 16));
    out.u16(this.flowLabel);
  }
}

function readFlowLabel(first: number, input: Reader): number {
  if (first >> 4 === 1) return ((first & 0x0f) << 16) | input.u16();
  if (first !== 0) input.fail();
  return 0;
}

export function nextHeaderOf(bytes: Uint8Array, at: number): number {
  return bytes[at + (isIpv4(bytes, at) ? Ipv4.Protocol : Ipv6.NextHeader)];
}
