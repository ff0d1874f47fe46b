// Earlier messages as guesses at a new one: an octet stays the same, or goes on in its last step.

/** A message as it is coded. Its sections are the header, 0, and the payload, 1. */
export interface Layout {
  /** With the payload's share taken out of the checksum. */
  readonly octets: Uint8Array;
  readonly headerLength: number;
  /** 0 for none, or 1 more than the header's octets after the checksum. */
  readonly checksumField: number;
}

export interface Reference {
  readonly layout: Layout;
  readonly number: number;
  /** For each octet, how the last four guesses at that place fared, the latest in the low bits. */
  readonly outcomes: Uint8Array;
  /** How many octets the model had seen when the payload began. */
  readonly payloadAt: number;
  /** The earlier message most like it, which shows its steps, and how much earlier that is. */
  readonly parent: Layout | undefined;
  readonly period: number;
}

export const enum Outcome {
  Unknown,
  Same,
  Stepped,
  Missed,
}

/** A guess is an octet with this bit set, or 0. */
export const enum Guess {
  Made = 0x100,
}

/** A message is compared with this many, and that much of each section. */
export const CANDIDATES = 16;
const COMPARED = 128;
const MAX_STEPS = 64;

export function startOf(layout: Layout, section: number): number {
  return section === 0 ? 0 : layout.headerLength;
}

export function lengthOf(layout: Layout, section: number): number {
  return section === 0 ? layout.headerLength : layout.octets.length - layout.headerLength;
}

/** Which of `candidates`, the latest first, is most like this message and cheapest to name. */
export function bestOf(candidates: readonly Reference[], message: Layout): number {
  let best = 0;
  let bestScore = -4 * CANDIDATES;
  for (let rank = 0; rank < Math.min(candidates.length, CANDIDATES); rank++) {
    const { layout } = candidates[rank];
    let score = equalOctets(layout, message, 1) - 3 * (31 - Math.clz32(rank + 1));
    if (lengthOf(layout, 1) === lengthOf(message, 1)) score += 5;
    if (layout.headerLength === message.headerLength) score += 1 + equalOctets(layout, message, 0);
    if (score <= bestScore) continue;
    best = rank;
    bestScore = score;
  }
  return best;
}

function equalOctets(a: Layout, b: Layout, section: number): number {
  const { octets: first } = a;
  const { octets: second } = b;
  const firstAt = startOf(a, section);
  const secondAt = startOf(b, section);
  let count = 0;
  for (let i = Math.min(lengthOf(a, section), lengthOf(b, section), COMPARED) - 1; i >= 0; i--) {
    // Without a branch, which could not be predicted.
    count += ((first[firstAt + i] ^ second[secondAt + i]) - 1) >>> 31;
  }
  return count;
}

/**
 * Writes to `guesses` up to `length` octets of a section of `reference`, carried on to message
 * `number`, and returns how many. They are taken for one big-endian number, so that counters of any
 * width carry.
 */
export function extrapolate(
  guesses: Uint8Array,
  length: number,
  reference: Reference,
  section: number,
  number: number,
): number {
  const { layout, parent, period } = reference;
  if (!parent) return 0;
  const nearest = Math.floor((2 * (number - reference.number) + period) / (2 * period));
  const steps = Math.max(1, Math.min(MAX_STEPS, nearest));
  const count = Math.min(length, lengthOf(layout, section), lengthOf(parent, section));
  const lastAt = startOf(layout, section);
  const beforeAt = startOf(parent, section);
  for (let i = count - 1, carry = 0; i >= 0; i--, carry >>= 8) {
    const last = layout.octets[lastAt + i];
    guesses[i] = carry += last + steps * (last - parent.octets[beforeAt + i]);
  }
  return count;
}
