import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { formatBytes, formatCount, formatNumber, formatTable } from '../../src/cli/format.ts';
import { cliPath, rohcd } from '../support/cli.ts';
import { projectRoot } from '../support/needs.ts';

describe('rohcd', () => {
  test('--version is that of the package, from any folder', async () => {
    const { version } = JSON.parse(readFileSync(join(projectRoot, 'package.json')));
    const result = await rohcd(['--version'], { cwd: '/' });
    expect(result).toMatchObject({ status: 0, stdout: `${version}\n` });
  });

  test('lists its commands when asked, and when given nothing', async () => {
    const listing = expect.stringContaining('rohcd decompress <in> <out>');
    expect(await rohcd(['--help'])).toMatchObject({ status: 0, stdout: listing, stderr: '' });
    expect(await rohcd([])).toMatchObject({ status: 2, stdout: '', stderr: listing });
  });

  test.each([
    ['compres', 'there is no command "compres"; did you mean compress?'],
    ['frobnicate', 'there is no command "frobnicate"; see "rohcd --help"'],
    ['compress a b --fast', 'unknown argument: fast; see "rohcd compress --help"'],
    ['compress a b --mode x', '--mode takes u, o or r, not "x"; see "rohcd compress --help"'],
    ['compress a b --max-cid 16', '--max-cid: expected a whole number from 0 to 15, not 16'],
    ['compress a b --profiles 0,5', '--profiles: there is no profile 0x0005'],
  ])('%s is refused in one line', async (args, line) => {
    const result = await rohcd(args.split(' '));
    expect(result).toMatchObject({ status: 2, stdout: '', stderr: `rohcd: ${line}\n` });
  });

  test('is quiet when nobody reads its output', async () => {
    const child = spawn(process.execPath, [cliPath, 'genkey']);
    child.stdout.destroy();
    const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, 'close')]);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  });
});

describe('formatting', () => {
  test('groups the digits before the point only', () => {
    expect([formatNumber(-1234567.891, 4), formatNumber(999)]).toEqual(['-1,234,567.8910', '999']);
    expect([formatCount(1, 'frame'), formatCount(0, 'frame')]).toEqual(['1 frame', '0 frames']);
  });

  test('moves to the next unit where rounding would show 1,000', () => {
    expect([999, 1500, 999_960].map(formatBytes)).toEqual(['999 B', '1.5 kB', '1.0 MB']);
  });

  test('aligns text left and figures right', () => {
    expect(
      formatTable([
        ['Name', 'N'],
        ['a', '100'],
        ['b', ''],
      ]),
    ).toBe('Name    N\na     100\nb');
  });
});
