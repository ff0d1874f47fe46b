// CONTEXT_STATE (RFC 2508 §3.3.5, RFC 2507 §10.2): a type, a count, and so many blocks.
//
//   type 1   CID, I 0 0 0 link sequence, 0 0 generation
//   type 2   the same with a CID of two octets
//   type 3   the CID of a TCP context
import type { Reader, Writer } from '../../packet/cursor.ts';
import { FeedbackUrgency } from '../vj/codec.ts';
import { GENERATION_MASK } from './non-tcp-tag.ts';
import type { Settings } from './options.ts';
import { MAX_NARROW_CID } from './protocols.ts';

const enum Type {
  Narrow = 1,
  Wide,
  Tcp,
}

/** By type. */
const BLOCK_SIZES = [0, 3, 4, 1];
const INVALID = 0x80;
const MAX_BLOCKS = 0xff;

export interface StateListener {
  onState(cid: number, isInvalid: boolean, generation: number): void;
  onTcpRequest(cid: number): void;
}

/** Returns false, having told nothing, for a packet that is cut short or of an unknown type. */
export function readContextState(reader: Reader, listener: StateListener): boolean {
  const type = reader.u8();
  const count = reader.u8();
  if (!BLOCK_SIZES[type] || reader.remaining < count * BLOCK_SIZES[type]) return false;
  for (let i = 0; i < count; i++) {
    const cid = type === Type.Wide ? reader.u16() : reader.u8();
    if (type === Type.Tcp) listener.onTcpRequest(cid);
    else listener.onState(cid, (reader.u8() & INVALID) !== 0, reader.u8() & GENERATION_MASK);
  }
  return true;
}

/** A context is reported again after this time, which doubles up to the longest. */
const FIRST_WAIT_MS = 50;
const LONGEST_WAIT_MS = 1000;
/** So many packets may leave at once, if the link has been quiet. */
const BURST = 4;

interface Report {
  readonly type: Type;
  readonly cid: number;
  readonly isInvalid: boolean;
  readonly sequence: number;
  readonly generation: number;
  readonly waitMs: number;
  readonly nextMs: number;
}

const idOf = (cid: number, isTcp: boolean): number => 2 * cid + Number(isTcp);

/** What the decompressor has to report: at most one block for each CID, at a limited rate. */
export class StateReports {
  /** When the last frame arrived: reports are caused, and repeated, only by traffic. */
  nowMs = 0;
  private readonly reports = new Map<number, Report>();
  private readonly pending = new Set<Report>();
  private pendingInvalid = 0;
  /** The link has sent its share of packets up to this time. */
  private usedUntilMs = -Infinity;

  constructor(private readonly settings: Settings) {}

  get urgency(): FeedbackUrgency {
    if (!this.maySend) return FeedbackUrgency.None;
    return this.pendingInvalid > 0 ? FeedbackUrgency.Prompt : FeedbackUrgency.Lazy;
  }

  requestTcpHeader(cid: number): void {
    this.add(Type.Tcp, cid, true, 0, 0);
  }

  reportState(cid: number, isInvalid: boolean, sequence: number, generation: number): void {
    if (this.settings.variant === 'iphc') return;
    this.add(cid > MAX_NARROW_CID ? Type.Wide : Type.Narrow, cid, isInvalid, sequence, generation);
  }

  /** The context is in step again. */
  withdraw(cid: number, isTcp: boolean): void {
    const report = this.reports.get(idOf(cid, isTcp));
    if (!report) return;
    this.unqueue(report);
    this.reports.delete(idOf(cid, isTcp));
  }

  /** Writes one packet with the oldest report, and as many of its type as fit. */
  take(writer: Writer): void {
    if (!this.maySend) return;
    const start = writer.at;
    let type: Type | undefined;
    let count = 0;
    writer.at += 2;
    for (const report of this.pending) {
      type ??= report.type;
      if (count === MAX_BLOCKS || writer.at + BLOCK_SIZES[type] > writer.end) break;
      if (report.type !== type) continue;
      writeBlock(writer, report);
      this.unqueue(report);
      count++;
    }
    if (!type || count === 0) return void (writer.at = start);
    writer.fill(start, type);
    writer.fill(start + 1, count);
    this.usedUntilMs = Math.max(this.usedUntilMs, this.nowMs) + this.settings.feedbackIntervalMs;
  }

  private get maySend(): boolean {
    const creditMs = (BURST - 1) * this.settings.feedbackIntervalMs;
    return this.pending.size > 0 && this.usedUntilMs - this.nowMs <= creditMs;
  }

  private add(
    type: Type,
    cid: number,
    isInvalid: boolean,
    sequence: number,
    generation: number,
  ): void {
    if (this.settings.oneWay) return;
    const { nowMs } = this;
    const id = idOf(cid, type === Type.Tcp);
    const known = this.reports.get(id);
    const isRepeat = known !== undefined && (known.isInvalid || !isInvalid);
    if (isRepeat && (nowMs < known.nextMs || this.pending.has(known))) return;
    if (known) this.unqueue(known);
    const firstWaitMs = isInvalid ? FIRST_WAIT_MS : LONGEST_WAIT_MS;
    const waitMs = isRepeat ? Math.min(2 * known.waitMs, LONGEST_WAIT_MS) : firstWaitMs;
    const report = { type, cid, isInvalid, sequence, generation, waitMs, nextMs: nowMs + waitMs };
    this.reports.set(id, report);
    this.pending.add(report);
    if (isInvalid) this.pendingInvalid++;
  }

  private unqueue(report: Report): void {
    if (this.pending.delete(report) && report.isInvalid) this.pendingInvalid--;
  }
}

function writeBlock(writer: Writer, { type, cid, isInvalid, sequence, generation }: Report): void {
  if (type === Type.Wide) writer.u8(cid >> 8);
  writer.u8(cid);
  if (type === Type.Tcp) return;
  writer.u8((isInvalid ? INVALID : 0) | sequence);
  writer.u8(generation);
}
