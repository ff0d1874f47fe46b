// The numbers and flags that begin a message. Each decision has one counter, and no mixer.
import { HALF, ONE } from './arithmetic.ts';
import { counterAfter, probabilityOf } from './counter.ts';
import { coder } from './mixer.ts';
import { Part, type State } from './state.ts';

/** Where each one's counters begin. */
export const enum Field {
  Rank = 0,
  HeaderLength = 128,
  Checksum = 256,
  PayloadLength = 384,
  SameHeader = 512,
  SameLength = 513,
}

const MIN_PROBABILITY = 64;

export function codeFlag({ fixed }: State, field: number, bit: number): number {
  const at = Part.Fields + field;
  const probability = probabilityOf(fixed[at]);
  bit = coder.code(bit, Math.max(MIN_PROBABILITY, Math.min(ONE - MIN_PROBABILITY, probability)));
  fixed[at] = counterAfter(fixed[at], bit);
  return bit;
}

/** As Elias's gamma code: how many bits `value + 1` has below its highest, and then those. */
export function codeNumber(state: State, field: Field, value: number): number {
  const actualBits = 31 - Math.clz32(value + 1);
  let bits = 0;
  if (field === Field.Rank || field === Field.Checksum) {
    // These are mostly small.
    while (bits < 15 && codeFlag(state, field + bits, +(bits < actualBits))) bits++;
  } else {
    let node = 1;
    for (let i = 3; i >= 0; i--)
      node = 2 * node + codeFlag(state, field + node, (actualBits >> i) & 1);
    bits = node - 16;
  }
  let node = 1;
  for (let i = bits - 1; i >= 0; i--) {
    const bit = ((value + 1) >> i) & 1;
    if (bits <= 4) node = 2 * node + codeFlag(state, field + 16 + (1 << bits) + node, bit);
    else if (node < 4) node = 2 * node + codeFlag(state, field + 48 + 4 * bits + node, bit);
    else node = 2 * node + coder.code(bit, HALF);
  }
  return node - 1;
}
