import { spawnSync } from 'node:child_process';
import { appendFileSync, cpSync, existsSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/cli.ts';
import { describeNeeding, program, projectRoot } from '../support/needs.ts';

function copyOfProject() {
  const folder = scratchFolder();
  for (const part of ['native-bindings', 'package.json', 'dist/io', 'dist/errors.js']) {
    const filter = (source) => basename(source) !== 'build';
    cpSync(join(projectRoot, part), join(folder, part), { recursive: true, filter });
  }
  const node = (args, env) =>
    spawnSync(process.execPath, args, {
      cwd: folder,
      env: { ...process.env, ...env },
      encoding: 'utf8',
    });
  const build = (env) => node(['native-bindings/build.js'], env);
  return { folder, node, build, addonFile: join(folder, 'native-bindings/build/rohcd.node') };
}

describeNeeding([program('cc')], 'building the addon', () => {
  test('gives no warning, and happens again only after a change', () => {
    const { folder, build, addonFile } = copyOfProject();
    expect(build()).toMatchObject({ status: 0, stderr: '' });
    const first = statSync(addonFile).ino;
    build();
    expect(statSync(addonFile).ino).toBe(first);

    appendFileSync(join(folder, 'native-bindings/values.h'), '#error changed\n');
    expect(build()).toMatchObject({ status: 1, stderr: expect.stringContaining('changed') });
  });
});

test('without a compiler the install succeeds, and both it and the loader say what to do', () => {
  const { node, build, addonFile } = copyOfProject();
  const { status, stderr } = build({ CC: 'no-such-compiler' });
  expect(status).toBe(0);
  expect(stderr).toMatch(/^rohcd: .*"no-such-compiler" is missing; install build-essential.*\n$/);
  expect(existsSync(addonFile)).toBe(false);

  const loading = node(['--eval', 'import("./dist/io/addon.js").then((io) => io.loadAddon())']);
  expect(loading.stderr).toMatch(/the native addon is not built; install a C compiler/);
});
