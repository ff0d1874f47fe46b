// Says why text is not YAML, in terms of what the writer did.
import type { ErrorCode, LineCounter, YAMLError } from 'yaml';
import { KEY_PATTERN, type Problem } from '../values/problem.ts';

/** Slips that can be seen in a line by itself. The parser often notices them only further down. */
const SLIPS: readonly [RegExp, string][] = [
  [/^ *\t\s*[^\s#]/, 'this line is indented with a tab; YAML allows only spaces'],
  [/^\s*[–—•]\s/, 'a list entry must begin with a plain "-", not a typographic dash or bullet'],
  [/^ *\ufffd/, 'this line is not in UTF-8; save the file as UTF-8'],
  [/^ *(?:- +)?[a-z_]+ *=/, 'write a setting as "key: value", not with "="'],
  [/^ *(?:- +)?[g-z_]?[a-z_]{3,}:[^\s:]/, 'put a space after the colon'],
  [/^ *-[a-z_]+:\s/, 'put a space after the dash'],
  [/^ *(?:\/\/|;)/, 'a comment begins with "#"'],
  [/^```/, 'remove this Markdown fence'],
  [/^(?:<{7}|>{7}) /, 'this is left over from a merge conflict'],
];

const MISALIGNED =
  'the indentation is wrong here or just below; the keys of a section must line up';

const EXPLANATIONS: Partial<Record<ErrorCode, string>> = {
  BLOCK_AS_IMPLICIT_KEY: `${MISALIGNED}, one to a line`,
  MULTILINE_IMPLICIT_KEY: 'expected "key: value"; is a colon missing?',
  MULTIPLE_DOCS: 'a second document begins here; remove the "---"',
  RESOURCE_EXHAUSTION: 'this is nested too deep',
};

/** Of the parser's own errors only the first is given, as the rest tend to follow from it. */
export function explainSyntax(text: string, errors: YAMLError[], counter: LineCounter): Problem[] {
  const slips = text.split('\n').flatMap((content, index) => {
    const slip = SLIPS.find(([pattern]) => pattern.test(content));
    return slip ? [{ path: [], message: slip[1], line: index + 1 }] : [];
  });
  if (slips.length > 0) return slips;
  const [first] = errors;
  return [{ path: [], message: explain(first), line: counter.linePos(first.pos[0]).line }];
}

function explain({ code, message }: YAMLError): string {
  if (message.includes('same column')) return MISALIGNED;
  const [summary] = message
    .replace(KEY_PATTERN, '<a key>')
    .replace(/[^ -~]/g, '?')
    .split(': ');
  return EXPLANATIONS[code] ?? `this is not valid YAML: ${summary.slice(0, 120)}`;
}
