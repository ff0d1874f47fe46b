// Adaptive probabilities, and the logistic function. All is integer, so every machine agrees.
//
//   counter   check:12   probability of a 1:16   count:4
import { ONE } from './arithmetic.ts';

/** Log-odds are in units of 1/256, up to this. */
const MAX_LOG_ODDS = 2815;
const SQUASH = new Int32Array(2 * MAX_LOG_ODDS + 1);
const STRETCH = new Int16Array(4096);

for (let x = 0, odds = 2 ** 30; x <= MAX_LOG_ODDS; x++, odds -= odds >> 8) {
  const p = Math.max(1, Math.floor((ONE * odds) / (2 ** 30 + odds)));
  SQUASH[MAX_LOG_ODDS - x] = p;
  SQUASH[MAX_LOG_ODDS + x] = ONE - p;
}
for (let i = 0, x = -MAX_LOG_ODDS; i < STRETCH.length; i++) {
  while (squash(x) < 16 * i + 8) x++;
  STRETCH[i] = x;
}

const MAX_COUNT = 15;
/** In units of 2^-12: about 1 / (count + 1.5), so a mean at first, and 1/24 in the end. */
const RATES = Int32Array.from({ length: MAX_COUNT + 1 }, (_, count) =>
  count === MAX_COUNT ? 170 : Math.floor(8192 / (2 * count + 3)),
);

export function squash(logOdds: number): number {
  return SQUASH[MAX_LOG_ODDS + Math.max(-MAX_LOG_ODDS, Math.min(MAX_LOG_ODDS, logOdds))];
}

export function counterOf(probability: number, count: number): number {
  return (probability << 4) | count;
}

export function probabilityOf(counter: number): number {
  return (counter >> 4) & 0xffff;
}

export function logOddsOf(counter: number): number {
  return STRETCH[(counter >> 8) & 0xfff];
}

export function counterAfter(counter: number, bit: number): number {
  const count = counter & MAX_COUNT;
  const step = Math.imul((bit << 16) - bit - ((counter >> 4) & 0xffff), RATES[count]) >> 12;
  return (counter + (step << 4) + 1 - ((count + 1) >> 4)) | 0;
}
