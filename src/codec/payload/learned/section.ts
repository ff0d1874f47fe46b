// Codes the octets of a header or a payload. One that can be guessed with confidence takes a single
// decision, a hit; any other takes eight more, or eight alone.
import { MAX_MESSAGE } from '../format.ts';
import { Matcher, NO_MATCH } from './matcher.ts';
import { ABSENT, decide, hash, nextDecision } from './mixer.ts';
import {
  extrapolate,
  Guess,
  type Layout,
  lengthOf,
  Outcome,
  type Reference,
  startOf,
} from './reference.ts';
import { Part, type State } from './state.ts';

/** What a guess says of a decision. */
const enum Vote {
  None,
  Zero,
  One,
}

/** Counted like a bit's position, above the highest. */
const HIT = 8;
const TWICE_SAME = 5 * Outcome.Same;
const TWICE_STEPPED = 5 * Outcome.Stepped;

const { contexts, inverted } = nextDecision;
const matcher = new Matcher();
const steppedGuesses = new Uint8Array(MAX_MESSAGE);

function voteOf(guess: number, position: number, node: number, missed: number): Vote {
  if (guess === 0 || guess === missed) return Vote.None;
  if (position === HIT) return guess === node ? Vote.One : Vote.Zero;
  return guess >> (position + 1) === node ? Vote.Zero + ((guess >> position) & 1) : Vote.None;
}

/** 0 if the other guess has no vote, 1 if it agrees, and 2 if not. */
const agreement = (vote: Vote, other: Vote): number =>
  other === Vote.None ? 0 : other === vote ? 1 : 2;

/**
 * Encodes, decodes or learns a section of `layout`, and fills in its `outcomes`.
 * @param rate how fast the weights move
 */
export function codeSection(
  state: State,
  layout: Layout,
  section: number,
  reference: Reference | undefined,
  number: number,
  rate: number,
  outcomes: Uint8Array,
): void {
  const { octets } = layout;
  const start = startOf(layout, section);
  const count = lengthOf(layout, section);
  const sameAt = reference ? startOf(reference.layout, section) : 0;
  const sameCount = reference ? lengthOf(reference.layout, section) : 0;
  const steppedCount = reference
    ? extrapolate(steppedGuesses, count, reference, section, number)
    : 0;
  const isInText =
    section === 1 && reference && state.octets - reference.payloadAt < state.text.length;
  matcher.begin(state, isInText ? reference.payloadAt : NO_MATCH);
  // Whether each kind of guess was right of late, the latest in the low bit.
  let sameHits = 1;
  let steppedHit = 0;

  for (let i = 0; i < count; i++) {
    const same = i < sameCount ? Guess.Made | reference!.layout.octets[sameAt + i] : 0;
    const before = i < sameCount ? reference!.outcomes[sameAt + i] : Outcome.Unknown;
    const stepped = i < steppedCount ? Guess.Made | steppedGuesses[i] : 0;
    const matched = matcher.guess(state);
    const { length, misses, recent } = matcher;
    const lastTwo = before & 15;
    let favourite = lastTwo === TWICE_SAME ? same : lastTwo === TWICE_STEPPED ? stepped : 0;
    if (length >= 4 && (matched === same ? (before & 3) <= Outcome.Same : sameHits !== 7)) {
      favourite = matched;
    }

    const column = hash(6 + 2 * count + section, i);
    const order1 = hash(1 + section, recent & 0xff);
    const order2 = hash(3, recent & 0xffff);
    const bySame = hash(4 + section, 2 * same + (sameHits & 1));
    const matchGrade =
      4 * (length < 4 ? length : Math.min(7, 33 - Math.clz32(length))) + Math.min(misses, 3);
    const actual = Guess.Made | octets[start + i];
    let node = favourite || 1;
    let missed = 0;
    for (let position = favourite ? HIT : 7; position >= 0; position--) {
      const isHit = position === HIT ? 1 : 0;
      const isFirst = isHit ? section : position === 7 ? 1 : 0;
      const s = voteOf(same, position, node, missed);
      const t = voteOf(stepped, position, node, missed);
      const m = voteOf(matched, position, node, missed);
      contexts[0] = (column + 8 * position + (s ? 1 + agreement(s, t) : t ? 4 : 0)) | 0;
      inverted[0] = +((s || t) === Vote.Zero);
      contexts[1] = (order1 + node) | 0;
      contexts[2] = (order2 + node) | 0;
      contexts[3] = (bySame + node) | 0;
      const ofSame = 9 * (16 * (sameHits & 1) + lastTwo) + 3 * agreement(s, t) + agreement(s, m);
      contexts[4] = s ? Part.Same + 4 * ofSame + 2 * isFirst + isHit : ABSENT;
      inverted[4] = +(s === Vote.Zero);
      const ofStepped = 3 * (16 * steppedHit + lastTwo) + agreement(t, s);
      const steppedAt = Part.Stepped + 4 * ofStepped + (position > 3 ? 2 : 0) + isHit;
      contexts[5] = t && stepped !== same ? steppedAt : ABSENT;
      inverted[5] = +(t === Vote.Zero);
      const ofMatched = 3 * matchGrade + agreement(m, s);
      contexts[6] = m ? Part.Matched + 4 * ofMatched + 2 * isFirst + isHit : ABSENT;
      inverted[6] = +(m === Vote.Zero);
      contexts[7] = isHit ? Part.Outcomes + before : Part.Octet + 256 * section + node;

      const bit = decide(state, isHit ? +(actual === node) : (actual >> position) & 1, isHit, rate);
      if (isHit && bit) break;
      if (isHit) missed = favourite;
      node = isHit ? 1 : 2 * node + bit;
    }

    octets[start + i] = node;
    outcomes[start + i] = (before << 2) | outcomeOf(node, same, stepped, before & 3);
    sameHits = (2 * sameHits + +(node === same)) & 7;
    if (stepped !== same) steppedHit = +(node === stepped);
    matcher.add(state, node & 0xff);
  }
}

function outcomeOf(actual: number, same: number, stepped: number, last: Outcome): Outcome {
  if (same === 0) return Outcome.Unknown;
  // The high octet of a counter is still part of it while it stands still.
  if (actual === stepped && (actual !== same || last === Outcome.Stepped)) return Outcome.Stepped;
  return actual === same ? Outcome.Same : Outcome.Missed;
}
