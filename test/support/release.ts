// The first release, built from the checkout's history, for tests of what must keep working with it.
import { execFile, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { projectRoot } from './needs.ts';

const RELEASE = 'b5e940f';
const SOURCES = ['src', 'native-bindings', 'package.json', 'tsconfig.json'];

/** Inside the checkout, so that it finds the checkout's node_modules. */
const FOLDER = join(projectRoot, 'build', `release-${RELEASE}`);

/** A need for `describeNeeding`. */
export const releaseHistory =
  spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`], { cwd: projectRoot }).status === 0
    ? undefined
    : `git does not find release ${RELEASE}; it takes a clone with the whole history`;

/** Resolves to the release's `dist`. It is built once, and then kept. */
export async function buildRelease() {
  if (!existsSync(FOLDER)) await build();
  return join(FOLDER, 'dist');
}

async function build() {
  mkdirSync(join(projectRoot, 'build'), { recursive: true });
  // Test files run side by side, and none may see half a build.
  const draft = mkdtempSync(`${FOLDER}-`);
  const run = (cwd, program, ...args) => promisify(execFile)(program, args, { cwd });
  const tsc = join(projectRoot, 'node_modules', 'typescript', 'bin', 'tsc');
  const archive = join(draft, 'release.tar');
  try {
    await run(projectRoot, 'git', 'archive', '--output', archive, RELEASE, ...SOURCES);
    await run(draft, 'tar', '--extract', '--file', archive);
    await run(draft, process.execPath, tsc, '--noCheck', '--declaration', 'false');
    await run(draft, process.execPath, join('native-bindings', 'build.js'));
    if (!existsSync(FOLDER)) renameSync(draft, FOLDER);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
