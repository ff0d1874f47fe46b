// The chain items of each kind of extension header (RFC 6846 §8.2, RFC 5225 §6.8.2.4).
import { readU16, writeU16 } from '../../../packet/bytes.ts';
import { addWords, finishChecksum } from '../../../packet/checksum.ts';
import { extensionSize } from '../../../packet/extensions.ts';
import { Ah, Protocol } from '../../../packet/headers.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { Need } from '../framework/compressor-window.ts';
import { ChainVariant } from './changes.ts';
import { Extension, readChanged, Replicate } from './extension.ts';
import { Gre } from './gre.ts';

/** All but GRE begin with a next header and an octet that gives their size. */
const enum Field {
  Length = 1,
  Value = 2,
}

const enum MineField {
  Checksum = 2,
  Addresses = 4,
}

const enum AhField {
  Reserved = 2,
  Spi = 4,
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
  const sum = addWords(0, bytes, at, at + size) - readU16(bytes, at + MineField.Checksum);
  return finishChecksum(sum);
}

/** Minimal encapsulation (RFC 2004). All of it is static, and its checksum is inferred. */
class Mine extends Extension {
  /** Reads what follows the next header in a static or replicate item. */
  static after(next: number, input: Reader, variant: ChainVariant): Mine {
    const mine = new Mine(Protocol.Mine, blank(Protocol.Mine, next, input.u8()), variant);
    mine.readRest(input, MineField.Addresses);
    writeU16(mine.bytes, MineField.Checksum, mineChecksum(mine.bytes, 0, mine.bytes.length));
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
    this.writeRest(out, MineField.Addresses);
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
    input.copyTo(ah.bytes, AhField.Spi, Ah.Sn - AhField.Spi);
    return ah;
  }

  compare(bytes: Uint8Array, at: number): number {
    if (bytes[at] !== this.next || !this.agrees(bytes, at, AhField.Spi, Ah.Sn)) return Need.Static;
    if (!this.agrees(bytes, at, AhField.Reserved, AhField.Spi)) return Need.Dynamic;
    return this.compareSn(bytes, at, Ah.Sn);
  }

  writeStatic(out: Writer): void {
    out.copy(this.bytes, 0, AhField.Reserved);
    out.copy(this.bytes, AhField.Spi, Ah.Sn);
  }

  writeDynamic(out: Writer): void {
    if (this.variant === ChainVariant.Tcp) out.copy(this.bytes, AhField.Reserved, AhField.Spi);
    this.writeRest(out, Ah.Sn);
  }

  readDynamic(input: Reader): void {
    if (this.variant === ChainVariant.Tcp) writeU16(this.bytes, AhField.Reserved, input.u16());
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
    ah.readRest(input, changed ? AhField.Reserved : Ah.Sn);
    return ah;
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
    return readU16(bytes, at + MineField.Checksum) === mineChecksum(bytes, at, size);
  }
  if (type !== Protocol.Ah || variant === ChainVariant.Tcp) return true;
  return readU16(bytes, at + AhField.Reserved) === 0;
}
