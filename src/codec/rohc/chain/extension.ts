import { copyBytes, readI32, sameBytes, writeI32 } from '../../../packet/bytes.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { decodeLsb, lowBits } from '../encoding/lsb.ts';
import { Need } from '../framework/compressor-window.ts';
import { ChainVariant, IpChange } from './changes.ts';

/** The first octet of a replicate item: as in the base context, or sent in full. */
export const enum Replicate {
  Same = 0x00,
  Changed = 0x80,
}

/** A sequence number that rises by more than this goes in a dynamic chain. */
const MAX_SN_JUMP = 1024;
/** So many steps of one fit the 7 bits of `lsb_7_or_31` in both RFCs. */
export const MAX_REFERENCES_FOR_SHORT_SN = 96;
/** So many jumps fit its 31 bits. */
export const MAX_REFERENCES_FOR_LONG_SN = 2 ** 30 / MAX_SN_JUMP;

/** An extension header, held as its bytes, and its items in each chain. */
export abstract class Extension {
  private committed: Uint8Array | undefined = undefined;

  constructor(
    readonly type: number,
    readonly bytes: Uint8Array,
    protected readonly variant: ChainVariant,
  ) {}

  /** The type of the header after it. */
  get next(): number {
    return this.bytes[0];
  }

  /** What it takes to send the header at `at`, of the same type and size, in place of this one. */
  abstract compare(bytes: Uint8Array, at: number): number;

  abstract writeStatic(out: Writer): void;
  abstract writeDynamic(out: Writer): void;
  abstract readDynamic(input: Reader): void;
  abstract writeIrregular(out: Writer, shortSn: boolean): void;
  abstract readIrregular(input: Reader): void;
  /** @param base the header at its place in the base context, if the decompressor surely has that */
  abstract writeReplicate(out: Writer, base: Extension | undefined): void;
  /** The header of a new context that has this one as its base. */
  abstract replicate(input: Reader): Extension;

  commit(): void {
    const { bytes } = this;
    if (this.committed) this.committed.set(bytes);
    else this.committed = bytes.slice();
  }

  rollback(): void {
    if (this.committed) this.bytes.set(this.committed);
  }

  take(bytes: Uint8Array, at: number): void {
    copyBytes(bytes, at, at + this.bytes.length, this.bytes, 0);
  }

  /** Whether its octets `[start..end)` are those of the header at `at`. */
  protected agrees(bytes: Uint8Array, at: number, start: number, end: number): boolean {
    return sameBytes(this.bytes, start, bytes, at + start, end - start);
  }

  /** Whether `base` has its size, and the same first `end` octets. */
  protected startsLike(base: Extension | undefined, end: number): boolean {
    return base?.bytes.length === this.bytes.length && this.agrees(base.bytes, 0, 0, end);
  }

  protected writeRest(out: Writer, start: number): void {
    out.copy(this.bytes, start, this.bytes.length);
  }

  protected readRest(input: Reader, start: number): void {
    input.copyTo(this.bytes, start, this.bytes.length - start);
  }

  protected compareSn(bytes: Uint8Array, at: number, snAt: number): number {
    const step = (readI32(bytes, at + snAt) - readI32(this.bytes, snAt)) >>> 0;
    return step <= 1 ? 0 : step <= MAX_SN_JUMP ? IpChange.SnJump : Need.Dynamic;
  }

  /** `lsb_7_or_31` */
  protected writeSn(out: Writer, snAt: number, short: boolean): void {
    const sn = readI32(this.bytes, snAt);
    if (short) out.u8(lowBits(sn, 7));
    else out.i32(sn | (1 << 31));
  }

  protected readSn(input: Reader, snAt: number): void {
    const reference = readI32(this.bytes, snAt);
    const v2 = this.variant === ChainVariant.V2;
    const sn =
      input.peek() < 0x80
        ? decodeLsb(input.u8(), 7, reference, v2 ? 31 : 8)
        : decodeLsb(input.i32(), 31, reference, v2 ? 2 ** 29 - 1 : 256);
    writeI32(this.bytes, snAt, sn);
  }
}

/** Reads the discriminator of a replicate item, and returns whether the header is sent in full. */
export function readChanged(input: Reader): boolean {
  const discriminator = input.u8();
  if ((discriminator & ~Replicate.Changed) !== 0) input.fail();
  return discriminator === Replicate.Changed;
}
