// Whether what a target leaves behind keeps growing. Counting what is reachable, unlike asking the
// heap, gives the same answer on every run.
import assert from 'node:assert/strict';

const SLOT = 8;
const OBJECT = 24;

/** Windows, histories and tables have filled up after this many rounds of the same events. */
const SETTLING_ROUNDS = 24;
/** A channel's cache of 1024 lists can take this many. It is tried only on suspicion. */
const LONG_SETTLING_ROUNDS = 1100;
const FURTHER_ROUNDS = 48;
/** A context that a later round happens to end with may be of a larger kind. */
const ALLOWED_GROWTH = 16 * 1024;

/** About how many bytes can be reached from `root`, closures aside. */
export function footprint(root) {
  const seen = new Set([root]);
  let bytes = 0;
  for (const object of seen) {
    const values = valuesOf(object);
    bytes +=
      OBJECT + SLOT * values.length + (object instanceof ArrayBuffer ? object.byteLength : 0);
    for (const value of values) {
      if (typeof value === 'string') bytes += value.length;
      else if (typeof value === 'object' && value !== null) seen.add(value);
    }
  }
  return bytes;
}

function valuesOf(object) {
  if (ArrayBuffer.isView(object)) return [object.buffer];
  if (object instanceof Map || object instanceof Set) return [...object.entries()].flat();
  return Object.values(object);
}

/** The same events again and again bring nothing new, so they must not take ever more memory. */
export function checkMemory(target, [options, ...events]) {
  const after = (rounds) => footprint(target.run([options, ...Array(rounds).fill(events).flat()]));
  const growthAfter = (rounds) => after(rounds + FURTHER_ROUNDS) - after(rounds);
  if (growthAfter(SETTLING_ROUNDS) <= ALLOWED_GROWTH) return;
  const growth = growthAfter(LONG_SETTLING_ROUNDS);
  assert.ok(growth <= ALLOWED_GROWTH, `memory grows: by ${growth} bytes`);
}
