import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { requestFlows, requestReload } from '../../src/daemon/control/client.ts';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { askDaemon, dropsOf, logOf, ping, runOn, shareKey, startAll } from '../support/daemon.ts';
import { statusOf, untilPeersAreUp, untilProblem } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding, program } from '../support/needs.ts';

const socketOf = (host) => host.namespace.outsidePath(host.controlSocket);

function reload(host, changes) {
  host.writeConfig(changes);
  return requestReload(socketOf(host));
}

const networkOf = async (host) =>
  (await runOn(host, 'ip -brief address show dev rohc0 scope global')) +
  (await runOn(host, 'ip route show dev rohc0'));

describeNeeding([namespaces, program('ping')], 'a reload', () => {
  test('of peers, routes and tuning costs an untouched peer no packet and no context', async () => {
    const [a, b, c] = (await labForTest({ hosts: 3 })).hosts;
    const [daemon] = await Promise.all([
      a.startDaemon({ peers: [b.asPeer] }),
      ...[b, c].map((host) => host.startDaemon({ peers: [a.asPeer] })),
    ]);
    await untilPeersAreUp([a, b], 1);
    const sender = await a.udpSocket(a.tunnelAddress);
    let [sent, received] = [0, 0];
    (await b.udpSocket(b.tunnelAddress, 9)).on('message', () => received++);
    const traffic = setInterval(
      () => sent < 20_000 && sender.send(String(sent++), 9, b.tunnelAddress),
      3,
    );
    try {
      await waitUntil('the flow', () => received > 10);
      const withLan = { ...c.asPeer, routes: [...c.asPeer.routes, '192.168.3.0/24'] };
      a.writeConfig({ peers: [b.asPeer, withLan], link: { bundle_ms: 2 }, tunnel: { mtu: 1400 } });
      expect((await askDaemon(a, 'reload')).stdout).toMatch(/peers, tunnel.mtu, link.bundle_ms\n$/);
      await ping(a, c.tunnelAddress);
      expect(await networkOf(a)).toContain('192.168.3.0/24');

      a.writeConfig({ peers: [b.asPeer] });
      daemon.child.kill('SIGHUP');
      await waitUntil('the peer to go', async () => (await statusOf(a)).peers.length === 1);
      expect(await networkOf(a)).not.toContain('192.168.3.0/24');
    } finally {
      clearInterval(traffic);
    }
    await waitUntil('every packet', () => received === sent);
    const { flows } = await requestFlows(socketOf(a), { peer: b.mac });
    expect(flows.filter((flow) => flow.destinationPort === 9)).toMatchObject([{ packets: sent }]);
    expect(logOf(daemon).filter(({ peer }) => peer === b.mac)).toHaveLength(1);
  });

  test('brings in a key, replaces it, and moves an address within its subnet', async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    await startAll(hosts);
    const link = shareKey(hosts);
    await reload(a, { link });
    await untilProblem(b, 'peer_mismatch');
    await reload(b, { link });
    await untilPeersAreUp(hosts);

    shareKey(hosts);
    expect((await reload(a, { link })).changed).toEqual(['key']);
    const { unauthenticated = 0 } = await dropsOf(b);
    (await a.udpSocket(a.tunnelAddress)).send('x', 9, b.tunnelAddress);
    await waitUntil('a refusal', async () => (await dropsOf(b)).unauthenticated > unauthenticated);
    await reload(b, { link, tunnel: { addresses: ['10.0.0.22/24'] } });
    await reload(a, { link, peers: [{ mac: b.mac }] });
    await ping(a, '10.0.0.22');
    expect(await networkOf(b)).not.toMatch(/10.0.0.2\/|fd00::2/);
  });

  test('that fails, in the file or in the kernel, changes nothing and says why', async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    const udp = { interface: undefined, carrier: 'udp' };
    const configOf = (host) => ({
      link: udp,
      peers: [{ address: (host === a ? b : a).linkAddress }],
    });
    const [daemon] = await startAll(hosts, configOf);
    const before = await networkOf(a);
    const tunnel = { addresses: ['10.9.0.1/24'] };
    const looped = [{ address: b.linkAddress, routes: ['192.0.2.0/25'] }];
    for (const [changes, status, message] of [
      [{ link: { ...udp, bundle_ms: '5ms' } }, 2, /yaml:\d+: link.bundle_ms: "5ms" is not/],
      [{ link: { ...udp, key_file: '/no/key' } }, 2, /link.key_file: cannot read \/no\/key/],
      [{ link: { ...udp, port: 7 } }, 1, /link.port: a change needs a restart/],
      [{ peers: [{ address: 'fd00:9::2' }] }, 1, /first IPv6 peer.* needs a restart/],
      [{ peers: looped }, 1, /into the tunnel itself/],
    ]) {
      a.writeConfig({ ...configOf(a), tunnel, ...changes });
      await expect(requestReload(socketOf(a))).rejects.toMatchObject({
        exitStatus: status,
        message: expect.stringMatching(message),
      });
      expect(await networkOf(a)).toBe(before);
    }

    writeFileSync(a.namespace.outsidePath(a.configFile), 'lnik: {}');
    daemon.child.kill('SIGHUP');
    await daemon.waitForOutput(/"error".*lnik.*not reloaded/);
    expect((await askDaemon(a, 'reload')).status).toBe(2);
    expect(await statusOf(a)).toMatchObject({
      healthy: true,
      problems: [{ kind: 'reload_failed' }],
    });
    await ping(a, b.tunnelAddress);
    await reload(a, configOf(a));
    expect((await statusOf(a)).problems).toEqual([]);
  });
});
