// Reads a small text file, however an editor saved it.
import { closeSync, openSync, readSync } from 'node:fs';
import { reasonOf, UsageError } from '../errors.ts';

/** Returns the text with "\n" line ends, and without the characters that only look like nothing. */
export function readText(file: string, maxBytes: number): string {
  const bytes = readAtMost(file, maxBytes + 1);
  if (bytes.length > maxBytes) {
    throw new UsageError(`${file}: is larger than ${maxBytes / 1024} KiB, which is the limit`, {
      fix: 'is it the right file?',
    });
  }
  const text = tidy(decode(bytes));
  if (text.includes('\0')) {
    throw new UsageError(`${file}: is not text in UTF-8 or UTF-16`, {
      fix: 'is it the right file?',
    });
  }
  return text;
}

/** The size is not asked for, since a pipe or a device has none. */
function readAtMost(file: string, maxBytes: number): Buffer {
  const bytes = Buffer.allocUnsafe(maxBytes);
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    let length = 0;
    while (length < maxBytes) {
      const count = readSync(descriptor, bytes, length, maxBytes - length, null);
      if (count === 0) break;
      length += count;
    }
    return bytes.subarray(0, length);
  } catch (cause) {
    throw new UsageError(`cannot read ${file}: ${reasonOf(cause)}`, { cause });
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/**
 * YAML 1.2 §5.2: UTF-16 shows in a byte-order mark, or else in the zero half of the first character.
 * What is not UTF-8 becomes U+FFFD, which a comment may hold and a value may not.
 */
function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  const units = bytes.subarray(0, bytes.length & ~1);
  if ((first === 0xff && second === 0xfe) || second === 0) return units.toString('utf16le');
  if ((first === 0xfe && second === 0xff) || first === 0) return units.swap16().toString('utf16le');
  return bytes.toString('utf8');
}

/** Byte-order marks, zero-width and direction marks, soft hyphens, and the end-of-file mark of DOS. */
// eslint-disable-next-line no-control-regex
const INVISIBLE = /[\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a]/g;

function tidy(text: string): string {
  return text
    .replace(/\r{0,2}\n|\r/g, '\n')
    .replace(INVISIBLE, '')
    .replace(/\p{Zs}/gu, ' ');
}
