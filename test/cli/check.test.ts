import { chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readKeyFile } from '../../src/config/key.ts';
import { rohcd, scratchFolder } from '../support/cli.ts';

function folderWith(link) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'a.yaml'), `link:\n  ${link}\npeers:\n  - mac: 02-00-00-00-00-0A\n`);
  return cwd;
}

const check = (cwd) => rohcd(['check', '--config', 'a.yaml'], { cwd });

describe('rohcd check', () => {
  test('prints the effective settings, though the interface does not exist', async () => {
    const { status, stdout, stderr } = await check(folderWith('interface: absent9'));
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    for (const line of ['02:00:00:00:00:0a', 'mode: r', 'cid: large', 'ethertype: 0x8888']) {
      expect(stdout).toContain(line);
    }
  });

  test.each(['u', 'o'])('warns of mode %s without the guard', async (mode) => {
    const withGuard = (guard) =>
      check(folderWith(`interface: eth0\n  guard: ${guard}\nrohc:\n  mode: ${mode}`));
    expect(await withGuard(true)).toMatchObject({ status: 0, stderr: '' });
    const { status, stderr } = await withGuard(false);
    expect(status).toBe(0);
    expect(stderr).toMatch(/warning: a.yaml:5: rohc.mode: .* wrong packets; set link.guard/);
  });

  test('exits with 2 and names file, line and key', async () => {
    expect(await check(folderWith('intreface: eth0'))).toMatchObject({
      status: 2,
      stdout: '',
      stderr: 'rohcd: a.yaml:2: link.intreface: unknown key; did you mean "interface"?\n',
    });
  });

  test('checks the key file and never shows its content', async () => {
    const cwd = folderWith('interface: eth0\n  key_file: key');
    const file = join(cwd, 'key');
    expect((await check(cwd)).stderr).toMatch(
      /a.yaml:3: link.key_file: cannot read .*no such file/,
    );

    await rohcd(['genkey', file]);
    chmodSync(file, 0o644);
    const open = await check(cwd);
    expect(open).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('every user can read'),
    });
    expect(open.stdout + open.stderr).not.toContain(readFileSync(file, 'utf8').trim());

    writeFileSync(file, 'swordfish');
    const bad = await check(cwd);
    expect(bad).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('does not hold a key'),
    });
    expect(bad.stderr).not.toContain('swordfish');
  });
});

describe('rohcd genkey', () => {
  test('prints a new key each time, which is read back even from a Windows file', async () => {
    const [first, second] = await Promise.all([rohcd(['genkey']), rohcd(['genkey'])]);
    expect(first.stdout).not.toBe(second.stdout);
    const file = join(scratchFolder(), 'key');
    writeFileSync(file, `\ufeff${first.stdout.trim()}\r\n`, 'utf16le');
    expect(readKeyFile(file)).toHaveLength(32);
    expect(readKeyFile(file)).toEqual(Buffer.from(first.stdout, 'base64'));
  });

  test('creates a private file, and does not replace one', async () => {
    const file = join(scratchFolder(), 'key');
    expect(await rohcd(['genkey', file])).toMatchObject({ status: 0, stdout: '' });
    expect(statSync(file).mode & 0o777).toBe(0o600);
    const key = readKeyFile(file);
    expect(await rohcd(['genkey', file])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('already exists'),
    });
    expect(readKeyFile(file)).toEqual(key);
  });
});
