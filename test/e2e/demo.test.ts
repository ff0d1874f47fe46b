import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { cliPath, rohcd, scratchFolder } from '../support/cli.ts';
import { namespaces, processesMarked } from '../support/lab.ts';
import { describeNeeding } from '../support/needs.ts';

/** Its namespaces have no names, so they are gone when its processes are. */
function startDemo() {
  const mark = randomUUID();
  const folder = scratchFolder();
  const env = { ...process.env, TMPDIR: folder, DEMO_MARK: mark };
  const child = spawn(process.execPath, [cliPath, 'demo'], { env, cwd: folder });
  onTestFinished(() => child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) child[name].on('data', (text) => (output[name] += text));
  return {
    child,
    ended: once(child, 'close').then(([status]) => ({ status, ...output })),
    reaches: (step) => waitUntil(step, () => output.stderr.includes(step)),
    processes: () => processesMarked(mark),
    leftovers: () => [...processesMarked(mark), ...readdirSync(folder)],
  };
}

describeNeeding([namespaces], 'rohcd demo', () => {
  test('verifies its traffic, reports the savings, and leaves nothing', async () => {
    const demo = startDemo();
    const { status, stdout, stderr } = await demo.ended;
    expect(status, stderr).toBe(0);
    expect(stdout).toMatch(/^Voice call, G.729 +5% loss +300 +[1-9]\d* +0 +0 +\d+$/m);
    expect(stdout).toMatch(/^Testbed flow, UDP +30% in bursts +600 +[1-9]\d* +0 +0 +\d+$/m);
    expect(stdout).toMatch(/^File transfer, TCP +2% loss +\d+ +\d+ +0 +0 +\d+$/m);
    const [, header] = /^Voice call, G.729 +40\.0 +([\d.]+) +[\d.]+% +74\.0 /m.exec(stdout);
    expect(Number(header)).toBeGreaterThan(4);
    expect(Number(header)).toBeLessThan(20);
    expect(stdout).toContain('Verified');
    expect(demo.leftovers()).toEqual([]);
  });

  test.each(['Starting', 'Voice call'])('cleans up when interrupted at "%s"', async (step) => {
    const demo = startDemo();
    await demo.reaches(step);
    demo.child.kill('SIGINT');
    expect(await demo.ended).toMatchObject({
      status: 130,
      stderr: expect.stringContaining('interrupted'),
    });
    expect(demo.leftovers()).toEqual([]);
  });

  test('leaves nothing even when it is killed', async () => {
    const demo = startDemo();
    await demo.reaches('Voice call');
    expect(demo.processes().length).toBeGreaterThan(5);
    demo.child.kill('SIGKILL');
    await expect.poll(demo.leftovers, { timeout: 60_000 }).toEqual([]);
  });

  test('fails, and says why, if a daemon dies', async () => {
    const demo = startDemo();
    await demo.reaches('Voice call');
    process.kill(demo.processes().find(({ command }) => command.includes(' run ')).pid, 'SIGKILL');
    expect(await demo.ended).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('ended with SIGKILL'),
    });
    expect(demo.leftovers()).toEqual([]);
  });

  test('names the package that a missing program is in', async () => {
    const { status, stderr } = await rohcd(['demo'], { env: { PATH: scratchFolder() } });
    expect(status).toBe(1);
    expect(stderr).toContain('rohcd: cannot find the program "setpriv"; install util-linux');
  });
});
