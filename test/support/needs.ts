// What a test needs from the machine. Where it is missing the test skips and says why, except in
// CI, where it fails.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, test } from 'vitest';

export const projectRoot = join(import.meta.dirname, '..', '..');

/** A path in the folder of vectors and captures that lies beside the checkout. */
export const sharedPath = (...parts) => join(projectRoot, '..', 'shared', ...parts);

// A need is the reason for which it is not met, or undefined.
export const sharedFiles = existsSync(sharedPath('vectors')) ? undefined : '../shared is missing';

export const root = process.getuid() === 0 ? undefined : 'not running as root';

export function program(name) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin', '/sbin'];
  const found = folders.some((folder) => existsSync(join(folder, name)));
  return found ? undefined : `${name} is not installed`;
}

/** Like `describe`, but `body` is only run if every one of `needs` is met. */
export function describeNeeding(needs, name, body) {
  const unmet = needs.filter(Boolean).join('; ');
  if (!unmet) return describe(name, body);
  return test(name, ({ skip }) => {
    if (process.env.CI) throw new Error(`CI may not skip: ${unmet}`);
    process.stderr.write(`Skipping "${name}": ${unmet}\n`);
    skip(unmet);
  });
}
