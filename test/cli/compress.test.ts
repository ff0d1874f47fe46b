import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { pcapOf, readFrames } from '../support/captures.ts';
import { cliPath, rohcd, scratchFolder } from '../support/cli.ts';

const packetsOf = (packets) =>
  [...builtInTraffic({ kind: 'g729', packets }, 1)].map((p) => p.bytes);
const call = pcapOf(packetsOf(200));

/** A folder that holds `capture` as the file "in". */
function folderWith(capture) {
  const cwd = scratchFolder();
  const path = (name) => join(cwd, name);
  fs.writeFileSync(path('in'), capture);
  return {
    path,
    run: (line) => rohcd(line.split(' '), { cwd }),
    read: (name) => fs.readFileSync(path(name)),
    list: () => fs.readdirSync(cwd).sort(),
  };
}

function start(...args) {
  const child = spawn(process.execPath, [cliPath, ...args]);
  child.stdin.on('error', () => {});
  onTestFinished(() => child.kill());
  return child;
}

describe('rohcd compress', () => {
  test('writes frames of type 0x22F1 that decompress to the same file', async () => {
    const { run, read, list } = folderWith(call);
    const stdout = expect.stringMatching(/^Compressed 200 packets\n.*\nHeader.*\nBytes.* 12,000 /);
    expect(await run('compress in rohc')).toMatchObject({ status: 0, stdout, stderr: '' });
    const types = readFrames(read('rohc')).map(({ bytes }) => (bytes[12] << 8) | bytes[13]);
    expect(types).toEqual(Array(200).fill(0x22f1));
    expect(await run('decompress rohc back')).toMatchObject({ status: 0, stderr: '' });
    expect(read('back')).toEqual(call);
    expect(list()).toEqual(['back', 'in', 'rohc']);
  });

  test('works in a pipe, with its summary on standard error', async () => {
    const compressed = await rohcd(['compress', '-', '-'], { input: gzipSync(call) });
    expect(compressed.stderr).toContain('Compressed 200 packets');
    const restored = await rohcd(['decompress', '-', '-'], { input: compressed.bytes });
    expect(restored.bytes).toEqual(call);
  });

  test('gzips an output that is named so', async () => {
    const { run, read } = folderWith(call);
    await run('compress in out.pcap.gz');
    expect(readFrames(gunzipSync(read('out.pcap.gz')))).toHaveLength(200);
  });

  test('counts what it skips, and gives totals that match the file', async () => {
    const [packet] = packetsOf(1);
    const frame = (type, payload) => Buffer.concat([Buffer.alloc(12), Buffer.of(8, type), payload]);
    const frames = [frame(0, packet), frame(6, packet), frame(0, packet.subarray(0, 30))];
    const { run, read } = folderWith(pcapOf(frames, 1));
    expect(JSON.parse((await run('compress in out --json')).stdout)).toMatchObject({
      frames: 3,
      skipped: { not_ip: 1, malformed: 1 },
      truncated: false,
      packets: 1,
      bytesIn: 60,
      bytesOut: readFrames(read('out'))[0].bytes.length - 14,
    });
  });

  test('gives what was whole of a truncated file, and a warning', async () => {
    const { run, read } = folderWith(call.subarray(0, -5));
    const stderr = 'rohcd: warning: in is truncated; took the 199 whole frames in it\n';
    expect(await run('compress in out')).toMatchObject({ status: 0, stderr });
    expect(readFrames(read('out'))).toHaveLength(199);
  });

  test('makes a capture of no frames from one of none', async () => {
    const { run, read } = folderWith(pcapOf([]));
    expect((await run('compress in out')).stderr).toContain('in has no whole IP packet');
    expect(await run('decompress out back')).toMatchObject({ status: 0 });
    expect(read('back')).toEqual(pcapOf([]));
  });

  test('will not overwrite its input, under any name', async () => {
    const { run, read, path } = folderWith(call);
    fs.symlinkSync('in', path('alias'));
    const stderr = 'rohcd: alias is also the input; write to another file\n';
    expect(await run('compress in alias')).toMatchObject({ status: 2, stderr });
    expect(read('in')).toEqual(call);
  });

  test('replaces the file behind a link, and keeps it private', async () => {
    const { run, read, path } = folderWith(call);
    fs.writeFileSync(path('real'), 'old', { mode: 0o600 });
    fs.symlinkSync('real', path('out'));
    await run('compress in out');
    expect(readFrames(read('real'))).toHaveLength(200);
    expect(fs.statSync(path('real')).mode & 0o777).toBe(0o600);
  });

  test('writes into a named pipe instead of replacing it', async () => {
    const { run, path } = folderWith(call);
    execFileSync('mkfifo', [path('out')]);
    const [bytes] = await Promise.all([
      buffer(fs.createReadStream(path('out'))),
      run('compress in out'),
    ]);
    expect(readFrames(bytes)).toHaveLength(200);
  });

  test.each([
    ['none out', 'cannot read none: no such file or directory'],
    ['in none/out', 'cannot write none/out: no such file or directory'],
    ['in in/out', 'cannot write in/out: not a directory'],
    ['in .', 'cannot write .: illegal operation on a directory'],
    ['in /dev/full', 'cannot write /dev/full: no space left on device'],
  ])('%s fails and leaves nothing behind', async (files, line) => {
    const { run, list } = folderWith(call);
    expect(await run(`compress ${files}`)).toMatchObject({ status: 1, stderr: `rohcd: ${line}\n` });
    expect(list()).toEqual(['in']);
  });

  test('leaves an earlier output as it was when the input turns out damaged', async () => {
    const damaged = Buffer.concat([pcapOf(packetsOf(3000)), Buffer.alloc(16, 0xff)]);
    const { run, read, list, path } = folderWith(damaged);
    fs.writeFileSync(path('out'), 'old');
    const stderr = expect.stringContaining('in is damaged at byte 228024');
    expect(await run('compress in out')).toMatchObject({ status: 1, stderr });
    expect([list(), String(read('out'))]).toEqual([['in', 'out'], 'old']);
  });

  test('leaves nothing behind on Ctrl-C', async () => {
    const { path, list } = folderWith('');
    const child = start('compress', '-', path('out'));
    child.stdin.write(call);
    await vi.waitUntil(() => list().length === 2, 60_000);
    child.kill('SIGINT');
    expect(await once(child, 'exit')).toEqual([null, 'SIGINT']);
    expect(list()).toEqual(['in']);
  });

  test('passes frames on as they come, and stops quietly when its reader leaves', async () => {
    const child = start('compress', '-', '-');
    child.stdin.write(call);
    await once(child.stdout, 'data');
    await once(child.stdout.destroy(), 'close');
    child.stdin.write(call.subarray(24));
    const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, 'exit')]);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  });
});
