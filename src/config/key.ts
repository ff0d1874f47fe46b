// The shared key and its file: 32 random bytes in base64, on one line.
import { randomBytes } from 'node:crypto';
import { statSync, writeFileSync } from 'node:fs';
import { errorCode, Failure, reasonOf, UsageError } from '../errors.ts';
import { readText } from './text.ts';

const KEY_BYTES = 32;
const MAX_FILE_BYTES = 4096;

export function generateKeyText(): string {
  return `${randomBytes(KEY_BYTES).toString('base64')}\n`;
}

/** Only its owner can read the file. One that exists is kept: peers may rely on its key. */
export function createKeyFile(file: string): void {
  try {
    writeFileSync(file, generateKeyText(), { flag: 'wx', mode: 0o600 });
  } catch (cause) {
    const fix = errorCode(cause) === 'EEXIST' ? 'remove it first to replace its key' : undefined;
    throw new Failure(`cannot create ${file}: ${reasonOf(cause)}`, { fix, cause });
  }
}

/** Throws a `UsageError`, which never quotes the file. */
export function readKeyFile(file: string): Uint8Array {
  const text = readText(file, MAX_FILE_BYTES).trim();
  const key = Buffer.from(text, 'base64');
  // The decoder skips what it does not understand, so only the way back shows that all was base64.
  if (key.length !== KEY_BYTES || key.toString('base64') !== text) {
    throw new UsageError(`${file} does not hold a key, which is 44 characters of base64`, {
      fix: 'make one with "rohcd genkey"',
    });
  }
  return key;
}

/** A warning if every user may read the key. A group may, since that is how a service gets it. */
export function keyFileWarning(file: string): string | undefined {
  const isPublic = (statSync(file).mode & 0o004) !== 0;
  return isPublic ? `every user can read ${file}; restrict it with "chmod o-r"` : undefined;
}
