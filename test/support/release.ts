// The first release, built from the checkout's history, for tests of what must keep working with it.
import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { projectRoot } from './needs.ts';

const RELEASE = 'b5e940f';
const SOURCES = ['src', 'config', 'native-bindings', 'package.json', 'tsconfig.json'];

/** Inside the checkout, so that it finds the checkout's node_modules. */
const FOLDER = join(projectRoot, 'build', `rohcd-${RELEASE}`);

/** A need for `describeNeeding`. */
export const releaseHistory =
  spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`], { cwd: projectRoot }).status === 0
    ? undefined
    : `git does not find release ${RELEASE}; it takes a clone with the whole history`;

/** Resolves to the release's `dist`, beside its sources. It is built once, and then kept. */
export async function buildRelease() {
  while (!existsSync(FOLDER)) await unlessBusy(build);
  return join(FOLDER, 'dist');
}

/** Test files run side by side. An abstract socket is a lock that goes when its holder is killed. */
async function unlessBusy(action) {
  const lock = createServer().listen(`\0${createHash('sha256').update(FOLDER).digest('hex')}`);
  try {
    await once(lock, 'listening');
  } catch (error) {
    if (error.code !== 'EADDRINUSE') throw error;
    return sleep(200);
  }
  return action().finally(() => lock.close());
}

async function build() {
  if (existsSync(FOLDER)) return;
  mkdirSync(join(projectRoot, 'build'), { recursive: true });
  const draft = mkdtempSync(`${FOLDER}-`);
  const run = (cwd, program, ...args) => promisify(execFile)(program, args, { cwd });
  const tsc = join(projectRoot, 'node_modules', 'typescript', 'bin', 'tsc');
  const archive = join(draft, 'release.tar');
  try {
    await run(projectRoot, 'git', 'archive', '--output', archive, RELEASE, ...SOURCES);
    await run(draft, 'tar', '--extract', '--file', archive);
    await run(draft, process.execPath, tsc, '--noCheck', '--declaration', 'false');
    await run(draft, process.execPath, join('native-bindings', 'build.js'));
    addPromClient(draft);
    renameSync(draft, FOLDER);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/**
 * The release wrote its metrics through prom-client, which is no longer a dependency. This stand-in
 * prints the names, types, labels and values that the release gives it.
 */
function addPromClient(root) {
  const metric = (type) => `class {
    constructor({ name, registers: [{ lines }] }) {
      lines.push('# TYPE ' + name + ' ${type}');
      this.labels = (labels) => {
        const pairs = Object.entries(labels).map(([key, text]) => key + '=' + JSON.stringify(text));
        const series = pairs.length > 0 ? name + '{' + pairs + '}' : name;
        return { inc: (value) => lines.push(series + ' ' + value) };
      };
    }
  }`;
  const registry = `class {
    static PROMETHEUS_CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';
    lines = [];
    metrics = async () => this.lines.join('\\n');
  }`;
  const modules = { counter: metric('counter'), gauge: metric('gauge'), registry };
  const folder = join(root, 'node_modules', 'prom-client', 'lib');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, '..', 'package.json'), '{}');
  for (const [name, source] of Object.entries(modules)) {
    writeFileSync(join(folder, `${name}.js`), `module.exports = ${source};`);
  }
}
