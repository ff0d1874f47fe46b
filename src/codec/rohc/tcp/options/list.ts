// The options of a TCP header, as items of the table of RFC 6846 §6.3.4.
import { readI32 } from '../../../../packet/bytes.ts';

export const enum Kind {
  Eol = 0,
  Nop = 1,
  Mss = 2,
  WindowScale = 3,
  SackPermitted = 4,
  Sack = 5,
  Timestamps = 8,
}

export const enum Index {
  Nop,
  Eol,
  Mss,
  WindowScale,
  Timestamps,
  SackPermitted,
  Sack,
  FirstGeneric,
  Count = 16,
}

/** The kind of the option at each reserved index, and its size where that is fixed. */
export const KIND_OF = Uint8Array.of(
  Kind.Nop,
  Kind.Eol,
  Kind.Mss,
  Kind.WindowScale,
  Kind.Timestamps,
  Kind.SackPermitted,
  Kind.Sack,
);
export const SIZE_OF = Uint8Array.of(1, 0, 4, 3, 10, 2, 0);

/** Offsets in an option. */
export const enum Option {
  Length = 1,
  Contents = 2,
  Tsval = Contents,
  Tsecho = Tsval + 4,
}

/** NOP, NOP and timestamps: the options of nearly every segment (RFC 7323, appendix A). */
export const enum Usual {
  Start = 0x0101080a,
  Tsval = 4,
  Tsecho = 8,
  Size = 12,
}

export const MAX_OPTIONS_SIZE = 40;
export const SACK_BLOCK_SIZE = 8;
/** What the count of a compressed list can say. */
export const MAX_ITEMS = 15;

/** The first octet of a compressed list, and its XI items (§6.3.3). */
export const enum ListBit {
  Reserved = 0xe0,
  WideXi = 0x10,
  Count = 0x0f,
  WidePresent = 0x80,
  NarrowPresent = 0x08,
}

/** Of the generic option (§8.2). */
export const enum Generic {
  OptionStatic = 0x80,
  Full = 0x00,
  Stable = 0xff,
}

/** pad_len counts bits, in one octet. */
const MAX_EOL_SIZE = 32;
/** rohc-lib has no room for more. */
const ROHC_LIB_MAX_GENERIC_SIZE = 36;

export const NO_TIMESTAMPS = -1;

/** The size of the option at `at`. An EOL owns the padding after it. */
export function optionSize(bytes: Uint8Array, at: number, end: number): number {
  if (bytes[at] === Kind.Nop) return 1;
  return bytes[at] === Kind.Eol ? end - at : bytes[at + Option.Length];
}

export function isSackSize(size: number): boolean {
  return size > Option.Contents && size % SACK_BLOCK_SIZE === Option.Contents;
}

/** Where the options of one header lie. It borrows `bytes` until the next parse. */
export class OptionList {
  bytes: Uint8Array = new Uint8Array(0);
  count = 0;
  readonly indexes = new Uint8Array(MAX_ITEMS);
  /** Option n lies from `at[n]` up to `at[n + 1]`. */
  readonly at = new Int32Array(MAX_ITEMS + 1);
  timestampsAt = NO_TIMESTAMPS;
  /** Generic options take the free indexes in order, anew in each header. */
  nextGeneric: number = Index.FirstGeneric;

  get areUsual(): boolean {
    const start = this.at[0];
    return this.at[this.count] - start === Usual.Size && readI32(this.bytes, start) === Usual.Start;
  }

  /** Returns whether a compressed list can restore `bytes[start..end)`. */
  parse(bytes: Uint8Array, start: number, end: number, rohcLib: boolean): boolean {
    this.bytes = bytes;
    this.count = 0;
    this.timestampsAt = NO_TIMESTAMPS;
    this.nextGeneric = Index.FirstGeneric;
    let taken = 0;
    let at = start;
    while (at < end) {
      if (this.count === MAX_ITEMS) return false;
      const kind = bytes[at];
      if (kind > Kind.Nop && at + Option.Contents > end) return false;
      const size = optionSize(bytes, at, end);
      if (kind > Kind.Nop && (size < Option.Contents || at + size > end)) return false;
      if (kind === Kind.Eol && !isPadding(bytes, at, end)) return false;

      let index = reservedIndex(kind, size);
      if (index === Index.FirstGeneric || (taken & (1 << index) && index !== Index.Nop)) {
        index = this.nextGeneric++;
        if (index === Index.Count || (rohcLib && size > ROHC_LIB_MAX_GENERIC_SIZE)) return false;
      }
      if (index === Index.Timestamps) this.timestampsAt = at;
      taken |= 1 << index;
      this.indexes[this.count] = index;
      this.at[this.count++] = at;
      at += size;
    }
    this.at[this.count] = end;
    return true;
  }
}

/** Index.FirstGeneric if it has none, or has a size that its encoding cannot restore. */
function reservedIndex(kind: number, size: number): Index {
  if (kind === Kind.Nop) return Index.Nop;
  if (kind === Kind.Eol) return Index.Eol;
  if (kind === Kind.Sack) return isSackSize(size) ? Index.Sack : Index.FirstGeneric;
  let index = Index.Mss;
  while (index < Index.FirstGeneric && (KIND_OF[index] !== kind || SIZE_OF[index] !== size))
    index++;
  return index;
}

function isPadding(bytes: Uint8Array, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] !== 0) return false;
  return end - start <= MAX_EOL_SIZE;
}
