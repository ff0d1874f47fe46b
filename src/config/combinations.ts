// Which carriers, link protocols and schemes go together. The rule that `rohcd check` applies, the
// JSON Schema and the table in docs/configuration.md all come from here.
import type { CarrierName } from '../carrier/carriers.ts';
import type { SchemeName } from '../codec/schemes.ts';
import type { ProtocolName } from '../link/protocols.ts';

/** Any of the carriers with any of the schemes. */
export interface Combination {
  readonly protocol: readonly ProtocolName[];
  readonly carrier: readonly CarrierName[];
  readonly scheme: readonly SchemeName[];
}

export const COMBINATIONS: readonly Combination[] = [
  { protocol: ['rohcd'], carrier: ['ethernet', 'udp'], scheme: ['rohc'] },
];

/** The keys of `link` that choose, each narrowing the choice for the next. */
export const CHOICES = ['carrier', 'protocol', 'scheme'] as const;

type Choice = (typeof CHOICES)[number];

export function namesOf<Key extends Choice>(
  key: Key,
  rows = COMBINATIONS,
): Combination[Key][number][] {
  return [...new Set(rows.flatMap((row) => row[key]))];
}

/** The first choice that does not go with those before it, and what would. */
export function findClash(
  link: Readonly<Record<Choice, string>>,
  rows = COMBINATIONS,
): { key: Choice; others: Choice[]; allowed: string[] } | undefined {
  for (const [index, key] of CHOICES.entries()) {
    const matching = rows.filter((row) => row[key].some((name) => name === link[key]));
    if (matching.length === 0) {
      return { key, others: CHOICES.slice(0, index), allowed: namesOf(key, rows) };
    }
    rows = matching;
  }
  return undefined;
}
