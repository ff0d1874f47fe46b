// Runs the built command line, as a user does.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { projectRoot } from './needs.ts';

export const cliPath = join(projectRoot, 'dist', 'cli', 'main.js');

/** Resolves to `{ status, stdout, stderr, bytes }`; `bytes` is the standard output undecoded. */
export async function rohcd(args, { input, ...options } = {}) {
  const child = spawn(process.execPath, [cliPath, ...args], options);
  // A command that fails early does not read its input.
  child.stdin.on('error', () => {}).end(input);
  const [bytes, stderr, [status]] = await Promise.all([
    buffer(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { status, stdout: bytes.toString(), stderr, bytes };
}

/** A new folder that is removed when the current test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'rohcd-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
