// Makes a checkout ready to run: installs the dependencies if they are missing, then builds.
// It is plain JavaScript because it runs before the compiler is there.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');

/** @param {string[]} args */
function npm(args) {
  const { status } = spawnSync('npm', args, { cwd: root, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

if (!existsSync(join(root, 'node_modules', 'typescript'))) {
  // "npm install --global" from a git URL hands its flag down to this npm.
  npm(['ci', '--include=dev', '--ignore-scripts', '--global=false']);
}
npm(['run', '--silent', 'build']);
