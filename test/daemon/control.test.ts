import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { requestStatus } from '../../src/daemon/control/client.ts';
import { connectTo, pathForThisNamespace } from '../../src/daemon/control/path.ts';
import { serveControl } from '../../src/daemon/control/server.ts';
import { scratchFolder } from '../support/cli.ts';

const newPath = () => join(scratchFolder(), 'rohc0.sock');

async function serve(path, status = () => ({ pid: 1 })) {
  const close = await serveControl(path, { status });
  onTestFinished(close);
  return close;
}

async function ask(path, request) {
  const socket = await connectTo(path);
  return JSON.parse(await text(socket.end(request)));
}

test('the socket is made in a new folder, is private, answers, and goes when closed', async () => {
  const path = join(scratchFolder(), 'run', 'rohc0.sock');
  const close = await serve(path);
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect(await requestStatus(path)).toEqual({ pid: 1 });
  close();
  expect(existsSync(path)).toBe(false);
  await expect(requestStatus(path)).rejects.toThrow(/cannot reach a daemon.*"rohcd run"/);
});

test('a socket that a killed process left is replaced', async () => {
  const path = newPath();
  const dying = `net.createServer().listen(process.argv[1], () => process.kill(process.pid, 9))`;
  spawnSync(process.execPath, ['--eval', dying, path]);
  expect(statSync(path).isSocket()).toBe(true);
  await serve(path);
  expect(await requestStatus(path)).toEqual({ pid: 1 });
});

test('neither a live socket nor another kind of file is replaced', async () => {
  const [live, file] = [newPath(), newPath()];
  await serve(live);
  writeFileSync(file, 'precious');
  for (const path of [live, file]) {
    await expect(serve(path)).rejects.toMatchObject({ code: 'EADDRINUSE' });
  }
  expect(await requestStatus(live)).toEqual({ pid: 1 });
  expect(readFileSync(file, 'utf8')).toBe('precious');
});

test('a client prefers the daemon of its own network namespace', async () => {
  const path = newPath();
  await serve(path);
  await serve(pathForThisNamespace(path), () => ({ pid: 2 }));
  expect(await requestStatus(path)).toEqual({ pid: 2 });
});

test.each(['', 'status\n', 'null\n', '{"command":7}\n', '{"command":"constructor"}\n'])(
  'the request %j is told what to send',
  async (request) => {
    const path = newPath();
    await serve(path);
    expect((await ask(path, request)).error).toMatch(/the commands are: status$/);
  },
);

test('a request that is too long is refused', async () => {
  const path = newPath();
  await serve(path);
  expect((await ask(path, 'x'.repeat(5000))).error).toMatch(/at most 4096 bytes/);
});

test('a command that fails is reported to its client', async () => {
  const path = newPath();
  await serve(path, () => {
    throw new Error('not now');
  });
  await expect(requestStatus(path)).rejects.toThrow(/refused: not now$/);
});

test('clients beyond sixteen are turned away, and idle ones do not hold up the end', async () => {
  const path = newPath();
  const close = await serve(path);
  const clients = [];
  while (clients.length < 17) clients.push((await connectTo(path)).resume());
  await once(clients.pop(), 'close');
  expect(clients.filter((client) => client.closed)).toEqual([]);
  close();
  await Promise.all(clients.map((client) => once(client, 'close')));
});
