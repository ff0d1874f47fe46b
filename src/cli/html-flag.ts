import { fileName, flag, type ValueType } from './flag-values.ts';

/** Standard output has the results as text. */
const pageFile: ValueType<string> = {
  expected: fileName.expected,
  parse: (text) =>
    /^(-|\/dev\/stdout|\/(dev|proc\/self)\/fd\/1)$/.test(text) ? undefined : fileName.parse(text),
};

export const HTML_FLAG = flag('html', pageFile, 'Also write a page with charts to this file');
