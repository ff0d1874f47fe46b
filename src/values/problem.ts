// What is wrong with a configuration, and the words in which to say it.

/** The keys and list positions that lead to a value: `['peers', 0, 'mac']`. */
export type Path = readonly (string | number)[];

export interface Problem {
  readonly path: Path;
  readonly message: string;
  /** Where the path does not tell, as for a syntax error. */
  readonly line?: number;
}

/** What a rule that concerns several keys is given. */
export interface RuleContext<Config> {
  readonly config: Config;
  /** Whether the file has this key, as against its taking the default. */
  readonly isWritten: (path: Path) => boolean;
  readonly report: (path: Path, message: string) => void;
}

/** "peers[0].mac" */
export function formatPath(path: Path): string {
  const step = (key: string | number): string => {
    if (typeof key === 'number') return `[${key}]`;
    return /^[\w-]{1,40}$/.test(key) ? `.${key}` : `.${quote(key)}`;
  };
  return path.map(step).join('').replace(/^\./, '');
}

export function startsWith(path: Path, start: Path): boolean {
  return start.every((key, index) => path[index] === key);
}

const LONGEST_QUOTE = 60;

/** 32 bytes in base64: a shared key, put where it does not belong. */
export const KEY_PATTERN = /[\w+/]{43}=/;

/** A value for a message: short, with lookalike and control characters spelt out, and no key. */
export function quote(value: unknown): string {
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'object') return 'a section';
  if (typeof value !== 'string') return JSON.stringify(value);
  const text = value.replace(new RegExp(KEY_PATTERN, 'g'), '<a key>');
  const shown = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}...` : text;
  return JSON.stringify(shown).replace(/[^ -~]/gu, (character) => {
    const codePoint = (character.codePointAt(0) ?? 0).toString(16).toUpperCase();
    return `<U+${codePoint.padStart(4, '0')}>`;
  });
}

/** "u, o or r" */
export function alternatives(words: readonly string[]): string {
  return words.join(', ').replace(/, ([^,]*)$/, ' or $1');
}

export function formatHex(value: number, digits: number): string {
  return `0x${value.toString(16).padStart(digits, '0')}`;
}
