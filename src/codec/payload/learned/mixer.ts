// One binary decision: counters under eight contexts, weighed by online logistic regression.
import { ArithmeticCoder, HALF } from './arithmetic.ts';
import * as counters from './counter.ts';
import type { State } from './state.ts';

/** The first inputs are found by hash, and the rest lie in `State.fixed`. */
const HASHED_INPUTS = 4;
const INPUTS = 8;
export const ABSENT = -1;

/** By a counter's count, which of its input's weights applies. */
const CONFIDENCES = Int32Array.of(0, 0, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3);
const CHECK = 0xfff00000 | 0;
/** A smaller error moves no weight; a weight beyond this could overflow the sum. */
const MIN_ERROR = 16;
const MAX_WEIGHT = 1 << 19;

// V8 builds a module's own constants into its code, but not those that it imports or exports.
const { counterAfter, counterOf, logOddsOf, squash } = counters;
const UNSEEN = counterOf(HALF, 0);
const arithmetic = new ArithmeticCoder();
const keys = new Int32Array(INPUTS);
const inversions = new Int32Array(INPUTS);
const places = new Int32Array(HASHED_INPUTS);
const inputs = new Int32Array(INPUTS);
const weightPlaces = new Int32Array(INPUTS);

// One message is coded at a time, so all models share these.
export const coder = arithmetic;
/** For each input, a hash or a place in `State.fixed`; and 1 if it counts the opposite bit. */
export const nextDecision = { contexts: keys, inverted: inversions };

export function hash(a: number, b: number): number {
  const sum = (Math.imul(a ^ (a >>> 15), 0x2c1b3c6d) + b) | 0;
  return Math.imul(sum ^ (sum >>> 13), 0x297a2d39);
}

/**
 * Codes `bit` under the contexts of `nextDecision`, learns from it, and returns it.
 * @param set 0 or 1, for the weights
 */
export function decide(state: State, bit: number, set: number, rate: number): number {
  const { fixed, hashed } = state;
  const mask = hashed.length - 1;
  let sum = 0;
  let used = 0;
  for (let i = 0; i < INPUTS; i++) {
    let counter: number;
    if (i < HASHED_INPUTS) {
      const product = Math.imul(keys[i], 0x2c1b3c6d);
      const key = product ^ (product >>> 15);
      const at = (places[i] = key & mask);
      counter = hashed[at];
      if (((counter ^ key) & CHECK) !== 0 || (counter & 15) === 0) {
        hashed[at] = (key & CHECK) | UNSEEN;
        continue;
      }
    } else {
      if (keys[i] < 0) continue;
      counter = fixed[keys[i]];
    }
    const input = Math.imul(logOddsOf(counter), 1 - 2 * inversions[i]);
    const weightAt = 4 * (INPUTS * set + i) + CONFIDENCES[counter & 15];
    inputs[used] = input;
    weightPlaces[used++] = weightAt;
    sum = (sum + Math.imul(input, fixed[weightAt] >> 4)) | 0;
  }

  const probability = squash(sum >> 12);
  bit = arithmetic.code(bit, probability);
  const error = Math.imul(((bit << 16) - probability) >> 4, rate) >> 4;
  if (Math.abs(error) >= MIN_ERROR) {
    for (let i = 0; i < used; i++) {
      const weight = fixed[weightPlaces[i]] + ((Math.imul(inputs[i], error) + 2048) >> 12);
      if (weight <= MAX_WEIGHT && weight >= -MAX_WEIGHT) fixed[weightPlaces[i]] = weight;
    }
  }
  for (let i = 0; i < HASHED_INPUTS; i++) {
    hashed[places[i]] = counterAfter(hashed[places[i]], bit ^ inversions[i]);
  }
  for (let i = HASHED_INPUTS; i < INPUTS; i++) {
    const at = keys[i];
    if (at >= 0) fixed[at] = counterAfter(fixed[at], bit ^ inversions[i]);
  }
  return bit;
}
