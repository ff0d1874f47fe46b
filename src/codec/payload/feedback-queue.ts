// Feedback that waits to be sent, and when an ACK is worth its octets.
import { Cursor } from './cursor.ts';
import { ACK_LENGTH, BUSY, Kind, writeAck, writeKind } from './format.ts';
import type { ReceivedHistory } from './received-history.ts';

/** How soon pending feedback should leave. The values are those of the header codec's. */
export const enum Urgency {
  /** There is none, or it is worth sending only with other traffic. */
  None,
  /** It may wait a little for a packet to ride on. */
  Lazy,
  /** Packets are being lost, or sent much longer than they need be. */
  Prompt,
}

/** An ACK is due after this many units, or bodies of this many octets: at first, and at most. */
const DUE_UNITS = 16;
const FIRST_DUE_OCTETS = 24;
const MAX_DUE_OCTETS = 192;
/** Of that, the share at which it is worth a ride, and the multiple at which it should not wait. */
const RIDE = 0.375;
const HURRY = 4;
const MIN_SAVING = 2 * ACK_LENGTH;

/** Returns undefined while an ACK would not repay even a ride. */
function urgencyOf(history: ReceivedHistory): Urgency | undefined {
  const { kept, unitsSinceAck, octetsSinceAck, savedSinceAck } = history;
  // ACKs that no savings pay for come at intervals that triple.
  const isEarly = unitsSinceAck < Math.min((2 * kept) / 3, DUE_UNITS);
  if (isEarly && savedSinceAck < MIN_SAVING) return undefined;
  // Each unit teaches less than the one before, and a long body shows that there is more to learn.
  const dueOctets = Math.min(FIRST_DUE_OCTETS + 8 * (kept - 1), MAX_DUE_OCTETS);
  const worth = Math.max(octetsSinceAck / dueOctets, unitsSinceAck / DUE_UNITS);
  if (worth >= HURRY) return Urgency.Prompt;
  return worth >= 1 ? Urgency.Lazy : worth >= RIDE ? Urgency.None : undefined;
}

export class FeedbackQueue {
  urgency = Urgency.None;

  /** By kind and slot, the generation to send. So there are at most two for each slot. */
  private readonly notices = new Map<number, number>();
  private readonly acks = new Set<ReceivedHistory>();
  private readonly writer = new Cursor();

  constructor(private readonly narrow: boolean) {}

  considerAck(history: ReceivedHistory): void {
    const urgency = history.hasNews ? urgencyOf(history) : undefined;
    if (urgency === undefined) return;
    this.acks.add(history);
    this.urgency = Math.max(this.urgency, urgency);
  }

  cancelAck(history: ReceivedHistory): void {
    this.acks.delete(history);
  }

  addDrop(slot: number, generation: number): void {
    this.add((Kind.Drop << 8) | slot, generation, Urgency.Prompt);
  }

  addClosed(slot: number, generation: number): void {
    this.add((Kind.Notice << 8) | slot, generation, Urgency.Lazy);
  }

  addBusy(): void {
    this.add(Kind.Notice << 8, BUSY, Urgency.Prompt);
  }

  /** Moves as many whole elements as fit to `out[start..end)`, and returns their length. */
  take(out: Uint8Array, start: number, end: number): number {
    const { notices, acks, narrow } = this;
    const writer = this.writer.reset(out, start, end);
    let length = 0;
    for (const [key, generation] of notices) {
      writeKind(writer, key >> 8, narrow);
      writer.write(((key & 0xff) << 8) | generation, 2);
      if (writer.failed) return length;
      notices.delete(key);
      length = writer.at - start;
    }
    for (const history of acks) {
      if (history.hasNews) {
        const { ack } = history;
        writeAck(writer, ack, narrow);
        if (writer.failed) return length;
        history.promise(ack);
      }
      acks.delete(history);
      length = writer.at - start;
    }
    this.urgency = Urgency.None;
    return length;
  }

  private add(key: number, generation: number, urgency: Urgency): void {
    this.notices.set(key, generation);
    this.urgency = Math.max(this.urgency, urgency);
  }
}
