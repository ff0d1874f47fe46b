// Compiles the addon, if it is stale. It calls the C compiler itself: node-gyp would also need
// Python, make and a download of the headers. CC, CFLAGS and LDFLAGS mean what they do to make.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const folder = import.meta.dirname;
const buildFolder = join(folder, 'build');
const addonFile = join(buildFolder, 'rohcd.node');
const stampFile = join(buildFolder, 'stamp');

const FLAGS = [
  ...['-std=gnu11', '-O2', '-Wall', '-Wextra', '-fstack-protector-strong', '-D_GNU_SOURCE'],
  ...['-shared', '-fPIC', '-fvisibility=hidden', '-DNAPI_VERSION=8'],
  // libuv may still call back into the addon after a worker thread has unloaded it.
  '-Wl,-z,nodelete',
];

/** @param {string} name */
const wordsOf = (name) => (process.env[name] ?? '').split(/\s+/).filter(Boolean);

/** Node-API and libuv keep their ABI, so the headers of another Node do if ours are missing. */
function findHeaders() {
  const prefixes = [
    process.env.npm_config_nodedir,
    join(process.execPath, '..', '..'),
    join(homedir(), '.cache', 'node-gyp', process.versions.node),
    '/usr/local',
    '/usr',
  ];
  return prefixes
    .filter(Boolean)
    .map((prefix) => join(prefix, 'include', 'node'))
    .find((headers) => existsSync(join(headers, 'node_api.h')));
}

/** @param {string[]} files @param {string[]} command */
function fingerprint(files, command) {
  const hash = createHash('sha256').update(JSON.stringify([process.arch, command, files]));
  for (const file of files) hash.update(readFileSync(join(folder, file)));
  return hash.digest('hex');
}

/** Not a failure: the library and the commands that work on files need no addon. */
function skip(reason) {
  console.warn(`rohcd: "rohcd run" and "rohcd demo" will not work, because ${reason}`);
}

function skipForLackOf(what, debianPackage) {
  const fix = `install ${debianPackage} or your system's equivalent`;
  skip(`${what} is missing; ${fix}, then run "node ${import.meta.filename}"`);
}

function build() {
  if (process.platform !== 'linux') return skip('they need Linux');
  const [compiler = 'cc', ...compilerFlags] = wordsOf('CC');
  const flags = [...compilerFlags, ...FLAGS, ...wordsOf('CFLAGS'), ...wordsOf('LDFLAGS')];
  const files = readdirSync(folder).filter((file) => /\.[ch]$/.test(file));
  const stamp = fingerprint(files.sort(), [compiler, ...flags]);
  if ([addonFile, stampFile].every(existsSync) && readFileSync(stampFile, 'utf8') === stamp) return;

  const headers = findHeaders();
  if (!headers) return skipForLackOf("Node's header node_api.h", 'libnode-dev');

  // A daemon that is running keeps the old file, and none ever loads half of the new one.
  const unfinished = `${addonFile}.${process.pid}`;
  const sources = files.filter((file) => file.endsWith('.c'));
  mkdirSync(buildFolder, { recursive: true });
  const { status, error } = spawnSync(
    compiler,
    [...flags, '-isystem', headers, ...sources, '-o', unfinished],
    { cwd: folder, stdio: 'inherit' },
  );
  if (error) return skipForLackOf(`the C compiler "${compiler}"`, 'build-essential');
  if (status !== 0) {
    console.error("rohcd: the addon did not compile; it needs the C library's and Linux's headers");
    process.exit(1);
  }
  renameSync(unfinished, addonFile);
  writeFileSync(stampFile, stamp);
}

build();
