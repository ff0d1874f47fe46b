// The sending end: picks a packet's history, codes it, and decides whether that is worth sending.
import { copyBytes } from '../../packet/bytes.ts';
import { Bypass } from './bypass.ts';
import { digestAfter, type Message, type Model } from './coder.ts';
import { Cursor } from './cursor.ts';
import type { FeedbackQueue } from './feedback-queue.ts';
import { FlowReader } from './flow.ts';
import {
  type Ack,
  ACK_LENGTH,
  ALONE_CHECK_MASK,
  ALONE_TAG,
  ANY_GENERATION,
  CHECK_MASK,
  GENERATIONS,
  isMarked,
  Kind,
  MAX_MESSAGE,
  OPEN_TAG,
  STATES,
  type Tag,
  UNIT_TAG,
  UNNUMBERED,
  WINDOW,
  wrap,
  writeKind,
  writeTag,
} from './format.ts';
import { AckResult, SentHistories, type SentHistory } from './sent-history.ts';
import { CODERS, type PayloadSettings, type SendSettings } from './settings.ts';

/** A unit is at most this much longer than the header codec's output. */
export const MAX_UNIT_GROWTH = 8;

/** While the window is full and tags gain nothing, one unit in this many reminds the receiver. */
const REMINDER_INTERVAL = 8;
/** How long a BUSY stops the coder. */
const BUSY_MS = 1000;

/** Why a packet went untouched. */
export type PassReason = 'excluded' | 'too_long' | 'no_gain' | 'cpu';

/** Running totals. */
export interface EncoderStats {
  packets: number;
  /** The header codec's output, and the units that it became. */
  bytesIn: number;
  bytesOut: number;
  /** Units coded against a history, and against nothing. */
  withHistory: number;
  alone: number;
  untouched: Record<PassReason, number>;
  /** Histories given up because the receiver asked, or held something else. */
  resets: number;
}

export class PayloadEncoder {
  readonly stats: EncoderStats = {
    packets: 0,
    bytesIn: 0,
    bytesOut: 0,
    withHistory: 0,
    alone: 0,
    untouched: { excluded: 0, too_long: 0, no_gain: 0, cpu: 0 },
    resets: 0,
  };

  private readonly histories: SentHistories;
  private readonly empty: Model;
  private readonly reader: FlowReader;
  private readonly bypass = new Bypass();
  private readonly writer = new Cursor();
  private readonly narrow: boolean;
  private pausedUntilMs = -Infinity;

  constructor(
    private readonly send: SendSettings,
    private readonly settings: PayloadSettings,
    private readonly feedback: FeedbackQueue,
  ) {
    this.histories = new SentHistories(CODERS[send.coder], settings.pool, settings.seed);
    this.empty = CODERS[send.coder].createModel();
    this.reader = new FlowReader(send);
    this.narrow = settings.narrow ?? false;
  }

  /**
   * Turns the header codec's output, `bytes[start..end)`, into a unit in the same place, and
   * returns the unit's end. There must be room for MAX_UNIT_GROWTH more.
   *
   * @param headerLength how much of that output is the compressed header
   * @param packet with its range, the original packet
   * @param lane packets of different lanes share no history, and so may overtake each other freely
   */
  encode(
    bytes: Uint8Array,
    start: number,
    end: number,
    headerLength: number,
    nowMs: number,
    packet: Uint8Array,
    packetStart = 0,
    packetEnd = packet.length,
    lane = 0,
  ): number {
    const { reader, writer, stats } = this;
    const length = end - start;
    if (length <= 0) return start;
    if (end + MAX_UNIT_GROWTH > bytes.length) throw new RangeError('a unit needs room to grow');
    writer.reset(bytes, start, end + MAX_UNIT_GROWTH);
    headerLength = Math.max(0, Math.min(headerLength, length));
    reader.read(packet, packetStart, packetEnd);
    const reason = this.tryCoding(length, headerLength, lane, nowMs);
    if (reason) this.pass(length, reason);
    stats.packets++;
    stats.bytesIn += length;
    stats.bytesOut += writer.at - start;
    return writer.at;
  }

  /** @param length what the ACK took on the wire */
  onAck(ack: Ack, length: number, nowMs: number): void {
    this.bypass.earn(-length);
    const { history } = this.histories.slotAt(ack.slot);
    if (!history) return;
    const result = this.settings.budget.spend(() => history.acknowledge(ack, nowMs));
    if (result === AckResult.Mismatch) this.reset(history);
  }

  onDrop(id: number, generation: number): void {
    const slot = this.histories.slotAt(id);
    const isAny = generation === ANY_GENERATION;
    if (slot.history && (isAny || slot.history.generation === generation)) this.reset(slot.history);
    if (isAny) return;
    // Or the answer could be taken for the next history's.
    if (slot.nextGeneration === generation) slot.nextGeneration = wrap(generation + 1, GENERATIONS);
    this.feedback.addClosed(id, generation);
  }

  onBusy(nowMs: number): void {
    this.pausedUntilMs = nowMs + BUSY_MS;
  }

  close(): void {
    this.histories.closeAll();
  }

  private reset(history: SentHistory): void {
    this.histories.close(history);
    this.stats.resets++;
  }

  /** Writes a coded unit, or says why not. */
  private tryCoding(
    length: number,
    headerLength: number,
    lane: number,
    nowMs: number,
  ): PassReason | undefined {
    const { reader, bypass } = this;
    const { budget } = this.settings;
    const { bytes, at } = this.writer;
    if (reader.isExcluded) return 'excluded';
    if (length > MAX_MESSAGE) return 'too_long';
    if (nowMs < this.pausedUntilMs || !budget.allows(nowMs)) return 'cpu';
    const key = this.keyOf(lane);
    const isCoded =
      bypass.admits(reader.flow, key ?? reader.flow, bytes, at, at + headerLength, at + length) &&
      budget.spend(() => this.code(length, headerLength, key, nowMs));
    return isCoded ? undefined : 'no_gain';
  }

  private code(
    length: number,
    headerLength: number,
    key: string | undefined,
    nowMs: number,
  ): boolean {
    const { writer, reader, bypass } = this;
    let history = key === undefined ? undefined : this.histories.find(key, nowMs);
    const bytes = new Uint8Array(writer.bytes.subarray(writer.at, writer.at + length));
    const checksumAt = reader.findChecksum(bytes, headerLength);
    const distance = history?.nextDistance ?? 1;
    const number = (history?.state ?? 0) + (distance || WINDOW + 1);
    let message: Message = { bytes, headerLength, checksumAt, number, distance };
    const body = (history?.model ?? this.empty).encode(message);

    const isCold = history?.isOpening ?? true;
    const saved = length - body.length - (this.narrow ? 1 : 0);
    const gain = saved - (isCold ? OPEN_TAG : UNIT_TAG);
    // A new history will draw an ACK, whether or not it ever gains.
    const loss = (history ? 0 : ACK_LENGTH) - gain;
    const mayTry = loss <= 0 || (-gain < MAX_UNIT_GROWTH && bypass.affords(loss));
    const awaitsAck = key !== undefined && isCold && (history !== undefined || mayTry);
    bypass.record(length, isCold ? saved - ALONE_TAG : gain, !awaitsAck);
    if (key !== undefined && (!history || this.isWorthTagging(history, gain)) && mayTry) {
      history ??= this.histories.open(key, nowMs);
      if (history) message = { ...message, number: history.state + (distance || WINDOW + 1) };
      if (history?.send(message, nowMs)) return this.write(tagOf(history, message), body, length);
    }
    if (!isCold || saved <= ALONE_TAG) return false;
    const check = digestAfter(0, { ...message, number: 0 }) & ALONE_CHECK_MASK;
    return this.write({ kind: Kind.Alone, slot: 0, state: 0, distance, check }, body, length);
  }

  private isWorthTagging(history: SentHistory, gain: number): boolean {
    if (history.nextDistance !== UNNUMBERED) return true;
    return (gain > 0 && !history.isOpening) || ++history.untagged >= REMINDER_INTERVAL;
  }

  private keyOf(lane: number): string | undefined {
    const { reader } = this;
    const { histories } = this.send;
    const byHosts = histories === 'hosts';
    if (histories === 'none' || (byHosts ? reader.lacksHosts : reader.lacksPorts)) return undefined;
    return String.fromCharCode(lane) + (byHosts ? reader.hosts : reader.flow);
  }

  private write(tag: Tag, body: Uint8Array, length: number): true {
    const { writer, stats } = this;
    const start = writer.at;
    writeTag(writer, tag, this.narrow);
    writer.bytes.set(body, writer.at);
    writer.at += body.length;
    this.bypass.earn(length - (writer.at - start));
    if (tag.kind === Kind.Unit) stats.withHistory++;
    else stats.alone++;
    return true;
  }

  private pass(length: number, reason: PassReason): void {
    const { writer, narrow } = this;
    const { bytes, at } = writer;
    this.stats.untouched[reason]++;
    if (isMarked(bytes[at], narrow)) {
      copyBytes(bytes, at, at + length, bytes, at + (narrow ? 2 : 1));
      writeKind(writer, Kind.Escape, narrow);
    }
    writer.at += length;
  }
}

function tagOf(history: SentHistory, message: Message): Tag {
  const { isOpening } = history;
  return {
    kind: isOpening ? Kind.Open : Kind.Unit,
    slot: history.slot.id,
    state: isOpening ? history.generation : wrap(history.state, STATES),
    distance: message.distance,
    check: digestAfter(history.digest, message) & CHECK_MASK,
  };
}
