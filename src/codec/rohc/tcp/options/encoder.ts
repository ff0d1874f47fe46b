// Compresses TCP options: as a list (RFC 6846 §6.3.3) and in the irregular chain (§6.3.6).
//
// A list carries every item but the timestamps, the only one that costs clearly less by index.
// So nothing is assumed of the decompressor's table beyond what each of its references holds.
import { readI32, sameBytes } from '../../../../packet/bytes.ts';
import type { Writer } from '../../../../packet/cursor.ts';
import { Spread } from '../../encoding/lsb.ts';
import type { ReferenceWindow } from '../../encoding/window.ts';
import { Change, Tracked } from '../changes.ts';
import {
  Generic,
  Index,
  isSackSize,
  ListBit,
  MAX_OPTIONS_SIZE,
  NO_TIMESTAMPS,
  Option,
  OptionList,
  optionSize,
} from './list.ts';
import { SACK_UNCHANGED, writeSack } from './sack.ts';
import { fitsTsLsb, writeTsLsb } from './timestamp.ts';

/** The options of a flow's last header. */
export class LastOptions {
  private readonly bytes = new Uint8Array(MAX_OPTIONS_SIZE);
  private size = 0;
  private hasTimestamps = false;

  /** Takes those of the next header, and returns what has changed. */
  update(list: OptionList): number {
    const hasTimestamps = list.timestampsAt !== NO_TIMESTAMPS;
    const changes = this.compare(list);
    if (changes === 0) return 0;
    const start = list.at[0];
    const returned = hasTimestamps && !this.hasTimestamps;
    this.hasTimestamps = hasTimestamps;
    this.size = list.at[list.count] - start;
    for (let i = 0; i < this.size; i++) this.bytes[i] = list.bytes[start + i];
    return returned ? changes | Change.Timestamps : changes;
  }

  /** The values of timestamps are left to the window. */
  private compare({ bytes, count, indexes, at }: OptionList): number {
    const last = this.bytes;
    let changes = 0;
    let lastAt = 0;
    for (let i = 0; i < count; i++) {
      if (lastAt === this.size || last[lastAt] !== bytes[at[i]]) return Change.List;
      const index = indexes[i];
      const size = at[i + 1] - at[i];
      const lastSize = optionSize(last, lastAt, this.size);
      if (size !== lastSize) {
        if (index !== Index.Sack || !isSackSize(lastSize)) return Change.List;
        changes |= Change.SackBlocks;
      } else if (index !== Index.Timestamps && !sameBytes(bytes, at[i], last, lastAt, size)) {
        if (index < Index.Sack) return Change.List;
        changes |= index === Index.Sack ? Change.SackBlocks : Change.GenericContents;
      }
      lastAt += lastSize;
    }
    return lastAt === this.size ? changes : Change.List;
  }
}

/** The options of the header that is being compressed. */
export class OptionsEncoder extends OptionList {
  tsval = 0;
  tsecho = 0;
  /** Whether a compressed header must have a list. */
  needsList = false;

  private ackNumber = 0;
  private unsure = 0;
  private rohcLib = false;
  /** Whether they go in the irregular chain. */
  private timestampsFit = false;
  private readonly tsvalSpread = new Spread(32);
  private readonly tsechoSpread = new Spread(32);

  /** Decides how to send the parsed options, once their changes are marked in `window`. */
  plan(window: ReferenceWindow, ackNumber: number, rohcLib: boolean): void {
    const { bytes, timestampsAt } = this;
    this.ackNumber = ackNumber;
    this.unsure = window.unsure;
    this.rohcLib = rohcLib;
    this.needsList = (window.unsure & Change.List) !== 0;
    this.tsval = this.tsecho = 0;
    if (timestampsAt === NO_TIMESTAMPS) return;

    this.tsval = readI32(bytes, timestampsAt + Option.Tsval);
    this.tsecho = readI32(bytes, timestampsAt + Option.Tsecho);
    window.measure(Tracked.Tsval, this.tsval, this.tsvalSpread);
    window.measure(Tracked.Tsecho, this.tsecho, this.tsechoSpread);
    this.timestampsFit =
      (window.unsure & Change.Timestamps) === 0 &&
      fitsTsLsb(this.tsvalSpread) &&
      fitsTsLsb(this.tsechoSpread);
    if (!this.timestampsFit) this.needsList = true;
  }

  /** The list of a dynamic or replicate chain, which has every item (§6.3.5). */
  writeWholeList(out: Writer): void {
    this.timestampsFit = false;
    this.writeList(out);
  }

  writeList(out: Writer): void {
    const { count } = this;
    const wide = this.nextGeneric > ListBit.NarrowPresent;
    out.u8(wide ? ListBit.WideXi | count : count);
    if (wide) {
      for (let i = 0; i < count; i++) out.u8(this.xi(i, ListBit.WidePresent));
    } else {
      for (let i = 0; i < count; i += 2) {
        const second = i + 1 < count ? this.xi(i + 1, ListBit.NarrowPresent) : 0;
        out.u8((this.xi(i, ListBit.NarrowPresent) << 4) | second);
      }
    }
    for (let i = 0; i < count; i++) if (this.isListed(i)) this.writeListItem(out, i);
  }

  /** The items of the irregular chain, for a header that has a list if it `needsList`. */
  writeIrregular(out: Writer): void {
    for (let i = 0; i < this.count; i++) {
      if (!this.needsList || !this.isListed(i)) this.writeIrregularItem(out, i);
    }
  }

  private isListed(position: number): boolean {
    return this.indexes[position] !== Index.Timestamps || !this.timestampsFit;
  }

  private xi(position: number, present: ListBit): number {
    return this.indexes[position] | (this.isListed(position) ? present : 0);
  }

  /** Only of an option without contents is it certain that they will not change. */
  private isStaticGeneric(size: number): boolean {
    return size === Option.Contents && !this.rohcLib;
  }

  private writeListItem(out: Writer, position: number): void {
    const { bytes } = this;
    const index = this.indexes[position];
    const start = this.at[position];
    const end = this.at[position + 1];
    const size = end - start;
    if (index === Index.Nop) return;
    if (index === Index.Eol) return out.u8(8 * (size - 1));
    if (index === Index.Sack) return writeSack(out, bytes, start, end, this.ackNumber);
    if (index >= Index.FirstGeneric) {
      out.u8(bytes[start]);
      out.u8(this.isStaticGeneric(size) ? Generic.OptionStatic | size : size);
    }
    out.copy(bytes, start + Option.Contents, end);
  }

  private writeIrregularItem(out: Writer, position: number): void {
    const index = this.indexes[position];
    const start = this.at[position];
    const end = this.at[position + 1];
    if (index === Index.Timestamps) {
      writeTsLsb(out, this.tsval, this.tsvalSpread);
      writeTsLsb(out, this.tsecho, this.tsechoSpread);
    } else if (index === Index.Sack) {
      if (this.unsure & Change.SackBlocks) writeSack(out, this.bytes, start, end, this.ackNumber);
      else out.u8(SACK_UNCHANGED);
    } else if (index >= Index.FirstGeneric && !this.isStaticGeneric(end - start)) {
      if ((this.unsure & Change.GenericContents) === 0) return out.u8(Generic.Stable);
      out.u8(Generic.Full);
      out.copy(this.bytes, start + Option.Contents, end);
    }
  }
}
