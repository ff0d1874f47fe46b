// The chain items of a GRE header (RFC 6846 §8.2, RFC 5225 §6.8.2.4).
//
//   static      P C K S 0000   [key]                          P: it carries IPv6
//   dynamic     [checksum]   [sequence number]
//   irregular   [checksum]   [lsb_7_or_31 of the sequence number]
//   replicate   00000000   [checksum]   [sequence number]
//               10000 C K S   [checksum]   [key]   [sequence number]
import { readU16, writeU16 } from '../../../packet/bytes.ts';
import { extensionSize } from '../../../packet/extensions.ts';
import { etherTypeOf, GreFlag, Protocol } from '../../../packet/headers.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { Need } from '../framework/compressor-window.ts';
import type { ChainVariant } from './changes.ts';
import { Extension, Replicate } from './extension.ts';

const enum GreField {
  Protocol = 2,
  Checksum = 4,
}

/** GRE's flags, as the three bits C, K and S of its chain items. */
const packGreFlags = (flags: number): number => ((flags >> 5) & 4) | ((flags >> 4) & 3);
const unpackGreFlags = (cks: number): number => ((cks & 4) << 5) | ((cks & 3) << 4);

const GRE_STATIC_IPV6 = 0x80;

export class Gre extends Extension {
  static blank(cks: number, next: number, variant: ChainVariant): Gre {
    const bytes = new Uint8Array(extensionSize(Protocol.Gre, unpackGreFlags(cks)));
    bytes[0] = unpackGreFlags(cks);
    writeU16(bytes, GreField.Protocol, etherTypeOf(next));
    return new Gre(Protocol.Gre, bytes, variant);
  }

  static fromStatic(input: Reader, variant: ChainVariant): Gre {
    const first = input.u8();
    if ((first & 0x0f) !== 0) input.fail();
    const next = first & GRE_STATIC_IPV6 ? Protocol.Ipv6 : Protocol.Ipv4;
    const gre = Gre.blank(first >> 4, next, variant);
    gre.readKey(input);
    return gre;
  }

  override get next(): number {
    const isIpv4 = readU16(this.bytes, GreField.Protocol) === etherTypeOf(Protocol.Ipv4);
    return isIpv4 ? Protocol.Ipv4 : Protocol.Ipv6;
  }

  private get keyAt(): number {
    return this.has(GreFlag.Checksum) ? 8 : 4;
  }

  /** The end of the header, if it has no sequence number. */
  private get snAt(): number {
    return this.keyAt + (this.has(GreFlag.Key) ? 4 : 0);
  }

  compare(bytes: Uint8Array, at: number): number {
    if (!this.hasStaticOf(bytes, at)) return Need.Static;
    return this.has(GreFlag.Sn) ? this.compareSn(bytes, at, this.snAt) : 0;
  }

  writeStatic(out: Writer): void {
    const version = this.next === Protocol.Ipv6 ? GRE_STATIC_IPV6 : 0;
    out.u8(version | (packGreFlags(this.bytes[0]) << 4));
    out.copy(this.bytes, this.keyAt, this.snAt);
  }

  writeDynamic(out: Writer): void {
    this.writeChecksum(out);
    this.writeRest(out, this.snAt);
  }

  readDynamic(input: Reader): void {
    this.readChecksum(input);
    this.readRest(input, this.snAt);
  }

  writeIrregular(out: Writer, shortSn: boolean): void {
    this.writeChecksum(out);
    if (this.has(GreFlag.Sn)) this.writeSn(out, this.snAt, shortSn);
  }

  readIrregular(input: Reader): void {
    this.readChecksum(input);
    if (this.has(GreFlag.Sn)) this.readSn(input, this.snAt);
  }

  writeReplicate(out: Writer, base: Extension | undefined): void {
    const same = base !== undefined && this.hasStaticOf(base.bytes, 0);
    out.u8(same ? Replicate.Same : Replicate.Changed | packGreFlags(this.bytes[0]));
    this.writeChecksum(out);
    this.writeRest(out, same ? this.snAt : this.keyAt);
  }

  replicate(input: Reader): Extension {
    const first = input.u8();
    const same = first === Replicate.Same;
    if (!same && (first & ~7) !== Replicate.Changed) input.fail();
    const gre = same
      ? new Gre(this.type, this.bytes.slice(), this.variant)
      : Gre.blank(first, this.next, this.variant);
    gre.readChecksum(input);
    gre.readRest(input, same ? gre.snAt : gre.keyAt);
    return gre;
  }

  private has(flag: GreFlag): boolean {
    return (this.bytes[0] & flag) !== 0;
  }

  private hasStaticOf(bytes: Uint8Array, at: number): boolean {
    return (
      this.agrees(bytes, at, 0, GreField.Checksum) && this.agrees(bytes, at, this.keyAt, this.snAt)
    );
  }

  private readKey(input: Reader): void {
    input.copyTo(this.bytes, this.keyAt, this.snAt - this.keyAt);
  }

  private writeChecksum(out: Writer): void {
    if (this.has(GreFlag.Checksum)) out.u16(readU16(this.bytes, GreField.Checksum));
  }

  private readChecksum(input: Reader): void {
    if (this.has(GreFlag.Checksum)) writeU16(this.bytes, GreField.Checksum, input.u16());
  }
}
