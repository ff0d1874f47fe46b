// The chain items of each kind of extension header (RFC 6846 §8.2, RFC 5225 §6.8.2.4).
import { readU16, writeU16 } from '../../packet/bytes.ts';
import { addWords, finishChecksum } from '../../packet/checksum.ts';
import { extensionSize } from '../../packet/extensions.ts';
import { Ah, etherTypeOf, GreFlag, Protocol } from '../../packet/headers.ts';
import type { Reader, Writer } from '../encoding/cursor.ts';
import { Need } from '../framework/confidence.ts';
import { ChainVariant } from './changes.ts';
import { Extension, readChanged, Replicate } from './extension.ts';

/** All but GRE begin with a next header and an octet that gives their size. */
const enum Field {
  Length = 1,
  Value = 2,
  MineChecksum = 2,
  MineAddresses = 4,
  AhReserved = 2,
  AhSpi = 4,
  GreProtocol = 2,
  GreChecksum = 4,
}

/** Zeros after these first two octets. */
function blank(type: number, next: number, length: number): Uint8Array {
  const bytes = new Uint8Array(extensionSize(type, length));
  bytes[0] = next;
  bytes[Field.Length] = length;
  return bytes;
}

/** Hop-by-hop and destination options, whose value is dynamic, and routing, whose value is static. */
class Ipv6Option extends Extension {
  private get staticSize(): number {
    return this.type === Protocol.Routing ? this.bytes.length : Field.Value;
  }

  static fromStatic(type: number, input: Reader, variant: ChainVariant): Ipv6Option {
    const option = new Ipv6Option(type, blank(type, input.u8(), input.u8()), variant);
    if (type === Protocol.Routing) option.readRest(input, Field.Value);
    return option;
  }

  compare(bytes: Uint8Array, at: number): number {
    if (!this.agrees(bytes, at, 0, this.staticSize)) return Need.Static;
    return this.agrees(bytes, at, this.staticSize, this.bytes.length) ? 0 : Need.Dynamic;
  }

  writeStatic(out: Writer): void {
    out.copy(this.bytes, 0, this.staticSize);
  }

  writeDynamic(out: Writer): void {
    this.writeRest(out, this.staticSize);
  }

  readDynamic(input: Reader): void {
    this.readRest(input, this.staticSize);
  }

  writeIrregular(): void {}
  readIrregular(): void {}

  writeReplicate(out: Writer, base: Extension | undefined): void {
    if (this.startsLike(base, this.bytes.length)) return out.u8(Replicate.Same);
    out.u8(Replicate.Changed);
    this.writeRest(out, Field.Length);
  }

  replicate(input: Reader): Extension {
    const { type, variant } = this;
    if (!readChanged(input)) return new Ipv6Option(type, this.bytes.slice(), variant);
    const option = new Ipv6Option(type, blank(type, this.next, input.u8()), variant);
    option.readRest(input, Field.Value);
    return option;
  }
}

function mineChecksum(bytes: Uint8Array, at: number, size: number): number {
  const sum = addWords(0, bytes, at, at + size) - readU16(bytes, at + Field.MineChecksum);
  return finishChecksum(sum);
}

/** Minimal encapsulation (RFC 2004). All of it is static, and its checksum is inferred. */
class Mine extends Extension {
  /** Reads what follows the next header in a static or replicate item. */
  static after(next: number, input: Reader, variant: ChainVariant): Mine {
    const mine = new Mine(Protocol.Mine, blank(Protocol.Mine, next, input.u8()), variant);
    mine.readRest(input, Field.MineAddresses);
    writeU16(mine.bytes, Field.MineChecksum, mineChecksum(mine.bytes, 0, mine.bytes.length));
    return mine;
  }

  compare(bytes: Uint8Array, at: number): number {
    return this.agrees(bytes, at, 0, this.bytes.length) ? 0 : Need.Static;
  }

  writeStatic(out: Writer): void {
    this.writeAfter(this.next, out);
  }

  writeDynamic(): void {}
  readDynamic(): void {}
  writeIrregular(): void {}
  readIrregular(): void {}

  writeReplicate(out: Writer, base: Extension | undefined): void {
    if (this.startsLike(base, this.bytes.length)) out.u8(Replicate.Same);
    else this.writeAfter(Replicate.Changed, out);
  }

  replicate(input: Reader): Extension {
    return readChanged(input)
      ? Mine.after(this.next, input, this.variant)
      : new Mine(this.type, this.bytes.slice(), this.variant);
  }

  private writeAfter(first: number, out: Writer): void {
    out.u8(first);
    out.u8(this.bytes[Field.Length]);
    this.writeRest(out, Field.MineAddresses);
  }
}

/** The authentication header. Its reserved field is dynamic in RFC 6846 and zero in RFC 5225. */
class Authentication extends Extension {
  static after(next: number, input: Reader, variant: ChainVariant): Authentication {
    const length = input.u8();
    // A length of 0 leaves no room for the sequence number.
    if (length === 0) input.fail();
    return new Authentication(Protocol.Ah, blank(Protocol.Ah, next, length), variant);
  }

  static fromStatic(input: Reader, variant: ChainVariant): Authentication {
    const ah = Authentication.after(input.u8(), input, variant);
    input.copyTo(ah.bytes, Field.AhSpi, Ah.Sn - Field.AhSpi);
    return ah;
  }

  compare(bytes: Uint8Array, at: number): number {
    if (bytes[at] !== this.next || !this.agrees(bytes, at, Field.AhSpi, Ah.Sn)) return Need.Static;
    if (!this.agrees(bytes, at, Field.AhReserved, Field.AhSpi)) return Need.Dynamic;
    return this.compareSn(bytes, at, Ah.Sn);
  }

  writeStatic(out: Writer): void {
    out.copy(this.bytes, 0, Field.AhReserved);
    out.copy(this.bytes, Field.AhSpi, Ah.Sn);
  }

  writeDynamic(out: Writer): void {
    if (this.variant === ChainVariant.Tcp) out.copy(this.bytes, Field.AhReserved, Field.AhSpi);
    this.writeRest(out, Ah.Sn);
  }

  readDynamic(input: Reader): void {
    if (this.variant === ChainVariant.Tcp) writeU16(this.bytes, Field.AhReserved, input.u16());
    this.readRest(input, Ah.Sn);
  }

  writeIrregular(out: Writer, shortSn: boolean): void {
    this.writeSn(out, Ah.Sn, shortSn);
    this.writeRest(out, Ah.Icv);
  }

  readIrregular(input: Reader): void {
    this.readSn(input, Ah.Sn);
    this.readRest(input, Ah.Icv);
  }

  writeReplicate(out: Writer, base: Extension | undefined): void {
    const same = this.startsLike(base, Ah.Sn);
    out.u8(same ? Replicate.Same : Replicate.Changed);
    this.writeRest(out, same ? Ah.Sn : Field.Length);
  }

  replicate(input: Reader): Extension {
    const changed = readChanged(input);
    const ah = changed
      ? Authentication.after(this.next, input, this.variant)
      : new Authentication(this.type, this.bytes.slice(), this.variant);
    ah.readRest(input, changed ? Field.AhReserved : Ah.Sn);
    return ah;
  }
}

/** GRE's flags, as the three bits C, K and S of its chain items. */
const packGreFlags = (flags: number): number => ((flags >> 5) & 4) | ((flags >> 4) & 3);
const unpackGreFlags = (cks: number): number => ((cks & 4) << 5) | ((cks & 3) << 4);

const GRE_STATIC_IPV6 = 0x80;

class Gre extends Extension {
  static blank(cks: number, next: number, variant: ChainVariant): Gre {
    const bytes = new Uint8Array(extensionSize(Protocol.Gre, unpackGreFlags(cks)));
    bytes[0] = unpackGreFlags(cks);
    writeU16(bytes, Field.GreProtocol, etherTypeOf(next));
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
    const isIpv4 = readU16(this.bytes, Field.GreProtocol) === etherTypeOf(Protocol.Ipv4);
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
      this.agrees(bytes, at, 0, Field.GreChecksum) && this.agrees(bytes, at, this.keyAt, this.snAt)
    );
  }

  private readKey(input: Reader): void {
    input.copyTo(this.bytes, this.keyAt, this.snAt - this.keyAt);
  }

  private writeChecksum(out: Writer): void {
    if (this.has(GreFlag.Checksum)) out.u16(readU16(this.bytes, Field.GreChecksum));
  }

  private readChecksum(input: Reader): void {
    if (this.has(GreFlag.Checksum)) writeU16(this.bytes, Field.GreChecksum, input.u16());
  }
}

/** The header that these bytes are. It keeps them. */
export function extensionOf(type: number, bytes: Uint8Array, variant: ChainVariant): Extension {
  if (type === Protocol.Gre) return new Gre(type, bytes, variant);
  if (type === Protocol.Ah) return new Authentication(type, bytes, variant);
  return type === Protocol.Mine
    ? new Mine(type, bytes, variant)
    : new Ipv6Option(type, bytes, variant);
}

export function readStaticExtension(type: number, input: Reader, variant: ChainVariant): Extension {
  if (type === Protocol.Gre) return Gre.fromStatic(input, variant);
  if (type === Protocol.Ah) return Authentication.fromStatic(input, variant);
  return type === Protocol.Mine
    ? Mine.after(input.u8(), input, variant)
    : Ipv6Option.fromStatic(type, input, variant);
}

/** Whether the fields that the items leave out have the values that a decompressor will infer. */
export function isRestorableExtension(
  type: number,
  bytes: Uint8Array,
  at: number,
  size: number,
  variant: ChainVariant,
): boolean {
  if (type === Protocol.Mine) {
    return readU16(bytes, at + Field.MineChecksum) === mineChecksum(bytes, at, size);
  }
  if (type !== Protocol.Ah || variant === ChainVariant.Tcp) return true;
  return readU16(bytes, at + Field.AhReserved) === 0;
}
