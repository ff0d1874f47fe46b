// Output is complete, or the exit status says that it is not; and it destroys nothing else.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { pcapOf, readFrames } from '../support/captures.ts';
import { cliPath, rohcd, scratchFolder } from '../support/cli.ts';
import { describeNeeding, program, projectRoot, root } from '../support/needs.ts';

const call = pcapOf([...builtInTraffic({ kind: 'g729', packets: 200 }, 1)].map((p) => p.bytes));

/** Runs rohcd on the call, with its standard output in the file "stdout". */
function runToFile(line, ...wrapper) {
  const cwd = scratchFolder();
  const fd = fs.openSync(join(cwd, 'stdout'), 'w');
  const [command, ...args] = [...wrapper, process.execPath, cliPath, ...line.split(' ')];
  const options = { cwd, input: call, stdio: ['pipe', fd, 'pipe'], encoding: 'utf8' };
  const result = spawnSync(command, args, options);
  fs.closeSync(fd);
  return result;
}

describeNeeding([program('prlimit')], 'standard output that takes only a part', () => {
  // A limit on a file's size cuts a write short just as a disk that fills does.
  test.each(['analyze - --json', 'compress - -'])('fails %s', (line) => {
    expect(runToFile(line, 'prlimit', '--fsize=512')).toMatchObject({
      status: 1,
      stderr: 'rohcd: cannot write to standard output: file too large\n',
    });
  });
});

test('a page does not replace the file that has the standard output', () => {
  const stderr = expect.stringContaining('stdout already takes other output');
  expect(runToFile('analyze - --html stdout')).toMatchObject({ status: 2, stderr });
});

test('a page does not replace the trace, under whatever name', async () => {
  const cwd = scratchFolder();
  fs.symlinkSync('X', join(cwd, 'Y'));
  const line = 'simulate --packets 20 --trace X --html Y';
  const { status, stderr } = await rohcd(line.split(' '), { cwd });
  expect([status, stderr]).toEqual([2, expect.stringContaining('Y already takes other output')]);
  expect(fs.readFileSync(join(cwd, 'X'), 'utf8')).toMatch(/^time_ms/);
});

test("control characters in a file's name do not reach the terminal", async () => {
  const { stderr } = await rohcd(['analyze', 'a\x1b[2J\nb']);
  expect(stderr).toBe('rohcd: cannot read a\\x1b[2J\\x0ab: no such file or directory\n');
});

describeNeeding([root], "another user's file keeps its owner and mode", () => {
  const MODULE = join(projectRoot, 'dist', 'capture', 'output.js');
  const asNobody = `
    const { writeOutput } = await import(process.argv[1]);
    const input = (await import('node:fs')).readFileSync(0);
    process.setgid(65534), process.setuid(65534);
    await writeOutput('out', [input]);`;

  test.each([
    ['replaced by root', [cliPath, 'compress', '-', 'out']],
    ['replaced by a third user', ['--input-type=module', '-e', asNobody, MODULE]],
  ])('when %s', (_, args) => {
    const cwd = scratchFolder();
    const path = join(cwd, 'out');
    fs.chmodSync(cwd, 0o777);
    fs.writeFileSync(path, 'old');
    fs.chownSync(path, 1234, 5678);
    fs.chmodSync(path, 0o666);
    expect(spawnSync(process.execPath, args, { cwd, input: call }).status).toBe(0);
    expect(fs.statSync(path)).toMatchObject({ uid: 1234, gid: 5678, mode: 0o100666 });
    expect([fs.readdirSync(cwd), readFrames(path).length]).toEqual([['out'], 200]);
  });
});
