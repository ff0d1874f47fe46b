// Guesses that what followed the latest octets before will follow them again.
import { hash } from './mixer.ts';
import { Guess } from './reference.ts';
import type { State } from './state.ts';

const MIN_MATCH = 3;
/** A match this long is not given up for another, and its misses are forgiven. */
const GOOD_MATCH = 16;
const MAX_COMPARED = 32;
/** A match outlives some misses, as a field that differs is often followed by more that agree. */
const MAX_MISSES = 8;
export const NO_MATCH = -1;

export class Matcher {
  /** Octets that have agreed since the last miss. */
  length = 0;
  misses = 0;
  /** The section's last three octets. */
  recent = 0;
  /** In the ring of text. */
  private at = NO_MATCH;
  private seen = 0;

  /** @param at the count of octets at which the first guess lies */
  begin({ text }: State, at: number): void {
    this.at = at === NO_MATCH ? at : at & (text.length - 1);
    this.length = this.misses = this.recent = this.seen = 0;
  }

  guess({ text }: State): number {
    return this.at === NO_MATCH ? 0 : Guess.Made | text[this.at];
  }

  add(state: State, octet: number): void {
    const { text, index } = state;
    const mask = text.length - 1;
    if (this.at !== NO_MATCH) {
      this.length = text[this.at] === octet ? this.length + 1 : 0;
      if (this.length === 0) this.misses++;
      else if (this.length >= GOOD_MATCH) this.misses = 0;
      this.at = this.misses > MAX_MISSES ? NO_MATCH : (this.at + 1) & mask;
    }
    text[state.octets++ & mask] = octet;
    this.recent = ((this.recent << 8) | octet) & 0xffffff;
    if (++this.seen < MIN_MATCH) return;

    const end = state.octets & mask;
    const key = (hash(0, this.recent) >>> 12) & (index.length - 1);
    const candidate = index[key];
    index[key] = end;
    if (this.length >= GOOD_MATCH || candidate === 0 || candidate === end) return;
    let length = 0;
    while (
      length < MAX_COMPARED &&
      text[(candidate - 1 - length) & mask] === text[(end - 1 - length) & mask]
    ) {
      length++;
    }
    if (length < MIN_MATCH || length <= this.length) return;
    this.at = candidate;
    this.length = length;
    this.misses = 0;
  }
}
