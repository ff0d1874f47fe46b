// The part of a decompressor's context that RFC 2508 adds, and what it makes of gaps and late packets.
import { readU16, sameBytes, writeU16 } from '../../packet/bytes.ts';
import type { Reader, Writer } from '../../packet/cursor.ts';
import { Rtp, Udp } from '../../packet/headers.ts';
import { MAX_RTP_HEADER_SIZE } from '../../packet/rtp.ts';
import { copyHeader, NO_ID } from '../vj/deltas.ts';
import type { Chain } from './chain.ts';
import { Checksum, checksumOf, headersChecksum } from './checksum.ts';
import type { Drop } from './drops.ts';
import { CYCLE, History, type State } from './history.ts';
import { GENERATION_MASK } from './non-tcp-tag.ts';
import { Form, type Update } from './update.ts';

/** Each try could pass the checksum by chance, so a context is given up after so many in a row. */
const MAX_FAILURES = 3;

export class SequencedContext {
  /** Packets in a row that could not be restored. */
  failures = 0;
  /** Whether the last packet came after a gap of at least half of what its N bridges. */
  isStrained = false;

  /** That of the last run of full headers. */
  generation = 0;

  private readonly history = new History();
  private readonly csrcs = new Uint8Array(MAX_RTP_HEADER_SIZE - Rtp.Size);
  /** A bit for each link sequence that was seen in the last run of full headers. */
  private run = 0;
  private isInRun = false;

  constructor(
    private readonly chain: Chain,
    private readonly kind: Checksum,
    private readonly isEnhanced: boolean,
  ) {}

  get sequence(): number {
    return this.history.sequence;
  }

  /**
   * Takes a restored packet that needed no state: a full header, or COMPRESSED_NON_TCP.
   * Returns whether it is the newest, rather than late.
   */
  refresh(bytes: Uint8Array, start: number, end: number, sequence: number): boolean {
    const { chain, history } = this;
    const { draft } = history;
    const newest = history.at(0);
    draft.readRtp(bytes, start + chain.size, end);
    draft.id = chain.idAt === NO_ID ? 0 : readU16(bytes, start + chain.idAt);
    draft.idDelta = 1;
    draft.tsDelta = draft.n = 0;

    const step = history.stepTo(sequence);
    const place = CYCLE - step || CYCLE;
    const isLate =
      this.failures === 0 &&
      newest !== undefined &&
      newest.hasRtp &&
      draft.hasRtp &&
      newest.ssrc === draft.ssrc &&
      ((newest.sn - draft.sn) & 0xffff) === place;
    this.commit(isLate ? place : -step, bytes, start + chain.size);
    this.failures = 0;
    return !isLate;
  }

  /** Learns N from the span of link sequences in a run of full headers (RFC 3545 §2.3). */
  countFullHeader(generation: number, sequence: number, isNewest: boolean): void {
    const age = (this.generation - generation) & GENERATION_MASK;
    if (!isNewest && age > 0 && age <= GENERATION_MASK / 2) return;
    if (age > 0 || (isNewest && !this.isInRun)) this.run = 0;
    this.generation = generation;
    this.run |= 1 << sequence;
    this.isInRun ||= isNewest;
    if (this.isEnhanced) this.history.at(0)!.n = spanOf(this.run) - 1;
  }

  /**
   * Completes the packet at `writer`, whose chain has been copied there, with an update and the
   * rest of `reader`.
   * @param mayHaveCycled whether the link has lost a whole cycle of frames since the last packet
   */
  restore(update: Update, reader: Reader, writer: Writer, mayHaveCycled: boolean): Drop {
    const { history } = this;
    const isVerified = this.kind >= Checksum.Valid;
    if (this.failures >= (isVerified ? MAX_FAILURES : 1)) return 'context_damaged';

    // Four bits cannot tell a packet that is ahead by `step` from one that is late by the rest.
    const step = history.stepTo(update.sequence);
    const late = CYCLE - step || CYCLE;
    const start = writer.at;
    const isLateFirst = isVerified && this.seemsLate(update, late);
    let drop = this.attempt(isLateFirst ? late : -step, update, reader, writer, mayHaveCycled);
    if (drop && isVerified) {
      writer.at = start;
      const other = this.attempt(isLateFirst ? -step : late, update, reader, writer, mayHaveCycled);
      if (!other || isLateFirst) drop = other;
    }
    if (drop) this.failures++;
    return drop;
  }

  private seemsLate(update: Update, place: number): boolean {
    const { history } = this;
    if (history.at(place)) return false;
    if (update.sn === undefined) return place < CYCLE / 2;
    return ((history.at(0)!.sn - update.sn) & 0xffff) <= CYCLE;
  }

  /** Restores the packet as the one at `place` of the history, and keeps it if all agrees. */
  private attempt(
    place: number,
    update: Update,
    reader: Reader,
    writer: Writer,
    mayHaveCycled: boolean,
  ): Drop {
    const { chain, history } = this;
    const { draft } = history;
    const basePlace = history.before(place);
    if (basePlace < 0) return 'context_damaged';
    const base = history.at(basePlace)!;
    const lost = basePlace - place - 1;
    const hasRtp = update.form !== Form.Udp;
    if (hasRtp && !base.hasRtp) return 'context_damaged';

    // A sender may leave out the checksum of single packets.
    const isVerified = this.kind >= Checksum.Valid && update.checksum !== 0;
    // The checksum confirms the place only through a sequence number that was derived from it.
    const isPlaceSure = isVerified && hasRtp && update.sn === undefined;
    // Packets that failed count towards a whole cycle as lost ones do.
    const isPlausible =
      !mayHaveCycled &&
      this.failures === 0 &&
      (place < 0 || (place <= base.n && !history.at(place)));
    const isBridged = lost <= base.n && (isPlaceSure || isPlausible);
    if (!isVerified && (place !== -1 || mayHaveCycled)) return 'context_damaged';
    // Nor does it see the order of CSRCs.
    const keepsCsrcs = hasRtp && update.csrcCount === undefined;
    if (keepsCsrcs && base.csrcCount > 1 && !isBridged) return 'context_damaged';
    if (chain.idAt !== NO_ID && !draft.followId(base, lost, update, isBridged)) {
      return 'context_damaged';
    }
    draft.n = base.n;
    draft.followRtp(base, lost, update);

    const { bytes: out, at: start } = writer;
    const drop = this.build(draft, update, reader, writer);
    if (drop) return drop;
    if (isVerified && !this.holdsChecksum(update, out, start, writer.at))
      return 'checksum_mismatch';
    if (!hasRtp) draft.readRtp(out, start + chain.size, writer.at);
    this.commit(place, out, start + chain.size);
    this.isStrained = this.isEnhanced && hasRtp && place < -1 && 2 * lost >= base.n;
    if (place < 0) {
      this.failures = 0;
      this.isInRun = false;
    }
    return undefined;
  }

  private build(state: State, update: Update, reader: Reader, writer: Writer): Drop {
    const { chain } = this;
    const { bytes: out, at: start } = writer;
    const rtpAt = start + chain.size;
    // A new list of CSRCs comes along with the payload.
    const kept = update.csrcCount === undefined ? 4 * state.csrcCount : 0;
    writer.at = update.form === Form.Udp ? rtpAt : rtpAt + Rtp.Size + kept;
    if (writer.overflowed) return 'too_large';
    writer.payload(reader.bytes, reader.at, reader.end);
    if (writer.overflowed || !chain.canHold(writer.at - start)) return 'too_large';
    if (update.form !== Form.Udp) {
      state.writeRtp(out, rtpAt, update.marker);
      copyHeader(this.csrcs, 0, out, rtpAt + Rtp.Size, kept);
    }
    if (chain.idAt !== NO_ID) writeU16(out, start + chain.idAt, state.id);
    const checksum = this.kind === Checksum.Headers ? 0 : (update.checksum ?? 0);
    writeU16(out, start + chain.transportAt + Udp.Checksum, checksum);
    chain.infer(out, start, writer.at - start);
    return undefined;
  }

  private holdsChecksum(update: Update, out: Uint8Array, start: number, end: number): boolean {
    return this.kind === Checksum.Headers
      ? headersChecksum(this.chain, out, start, end) === update.checksum
      : checksumOf(this.chain, out, start, end) === Checksum.Valid;
  }

  /** All states share one list of CSRCs, so none is kept beside one that has another. */
  private commit(place: number, bytes: Uint8Array, rtpAt: number): void {
    const { history, csrcs } = this;
    const size = history.draft.hasRtp ? 4 * history.draft.csrcCount : 0;
    const isSame = sameBytes(csrcs, 0, bytes, rtpAt + Rtp.Size, size);
    if (isSame || place < 0) history.commit(place);
    if (isSame || place >= 0) return;
    copyHeader(bytes, rtpAt + Rtp.Size, csrcs, 0, size);
    history.forgetEarlier();
  }
}

/** The fewest consecutive link sequences that hold all those whose bits are set. */
function spanOf(bits: number): number {
  let span = CYCLE;
  for (let first = 0; first < CYCLE; first++) {
    const rotated = ((bits | (bits << CYCLE)) >>> first) & ((1 << CYCLE) - 1);
    span = Math.min(span, 32 - Math.clz32(rotated));
  }
  return span;
}
