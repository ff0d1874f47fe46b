// Flags whose text is checked and converted as it is parsed. What is thrown here is a usage error.
import { formatNumber } from './format.ts';

export interface ValueFlag<Value> {
  readonly type: 'string';
  readonly requiresArg: true;
  readonly describe: string;
  readonly coerce: (text: string) => Value;
}

export interface ValueType<Value> {
  /** Completes "--flag takes ...". */
  readonly expected: string;
  /** Undefined for text that is not such a value. */
  parse(text: string): Value | undefined;
}

/** The declaration of one flag, to spread among others. */
export function flag<Name extends string, Value>(
  name: Name,
  type: ValueType<Value>,
  describe: string,
): Record<Name, ValueFlag<Value>> {
  const coerce = (text: string): Value => {
    // yargs turns --no-name into false.
    const value = type.parse(String(text).trim());
    if (value !== undefined) return value;
    throw new Error(`--${name} takes ${type.expected}, not ${JSON.stringify(text)}`);
  };
  const declaration: ValueFlag<Value> = { type: 'string', requiresArg: true, describe, coerce };
  return { [name]: declaration } as Record<Name, ValueFlag<Value>>;
}

function within(text: string, min: number, max: number): number | undefined {
  const value = text === '' ? NaN : Number(text);
  return value >= min && value <= max ? value : undefined;
}

export function decimal(min: number, max: number): ValueType<number> {
  return {
    expected: `a number from ${min} to ${formatNumber(max)}`,
    parse: (text) => within(text, min, max),
  };
}

export function integer(min: number, max: number): ValueType<number> {
  return {
    expected: `a whole number from ${min} to ${formatNumber(max)}`,
    parse: (text) => (Number.isInteger(Number(text)) ? within(text, min, max) : undefined),
  };
}

export const share: ValueType<number> = {
  expected: 'a share such as 25% or 0.25',
  parse(text) {
    if (!text.endsWith('%')) return within(text, 0, 1);
    const percent = within(text.slice(0, -1), 0, 100);
    return percent && percent / 100;
  },
};

export const fileName: ValueType<string> = {
  expected: 'the name of a file',
  parse: (text) => text || undefined,
};

export function oneOf<const Word extends string>(words: readonly Word[]): ValueType<Word> {
  return {
    expected: `${words.slice(0, -1).join(', ')} or ${words.at(-1)}`,
    parse: (text) => words.find((word) => word === text.toLowerCase()),
  };
}

export function listOf<Value>(item: ValueType<Value>): ValueType<Value[]> {
  return {
    expected: `a list with commas, each item ${item.expected}`,
    parse(text) {
      const values = text.split(',').map((part) => item.parse(part.trim()));
      return values.every((value) => value !== undefined) ? values : undefined;
    },
  };
}
