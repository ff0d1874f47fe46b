import { expect, test } from 'vitest';
import { CARRIERS } from '../../src/carrier/carriers.ts';
import { SCHEMES } from '../../src/codec/schemes.ts';
import { findClash, namesOf } from '../../src/config/combinations.ts';
import { PROTOCOLS } from '../../src/link/protocols.ts';

const ROWS = [
  { protocol: ['own'], carrier: ['wire', 'line'], scheme: ['a', 'b'] },
  { protocol: ['ppp'], carrier: ['line'], scheme: ['a', 'c'] },
  { protocol: ['ppp'], carrier: ['line', 'tcp'], scheme: ['d', 'a'] },
  { protocol: ['mesh'], carrier: ['radio'], scheme: ['e'] },
];

function clashOf(words) {
  const [carrier, protocol, scheme] = words.split(' ');
  return findClash({ carrier, protocol, scheme }, ROWS);
}

test.each(['wire own b', 'line own a', 'line ppp c', 'line ppp d', 'tcp ppp a', 'radio mesh e'])(
  '%s go together',
  (words) => expect(clashOf(words)).toBeUndefined(),
);

test.each([
  ['smoke own a', 'carrier', [], ['wire', 'line', 'tcp', 'radio']],
  ['wire ppp a', 'protocol', ['carrier'], ['own']],
  ['line mesh e', 'protocol', ['carrier'], ['own', 'ppp']],
  // Any two of these go together, in one row or another.
  ['line own c', 'scheme', ['carrier', 'protocol'], ['a', 'b']],
  ['tcp ppp c', 'scheme', ['carrier', 'protocol'], ['d', 'a']],
  ['line ppp b', 'scheme', ['carrier', 'protocol'], ['a', 'c', 'd']],
])('of %s, the %s is blamed, with what would do instead', (words, key, others, allowed) => {
  expect(clashOf(words)).toEqual({ key, others, allowed });
});

test.each([
  ['carrier', CARRIERS],
  ['protocol', PROTOCOLS],
  ['scheme', SCHEMES],
])('every %s is in some combination', (key, members) => {
  expect(namesOf(key).toSorted()).toEqual(Object.keys(members).toSorted());
});
