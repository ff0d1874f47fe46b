// Tags and feedback as they are sent, and the numbers that both ends must agree on.
//
//   escape   1110 0000   the header codec's output
//   alone    1110 0001   check:8                                       body
//   open     1110 0010   slot:8     generation:7 distance:5 check:12   body
//   DROP     1110 0011   slot:8     generation:8
//   notice   1110 0100   slot:8     generation:8                       (CLOSED or BUSY)
//   unit     1110 kind   [slot:8]   state:7 distance:5 check:12        body
//   ACK      1110 kind   [slot:8]   number:11 holes:1 digest:12        [more:1 holes:7]...
import type { Cursor } from './cursor.ts';

/** The high half of every first octet. */
export const MARK = 0xe0;

/** The low half. Units and ACKs name their first slots here, and others in the next octet. */
export const enum Kind {
  Escape,
  Alone,
  Open,
  Drop,
  Notice,
  Unit,
  Ack = 11,
  End = 16,
  /** The first octet is not one of ours. */
  Untouched,
}

export const SLOTS = 256;
export const GENERATIONS = 128;
/** In a DROP, from a receiver that has nothing in the slot. */
export const ANY_GENERATION = 0xff;
/** In a notice, in place of a generation. */
export const BUSY = 0xff;

/** Units that may await an ACK, in one history. */
export const WINDOW = 31;
/** The distance of a unit that is not to be learned, because the window is full. */
export const UNNUMBERED = 0;
/** A unit's state comes round after this many numbers, and an ACK's number after that many. */
export const STATES = 128;
export const NUMBERS = 2048;
/** A history's first state is its generation times this. */
export const GENERATION_STEP = NUMBERS / GENERATIONS;

/** The octets of each tag and of an ACK, at their shortest. */
export const ALONE_TAG = 2;
export const OPEN_TAG = 5;
export const UNIT_TAG = 4;
export const ACK_LENGTH = 4;

export const CHECK_MASK = 0xfff;
export const ALONE_CHECK_MASK = 0xff;

/** Longer packets go untouched. */
export const MAX_MESSAGE = 9216;
/** No unit and no feedback is assumed to be longer on its way. */
export const MAX_LATE_MS = 10_000;
/** A sender relies on a history for this long after it sent the last unit that was learned. */
export const LEASE_MS = 3_600_000;

/** What stands before a body. */
export interface Tag {
  /** Alone, Open or Unit. */
  kind: Kind;
  slot: number;
  /** Its low bits; in an Open, the generation. */
  state: number;
  distance: number;
  check: number;
}

export interface Ack {
  slot: number;
  number: number;
  /** Bit i is set if unit `number - i` is not to be learned. */
  holes: number;
  digest: number;
}

const SHORT_UNIT_SLOTS = Kind.Ack - Kind.Unit - 1;
const SHORT_ACK_SLOTS = Kind.End - Kind.Ack - 1;

export function isFeedback(kind: Kind): boolean {
  return kind === Kind.Drop || kind === Kind.Notice || (kind >= Kind.Ack && kind < Kind.End);
}

/** @param narrow whether the header codec leaves us only 0xE0, which then comes first */
export function writeKind(out: Cursor, kind: Kind, narrow: boolean): void {
  if (narrow) out.write(MARK);
  out.write(MARK | kind);
}

/** Reads nothing of an untouched packet. */
export function readKind(input: Cursor, narrow: boolean): Kind {
  if (!isMarked(input.peek(), narrow)) return Kind.Untouched;
  if (narrow) input.read();
  const octet = input.read();
  input.failed ||= !isMarked(octet, false);
  return octet & 0x0f;
}

export function isMarked(octet: number, narrow: boolean): boolean {
  return (narrow ? octet : octet & 0xf0) === MARK;
}

export function writeTag(out: Cursor, tag: Tag, narrow: boolean): void {
  const { kind, slot } = tag;
  const isShort = kind === Kind.Unit && slot < SHORT_UNIT_SLOTS;
  writeKind(out, isShort ? kind + 1 + slot : kind, narrow);
  if (kind === Kind.Alone) return out.write(tag.check);
  if (!isShort) out.write(slot);
  out.write((tag.state << 17) | (tag.distance << 12) | tag.check, 3);
}

export function readTag(input: Cursor, kind: Kind): Tag {
  if (kind === Kind.Alone) {
    return { kind, slot: 0, state: 0, distance: UNNUMBERED, check: input.read() };
  }
  const slot = kind > Kind.Unit ? kind - Kind.Unit - 1 : input.read();
  const word = input.read(3);
  return {
    kind: Math.min(kind, Kind.Unit),
    slot,
    state: word >> 17,
    distance: (word >> 12) & WINDOW,
    check: word & CHECK_MASK,
  };
}

export function writeAck(out: Cursor, ack: Ack, narrow: boolean): void {
  const isShort = ack.slot < SHORT_ACK_SLOTS;
  writeKind(out, isShort ? Kind.Ack + 1 + ack.slot : Kind.Ack, narrow);
  if (!isShort) out.write(ack.slot);
  const hasHoles = ack.holes === 0 ? 0 : 1;
  out.write(((ack.number % NUMBERS) << 13) | (hasHoles << 12) | (ack.digest & CHECK_MASK), 3);
  for (let rest = ack.holes; rest !== 0; rest >>>= 7) {
    out.write((rest > 0x7f ? 0x80 : 0) | (rest & 0x7f));
  }
}

export function readAck(input: Cursor, kind: Kind): Ack {
  const slot = kind > Kind.Ack ? kind - Kind.Ack - 1 : input.read();
  const word = input.read(3);
  let holes = 0;
  let more = word & (1 << 12);
  for (let shift = 0; more !== 0 && shift < WINDOW; shift += 7) {
    const octet = input.read();
    holes |= (octet & 0x7f) << shift;
    more = octet & 0x80;
  }
  input.failed ||= more !== 0;
  return { slot, number: word >> 13, holes, digest: word & CHECK_MASK };
}

/** `value` modulo a power of two, also when it is negative or beyond 32 bits. */
export function wrap(value: number, modulus: number): number {
  return value & (modulus - 1);
}
