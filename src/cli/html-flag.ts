import { fileName, flag, type ValueType } from './flag-values.ts';

/** Standard output has the results as text. */
const pageFile: ValueType<string> = {
  expected: fileName.expected,
  parse: (text) => (text === '-' || text === '/dev/stdout' ? undefined : fileName.parse(text)),
};

export const HTML_FLAG = flag('html', pageFile, 'Also write a page with charts to this file');
