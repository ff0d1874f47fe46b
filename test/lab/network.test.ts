import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding } from '../support/needs.ts';

describeNeeding([namespaces], 'the namespace lab', () => {
  test('carries ordinary TCP between any of its hosts, in frames that fit the MTU', async () => {
    const { hosts, bridge } = await labForTest({ hosts: 3, mtu: 1300 });
    const server = await hosts[2].listen(hosts[2].linkAddress, 80);
    const accepted = once(server, 'connection');
    const data = Buffer.alloc(300_000, 'lab');
    await bridge.startRecording();
    (await hosts[0].connect(hosts[2].linkAddress, 80)).end(data);
    const [socket] = await accepted;
    expect(socket.remoteAddress).toBe(hosts[0].linkAddress);
    expect((await buffer(socket)).equals(data)).toBe(true);
    const frames = await bridge.stopRecording();
    expect(Math.max(...frames.map(({ bytes }) => bytes.length))).toBe(1314);
    expect(frames.filter(({ to, etherType }) => to === 1 && etherType === 0x0800)).toEqual([]);
  });

  test('reports a command that fails, and ends those that run when it closes', async () => {
    const lab = await labForTest({ hosts: 1 });
    const [host] = lab.hosts;
    await expect(host.run(['ip', 'link', 'show', 'eth9'])).rejects.toThrow(/status 1.*eth9/);
    const sleeper = host.spawn(['sleep', '600']);
    await lab.close();
    expect(sleeper.running).toBe(false);
    expect(existsSync(`/proc/${host.namespace.pid}`)).toBe(false);
    expect(() => host.spawn(['true'])).toThrow('the lab is closed');
  });
});
