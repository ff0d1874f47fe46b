import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { ping, runOn, startAll, statusOf } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding, program, projectRoot } from '../support/needs.ts';

async function request(host, line) {
  const socket = await host.connect('127.0.0.1', 9888);
  socket.write(`${line} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
  const [head, body] = (await text(socket)).split('\r\n\r\n');
  return { status: Number(head.split(' ')[1]), body };
}

function promtool(args, input) {
  const { status, stdout, stderr } = spawnSync('promtool', args, { input, encoding: 'utf8' });
  return status === 0 ? 'passed' : stdout + stderr;
}

describeNeeding([namespaces, program('ping'), program('promtool')], 'metrics', () => {
  test('are off or on loopback, pass promtool, and name listed peers only', async () => {
    const { hosts } = await labForTest({ hosts: 3 });
    const [a, b, c] = hosts;
    const peers = [{ ...b.asPeer, name: 'a "hill" \\' }];
    await startAll(hosts, (host) =>
      host === a
        ? { peers, discovery: { enabled: true }, metrics: { enabled: true } }
        : { discovery: { enabled: true } },
    );
    await ping(a, b.tunnelAddress);
    expect(await runOn(a, 'ss -Hltn')).toMatch(/^LISTEN .* 127.0.0.1:9888 .*\n$/);
    expect(await runOn(b, 'ss -Hltn')).toBe('');

    const before = (await statusOf(a)).totals.sent.packets;
    const { status, body } = await request(a, 'GET /metrics');
    const after = (await statusOf(a)).totals.sent.packets;
    expect([status, promtool(['check', 'metrics'], body)]).toEqual([200, 'passed']);
    const sent = Number(/^rohcd_packets_total\{direction="sent"\} (\d+)$/m.exec(body)[1]);
    expect(before >= 3 && before <= sent && sent <= after).toBe(true);
    expect(body).toContain('rohcd_peer_up{peer="a \\"hill\\" \\\\"} 1\n');
    expect(body).toContain('rohcd_peers{state="up"} 2\n');
    expect(body).not.toContain(c.mac);
    expect((await request(a, 'GET /')).status).toBe(404);
    expect((await request(a, 'POST /metrics')).status).toBe(405);

    const rules = readFileSync(join(projectRoot, 'config', 'prometheus-alerts.yml'), 'utf8');
    for (const [name] of rules.matchAll(/\b(?:rohcd|process)_\w+/g)) {
      expect(body).toContain(`# TYPE ${name} `);
    }
  });

  test('make the example alerts fire, and only when they should', () => {
    expect(promtool(['test', 'rules', join(import.meta.dirname, 'alerts.yml')])).toBe('passed');
  });
});
