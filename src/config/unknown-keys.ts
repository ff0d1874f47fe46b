// What to say about a key that the schema does not have.
import { configJsonSchema, propertiesOf } from './json-schema.ts';
import { alternatives, type Path } from '../values/problem.ts';
import { nearest } from '../values/suggest.ts';

let keysBySection: Map<string, string[]> | undefined;

/** The keys of each section, and under "" the sections themselves. */
export function knownKeys(): Map<string, string[]> {
  if (keysBySection) return keysBySection;
  const schema = configJsonSchema();
  const sections = [['', schema] as const, ...propertiesOf(schema)];
  keysBySection = new Map(
    sections.map(([name, section]) => [name, propertiesOf(section).map(([key]) => key)]),
  );
  return keysBySection;
}

export interface Explanation {
  readonly message: string;
  /** The keys that the writer may have meant, which are not to be reported missing as well. */
  readonly meant: Path[];
}

export function explainUnknownKey(parent: Path, key: string): Explanation {
  const keys = knownKeys().get(String(parent[0] ?? '')) ?? [];
  const homes = [...knownKeys()].filter(([, names]) => names.includes(key)).map(([name]) => name);
  const meant = nearest(key, keys);
  if (homes.includes('')) {
    return { message: 'is a section of its own; do not indent it', meant: [[key]] };
  }
  if (parent.length === 0 && meant && key.startsWith(`${meant}.`)) {
    return { message: `write the rest indented under "${meant}:"`, meant: [[meant]] };
  }
  // At the top, a setting that lost its indentation is likelier than a misspelt section.
  if (meant && (parent.length > 0 || homes.length === 0)) {
    return { message: `unknown key; did you mean "${meant}"?`, meant: [[...parent, meant]] };
  }
  if (homes.length > 0) {
    return {
      message: `is in the wrong place; it belongs, indented, under ${alternatives(homes)}`,
      meant: homes.map((home) => (home === 'peers' ? [home] : [home, key])),
    };
  }
  return { message: `unknown key; expected ${alternatives(keys)}`, meant: [] };
}
