// The general kinds of value in a configuration. Every scalar arrives as the text that was written,
// so that its key decides what it is: YAML's own guess would make a number of the MAC 020000000002.
import { z } from 'zod';
import { alternatives, quote } from './problem.ts';
import { nearest } from './suggest.ts';

interface Complaint {
  error(issue: { input?: unknown }): string;
}

/** Words a refusal as "<the value> is not <expected>", with a hint if there is one for the text. */
export function expecting(
  expected: string,
  hint?: (text: string) => string | undefined,
): Complaint {
  return {
    error({ input }) {
      if (input === null) return `has no value; give ${expected}, or remove the line`;
      const advice = typeof input === 'string' ? hint?.(input) : undefined;
      return `${quote(input)} is not ${expected}${advice ? `; ${advice}` : ''}`;
    },
  };
}

export function didYouMean(candidates: readonly string[]): (text: string) => string | undefined {
  return (text) => {
    const meant = nearest(text, candidates);
    return meant && `did you mean "${meant}"?`;
  };
}

/** Applies `convert` to text, and leaves anything else for `schema` to judge. */
export function fromText<T>(
  convert: (text: string) => unknown,
  schema: z.ZodType<T>,
): z.ZodType<T> {
  return z.preprocess((value) => (typeof value === 'string' ? convert(value) : value), schema);
}

/** Decimal or hexadecimal; a leading zero does not make it octal. Other text stays as it is. */
export function toNumber(text: string): number | string {
  const isNumber = /^(?:[-+]?\d+(?:\.0+)?|0x[\da-f]+)$/i.test(text);
  return isNumber && Number.isSafeInteger(Number(text)) ? Number(text) : text;
}

export function integerBetween(min: number, max: number, complaint: Complaint): z.ZodInt {
  return z.int(complaint).min(min, complaint).max(max, complaint);
}

function numberHint(text: string): string | undefined {
  if (/^\d+\s*[a-z]+$/i.test(text)) return 'write it without a unit';
  return /^\d{1,3}(?:[,._' ]\d{3})+$/.test(text) ? 'write it without separators' : undefined;
}

export function integer(min: number, max: number): z.ZodType<number> {
  const complaint = expecting(`a whole number from ${min} to ${max}`, numberHint);
  return fromText(toNumber, integerBetween(min, max, complaint));
}

export function decimal(min: number, max: number): z.ZodType<number> {
  const complaint = expecting(`a number from ${min} to ${max}`, numberHint);
  const read = (text: string): unknown => (/^\d*\.\d+$/.test(text) ? Number(text) : toNumber(text));
  return fromText(read, z.number(complaint).min(min, complaint).max(max, complaint));
}

export function integerOrAuto(min: number, max: number): z.ZodType<number | 'auto'> {
  const complaint = expecting(`auto or a whole number from ${min} to ${max}`, numberHint);
  return fromText(
    (text) => (text.toLowerCase() === 'auto' ? 'auto' : toNumber(text)),
    z.union([z.literal('auto'), integerBetween(min, max, complaint)], complaint),
  );
}

const TRUE_WORDS = ['true', 'yes', 'on', 'y', '1'];
const FALSE_WORDS = ['false', 'no', 'off', 'n', '0'];

function toBoolean(text: string): boolean | string {
  if (TRUE_WORDS.includes(text.toLowerCase())) return true;
  return FALSE_WORDS.includes(text.toLowerCase()) ? false : text;
}

export const flag = fromText(
  toBoolean,
  z.boolean(expecting('true or false', didYouMean(['true', 'false']))),
);

export function choice<const Word extends string>(words: readonly Word[]): z.ZodType<Word> {
  const complaint = expecting(alternatives(words), didYouMean(words));
  const toWord = (text: string): string =>
    words.find((word) => word === text.toLowerCase()) ?? text;
  return fromText(toWord, z.enum(words, complaint));
}

/** Thrown by a `check` of `checkedText`, with the whole message. */
export class BadValue extends Error {}

/** Text that `check` either returns in its canonical form or refuses with a `BadValue`. */
export function checkedText(expected: string, check: (text: string) => string): z.ZodType<string> {
  return z.string(expecting(expected)).transform((text, context) => {
    try {
      return check(text);
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      context.issues.push({ code: 'custom', input: text, message: error.message });
      return z.NEVER;
    }
  });
}

/** One item needs no brackets, nor do several with commas or spaces between them. */
export function toList(value: unknown): unknown {
  if (value === null) return [];
  if (typeof value === 'string') return value.split(/[\s,]+/).filter((item) => item !== '');
  return Array.isArray(value) ? value : [value];
}

export function list<T>(item: z.ZodType<T>, max: number): z.ZodType<T[]> {
  const items = z.array(item).max(max, `has more than ${max} entries, which is the limit`);
  return z.preprocess(toList, items).default(() => []);
}

type Fields<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape, z.core.$strict>>;

/** Keys under a heading, which may be empty. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<Fields<Shape>> {
  const complaint = expecting(
    `a section with keys such as ${alternatives(Object.keys(shape).slice(0, 3))}`,
    (text) =>
      /^\w+(?::\S|\s*=)/.test(text) ? 'write each as "key: value", with a space' : undefined,
  );
  return z.preprocess((value) => value ?? {}, z.strictObject(shape, complaint)).prefault({});
}
