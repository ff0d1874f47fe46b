import { parseConfig } from '../../src/config/load.ts';
import { UsageError } from '../../src/errors.ts';

/** A valid file, but for the given sections, each as the text after its colon. */
export function fileWith(sections) {
  const all = { link: '\n  interface: eth0', peers: '\n  - mac: 02:00:00:00:00:02', ...sections };
  return Object.entries(all)
    .map(([name, text]) => `${name}: ${text}\n`)
    .join('');
}

export const MINIMAL = fileWith({});

export const configOf = (text) => parseConfig(text, 'a.yaml').config;

/** The lines of the refusal, less its heading. */
export function problemsOf(text) {
  try {
    configOf(text);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    const lines = error.message.split('\n');
    return lines.length > 1 ? lines.slice(1) : lines;
  }
  return [];
}
