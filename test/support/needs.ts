// What a test needs from the machine. Where it is missing the test skips and says why. CI fails
// instead, unless the need is one that no install can meet.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, test } from 'vitest';

export const projectRoot = join(import.meta.dirname, '..', '..');

/** A path in the folder of vectors and captures that lies beside the checkout. */
export const sharedPath = (...parts) => join(projectRoot, '..', 'shared', ...parts);

// A need is the reason for which it is not met, or undefined.
export const sharedFiles = existsSync(sharedPath())
  ? undefined
  : '../shared is missing (see CONTRIBUTING.md)';

/** The reasons above and in release.ts, which a plain or shallow clone gives. */
const isOptional = (reason) => reason === sharedFiles || reason.startsWith('git does not find');

export const root = process.getuid() === 0 ? undefined : 'not running as root';

export function program(name) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin', '/sbin'];
  const found = folders.some((folder) => existsSync(join(folder, name)));
  return found ? undefined : `${name} is not installed`;
}

/** Like `describe`, but `body` is only run if every one of `needs` is met. */
export function describeNeeding(needs, name, body) {
  if (process.env.ROHCD_QUICK) return test.skip(name);
  const unmet = needs.filter(Boolean);
  if (unmet.length === 0) return describe(name, body);
  const required = unmet.filter((reason) => !isOptional(reason));
  return test(name, ({ skip }) => {
    if (process.env.CI && required.length > 0) {
      throw new Error(`CI may not skip: ${required.join('; ')}`);
    }
    process.stderr.write(`Skipping "${name}": ${unmet.join('; ')}\n`);
    skip(unmet.join('; '));
  });
}
