// One flow on the compressor's short path (see headers.ts).
import { Spread } from '../../encoding/lsb.ts';
import { sdvlSizeAt } from '../../encoding/sdvl.ts';
import { Change, Tracked } from '../changes.ts';
import { Distances, MAX_IP_ID_JUMP } from '../distances.ts';
import { Flag } from '../header.ts';
import type { MsnConfidence } from '../msn.ts';
import { Usual } from '../options/list.ts';
import { encodeTsLsb, fitsTsLsb } from '../options/timestamp.ts';
import { type AckStrideTracker, sharesResidue } from '../scaling.ts';
import { BaseHeader, middleSizeOf } from './base-header.ts';
import { Bulk, type HeaderWords, Lease, MAX_SERVED, ttlAndChecksum } from './headers.ts';

/** The changes that seq_1 to seq_7 can deal with. */
const ROUTINE =
  Change.SeqNumber |
  Change.AckNumber |
  Change.Window |
  Change.IpIdOffset |
  Change.SeqScaling |
  Change.AckResidue;

/** A rise is below 2 to these powers, so that a window full of them stays clear of any wrap. */
const RISE_BITS = 24;
const WINDOW_RISE_BITS = 11;

// One packet is compressed at a time, so all flows share these.
const baseHeader = new BaseHeader();
const distances = new Distances();
const tsvalSpread = new Spread(32);
const tsechoSpread = new Spread(32);

export class BulkSender extends Lease {
  payloadSize = 0;
  /** The last references, of which none has a number below that of the one before. */
  rising = 0;

  constructor(
    private readonly confidence: MsnConfidence,
    private readonly ackStrides: AckStrideTracker,
    private readonly firstMsn: number,
    private readonly secure: boolean,
  ) {
    super();
  }

  /** Whether the words are those of a restorable packet of this flow that differs only in numbers. */
  matches(words: HeaderWords, length: number): boolean {
    const differences =
      (words.tosAndLength ^ (this.tosWord | length)) |
      ((words.idAndDf & 0xffff) ^ this.dfWord) |
      (words.ttlAndChecksum ^ ttlAndChecksum(this, length, words.idAndDf >>> 16)) |
      (words.source ^ this.source) |
      (words.destination ^ this.destination) |
      (words.ports ^ this.ports) |
      (((words.flagsAndWindow >>> 16) & ~Flag.Psh) ^ Bulk.Flags) |
      (words.checksumAndUrgPtr & 0xffff) |
      (words.optionStart ^ Usual.Start);
    return differences === 0 && this.isOpen;
  }

  /** Chooses a header and makes the packet a reference, or returns false and changes nothing. */
  take(words: HeaderWords, payloadSize: number, nowMs: number): boolean {
    const { confidence } = this;
    if (confidence.unsure & ~ROUTINE || !confidence.isCalm(nowMs)) return false;
    const ipIdOffset = ((words.idAndDf >>> 16) - this.msn - 1) & 0xffff;
    if (((ipIdOffset - this.ipIdOffset) & 0xffff) > MAX_IP_ID_JUMP) return false;

    const changes = this.changesIn(words, payloadSize, ipIdOffset);
    const ackStep = (words.ackNumber - this.ackNumber) | 0;
    const showsStride = ackStep !== 0 && (changes & (Change.SeqNumber | Change.Window)) === 0;
    if (showsStride && this.ackStrides.mayChangeWith(ackStep)) return false;

    const unsure = confidence.unsure | changes;
    const rising = this.risesTo(words) ? this.rising : 0;
    if (confidence.isAtMost(rising)) this.measureFromEnds(words, ipIdOffset);
    else if (!this.measureEach(words, ipIdOffset, unsure)) return false;
    baseHeader.ipIdOffset = ipIdOffset;
    baseHeader.payloadSize = payloadSize;
    if (!baseHeader.encode(words, distances, this.ackStride, unsure)) return false;

    if (showsStride) this.ackStrides.observe(ackStep);
    this.payloadSize = payloadSize;
    this.rising = Math.min(rising + 1, MAX_SERVED);
    this.record(words, ipIdOffset, changes);
    return true;
  }

  /** The type octet of the packet just taken. */
  get type(): number {
    return baseHeader.type;
  }

  /** Writes what follows the type and the CID of the packet just taken, and returns where it ends. */
  writeRest(words: HeaderWords, view: DataView, start: number): number {
    // Each store is a whole word, of which the next overwrites what is too much.
    view.setInt32(start, baseHeader.middle);
    const at = start + middleSizeOf(baseHeader.type);
    const last = (this.msn << 4) | ((words.flagsAndWindow >> 16) & Flag.Psh) | words.crc3();
    view.setInt32(at, (last << 24) | ((words.checksumAndUrgPtr >>> 16) << 8));
    const tsechoAt = putTimestamp(view, at + 3, words.tsval, tsvalSpread);
    return putTimestamp(view, tsechoAt, words.tsecho, tsechoSpread);
  }

  private changesIn(words: HeaderWords, payloadSize: number, ipIdOffset: number): number {
    const { seqNumber, ackNumber } = words;
    let changes = ipIdOffset === this.ipIdOffset ? 0 : Change.IpIdOffset;
    if (seqNumber !== this.seqNumber) changes |= Change.SeqNumber;
    if ((words.flagsAndWindow & 0xffff) !== this.window) changes |= Change.Window;
    if (
      payloadSize !== this.payloadSize ||
      !sharesResidue(seqNumber, this.seqNumber, payloadSize)
    ) {
      changes |= Change.SeqScaling;
    }
    if (ackNumber === this.ackNumber) return changes;
    if (!sharesResidue(ackNumber, this.ackNumber, this.ackStride)) changes |= Change.AckResidue;
    return changes | Change.AckNumber;
  }

  /** Where numbers have only risen, the newest reference is nearest and the oldest farthest. */
  private measureFromEnds(words: HeaderWords, ipIdOffset: number): void {
    const { confidence } = this;
    const { oldest } = confidence;
    const { seqNumber, ackNumber, tsval, tsecho } = words;
    const window = words.flagsAndWindow & 0xffff;
    span(
      distances.seqNumber,
      seqNumber,
      this.seqNumber,
      confidence.valueAt(oldest, Tracked.SeqNumber),
    );
    span(
      distances.ackNumber,
      ackNumber,
      this.ackNumber,
      confidence.valueAt(oldest, Tracked.AckNumber),
    );
    span(distances.window, window, this.window, confidence.valueAt(oldest, Tracked.Window));
    span(tsvalSpread, tsval, this.tsval, confidence.valueAt(oldest, Tracked.Tsval));
    span(tsechoSpread, tsecho, this.tsecho, confidence.valueAt(oldest, Tracked.Tsecho));
    distances.ipIdOffset.set(
      (ipIdOffset - this.ipIdOffset) & 0xffff,
      (ipIdOffset - confidence.valueAt(oldest, Tracked.IpIdOffset)) & 0xffff,
    );
  }

  private risesTo(words: HeaderWords): boolean {
    const steps =
      (words.seqNumber - this.seqNumber) |
      (words.ackNumber - this.ackNumber) |
      (words.tsval - this.tsval) |
      (words.tsecho - this.tsecho);
    const windowStep = (words.flagsAndWindow & 0xffff) - this.window;
    return ((steps >> RISE_BITS) | (windowStep >> WINDOW_RISE_BITS)) === 0;
  }

  /** Returns whether the timestamps can go in the irregular chain, as those that only rose can. */
  private measureEach(words: HeaderWords, ipIdOffset: number, unsure: number): boolean {
    const { confidence } = this;
    const window = words.flagsAndWindow & 0xffff;
    distances.measure(confidence, unsure, words.seqNumber, words.ackNumber, window, ipIdOffset);
    confidence.measure(Tracked.Tsval, words.tsval, tsvalSpread);
    confidence.measure(Tracked.Tsecho, words.tsecho, tsechoSpread);
    return fitsTsLsb(tsvalSpread) && fitsTsLsb(tsechoSpread);
  }

  private record(words: HeaderWords, ipIdOffset: number, changes: number): void {
    const { confidence } = this;
    const count = (this.firstMsn + confidence.sent) | 0;
    this.served = Math.min(this.served + 1, MAX_SERVED);
    this.msn = count & 0xffff;
    confidence.mark(changes);
    const entry = confidence.append();
    confidence.setValue(entry, Tracked.Msn, count);
    confidence.setValue(entry, Tracked.SeqNumber, (this.seqNumber = words.seqNumber));
    confidence.setValue(entry, Tracked.AckNumber, (this.ackNumber = words.ackNumber));
    confidence.setValue(entry, Tracked.Window, (this.window = words.flagsAndWindow & 0xffff));
    confidence.setValue(entry, Tracked.IpIdOffset, (this.ipIdOffset = ipIdOffset));
    confidence.setValue(entry, Tracked.Tsval, (this.tsval = words.tsval));
    confidence.setValue(entry, Tracked.Tsecho, (this.tsecho = words.tsecho));
    if (!confidence.wasAcknowledged) confidence.countTowardsRefresh(1);
    confidence.presumeArrival(this.secure);
  }
}

function span(spread: Spread, value: number, newest: number, oldest: number): void {
  spread.min = (value - newest) | 0;
  spread.max = (value - oldest) | 0;
}

function putTimestamp(view: DataView, at: number, value: number, spread: Spread): number {
  const code = encodeTsLsb(value, spread);
  view.setInt32(at, code);
  return at + sdvlSizeAt(code >>> 24);
}
