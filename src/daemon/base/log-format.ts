// How a log line looks, which depends on who reads it.
import { fstatSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { Config } from '../../config/schema.ts';

export type Level = 'error' | 'warn' | 'info' | 'debug';

export type Place = 'journal' | 'terminal' | 'other';

interface Entry {
  readonly level: Level;
  readonly time: string;
  readonly msg: string;
}

/** syslog(3), as sd-daemon(3) has a line begin. */
const PRIORITIES: Readonly<Record<Level, number>> = { error: 3, warn: 4, info: 6, debug: 7 };

export function placeOfStandardError(): Place {
  // systemd.exec(5): the variable is inherited, so it has to name this very stream.
  const { dev, ino } = fstatSync(2, { bigint: true });
  if (process.env.JOURNAL_STREAM === `${dev}:${ino}`) return 'journal';
  return isatty(2) ? 'terminal' : 'other';
}

/** Returns a function that rewrites one of pino's lines. */
export function lineFormatter(
  format: Config['log']['format'],
  place: Place,
): (jsonLine: string) => string {
  const isJson = format === 'json' || (format === 'auto' && place === 'other');
  return (jsonLine) => {
    const { level, time, msg, ...fields } = JSON.parse(jsonLine) as Entry;
    const line = isJson ? jsonLine : `${[msg, ...formatFields(fields)].join(' ')}\n`;
    if (place === 'journal') return `<${PRIORITIES[level]}>${line}`;
    return isJson ? line : `${time} ${level.toUpperCase().padEnd(5)} ${line}`;
  };
}

function formatFields(fields: object, prefix = ''): string[] {
  return Object.entries(fields).flatMap(([name, value]: [string, unknown]) => {
    if (Array.isArray(value)) return `${prefix}${name}=${quoteIfNeeded(value.join())}`;
    if (typeof value === 'object' && value) return formatFields(value, `${prefix}${name}.`);
    return `${prefix}${name}=${quoteIfNeeded(String(value))}`;
  });
}

/** No value can begin a new line. Its own quotation marks become single ones, to spare the escapes. */
function quoteIfNeeded(text: string): string {
  return /^[\w.,:/@[\]-]+$/.test(text) ? text : JSON.stringify(text.replaceAll('"', "'"));
}
