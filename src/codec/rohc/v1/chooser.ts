// Finds the smallest header that restores a packet from every reference the decompressor may hold.
import { Spread } from '../encoding/lsb.ts';
import { SDVL_BITS } from '../encoding/sdvl.ts';
import type { CompressedHeader } from './compressed-header.ts';
import { type Family, Field, type Format } from './formats.ts';
import { tsLsbOffset, type Variant } from './variant.ts';

/** What the header of one packet must convey. */
export class Demand {
  readonly sn = new Spread(32);
  /** Of the timestamp as it would be sent: scaled, unscaled or against the clock. */
  readonly ts = new Spread(32);
  /** Of the IP-ID offsets. Zero where no bits are needed. */
  readonly id = new Spread(16);
  readonly outerId = new Spread(16);

  tsIsInferred = true;
  tsIsScaled = true;
  tsIsTimerBased = false;
  marker = false;
  /** Whether there are two IP-ID offsets, so that the outer has a field of its own. */
  hasOuterId = false;
  /** Whether it needs fields that only a UOR-2 with extension 3 updates. */
  hasFields = false;
  minCrcBits = 0;
  /** Whether to do without extensions 0 to 2. */
  avoidsShortExtensions = false;

  snFits(variant: Variant, k: number): boolean {
    return this.sn.fits(k, variant.snLsbOffset(k));
  }

  tsFits(k: number): boolean {
    return k === 0 ? this.tsIsInferred : this.ts.fits(k, tsLsbOffset(k, this.tsIsTimerBased));
  }
}

/** Extension 3 adds its flags and at least one octet, so it cannot beat a header of this size. */
const UNBEATABLE_SIZE = 4;
const IMPOSSIBLE = 1000;

/** Sets the base header and extension of `header`. Returns false if only a dynamic chain will do. */
export function chooseFormat(
  variant: Variant,
  family: Family,
  demand: Demand,
  header: CompressedHeader,
): boolean {
  const fixed =
    demand.hasFields || !demand.tsIsScaled ? undefined : firstFit(variant, family, demand);
  let size = fixed ? fixed.size : IMPOSSIBLE;
  let extended: Format | undefined;
  if (size > UNBEATABLE_SIZE) {
    const { extendable } = family;
    for (let i = 0; i < extendable.length; i++) {
      const candidate = sizeWithExtension3(variant, extendable[i], demand, header.extension3Bits);
      if (candidate >= size) continue;
      size = candidate;
      extended = extendable[i];
    }
  }
  const format = extended ?? fixed;
  if (!format) return false;
  if (extended) sizeWithExtension3(variant, extended, demand, header.extension3Bits);
  header.base = format.base;
  header.extension = format.extension;
  header.hasExtension3 = extended !== undefined;
  return true;
}

function firstFit(variant: Variant, { formats }: Family, demand: Demand): Format | undefined {
  for (let i = 0; i < formats.length; i++) {
    const format = formats[i];
    if (
      suits(format, demand) &&
      !(format.extension && demand.avoidsShortExtensions) &&
      demand.snFits(variant, format.snBits) &&
      demand.tsFits(format.tsBits) &&
      demand.id.fits(format.idBits, 0) &&
      (demand.hasOuterId ? demand.outerId.fits(format.outerIdBits, 0) : format.outerIdBits === 0)
    ) {
      return format;
    }
  }
  return undefined;
}

function suits(format: Format, demand: Demand): boolean {
  return format.base.crcBits >= demand.minCrcBits && (format.hasMarker || !demand.marker);
}

/** Leaves out the fields that are the same under any base header, and sets the bits it would hold. */
function sizeWithExtension3(
  variant: Variant,
  format: Format,
  demand: Demand,
  bits: Int32Array,
): number {
  if (!suits(format, demand) || (demand.hasFields && !format.base.isType2)) return IMPOSSIBLE;
  const snBits = demand.snFits(variant, format.snBits) ? 0 : 8;
  if (snBits > 0 && !demand.snFits(variant, format.snBits + snBits)) return IMPOSSIBLE;
  let tsOctets = 0;
  while (!demand.tsFits(format.tsBits + SDVL_BITS[tsOctets])) {
    if (++tsOctets === SDVL_BITS.length) return IMPOSSIBLE;
  }
  bits[Field.Sn] = snBits;
  bits[Field.Ts] = SDVL_BITS[tsOctets];
  bits[Field.Id] = demand.id.fits(format.idBits, 0) ? 0 : 16;
  bits[Field.OuterId] = demand.outerId.isZero ? 0 : 16;
  // The outer IP-ID comes with the outer flags, and with RTP the inner flags too.
  const outerOctets = demand.outerId.isZero ? 0 : variant.hasRtp ? 4 : 3;
  return format.size + 1 + tsOctets + (snBits + bits[Field.Id]) / 8 + outerOctets;
}
