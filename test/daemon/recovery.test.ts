import { expect, test } from 'vitest';
import { askDaemon, ping, runOn, startAll, statusOf } from '../support/daemon.ts';
import { untilPeersAreUp, untilProblem, untilStatus } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding, program } from '../support/needs.ts';

/** A second link, which unlike the lab's own can be deleted and made again. */
async function plugIn([a, b]) {
  await runOn(a, `ip link add name radio type veth peer name radio netns ${b.namespace.pid}`);
  for (const host of [a, b]) {
    await runOn(host, `ip address add 198.51.100.${host.index + 1}/24 dev radio`);
    await runOn(host, 'ip link set dev radio up');
  }
}

const radioPeerOf = (host) => [{ address: `198.51.100.${2 - host.index}` }];

const untilHealthy = (host) => untilStatus(host, 'health', ({ healthy }) => healthy);

describeNeeding([namespaces, program('ping')], 'the daemon', () => {
  test.each(['ethernet', 'udp'])(
    'waits for its interface, and outlives it, with the %s carrier',
    async (carrier) => {
      const { hosts } = await labForTest();
      const [a, b] = hosts;
      for (const host of hosts) {
        host.writeConfig({ link: { interface: 'radio', carrier }, peers: radioPeerOf(host) });
      }
      const daemons = hosts.map((host) => host.spawnRohcd(['run', '--config', host.configFile]));
      await Promise.all(daemons.map((daemon) => daemon.waitForOutput(/waiting for the link/)));
      expect(await askDaemon(a, 'status')).toMatchObject({
        status: 1,
        stdout: expect.stringMatching(/yaml:\d+: link.interface: there is no "radio" \(.*eth0/),
      });
      await plugIn(hosts);
      await untilPeersAreUp(hosts);
      await ping(a, b.tunnelAddress);

      await runOn(a, 'ip route add 192.168.9.0/24 dev rohc0');
      await runOn(a, 'ip link delete dev radio');
      await untilProblem(a, 'link_missing');
      expect((await askDaemon(a, 'reload')).status).toBe(0);
      await plugIn(hosts);
      await Promise.all(hosts.map(untilHealthy));
      await ping(a, b.tunnelAddress);
      expect(await runOn(a, 'ip route show dev rohc0')).toContain('192.168.9.0/24');
    },
  );

  test("follows its interface's MTU and MAC, and mends its tunnel", async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    await plugIn(hosts);
    await startAll(hosts, (host) => ({ link: { interface: 'radio' }, peers: radioPeerOf(host) }));
    for (const [mtu, tunnelMtu] of [
      [9000, 8963],
      [600, 1280],
    ]) {
      for (const host of hosts) await runOn(host, `ip link set dev radio mtu ${mtu}`);
      const hasFollowed = ({ tunnel, peers }) =>
        tunnel.mtu === tunnelMtu && peers[0].sending?.mtu === mtu;
      await Promise.all(hosts.map((host) => untilStatus(host, 'the new MTU', hasFollowed)));
      await ping(a, b.tunnelAddress, `-q -M do -s ${tunnelMtu - 28}`);
    }
    await runOn(a, 'ip link set dev radio address 02:00:00:00:00:77');
    await ping(a, b.tunnelAddress);
    expect((await statusOf(b)).peers).toMatchObject([{ mac: '02:00:00:00:00:77', restarts: 0 }]);

    await runOn(b, 'ip link delete dev rohc0');
    await ping(a, b.tunnelAddress);
    await runOn(b, 'ip link set dev rohc0 down');
    await untilProblem(b, 'tunnel_down');
    await runOn(b, 'ip link set dev rohc0 up');
    await ping(a, b.tunnelAddress6);
    await b.run(['ip', '-batch', '-'], 'link set dev rohc0 down\nlink set dev rohc0 up\n');
    await ping(a, b.tunnelAddress6);
  });

  test('names an MTU that it cannot follow', async () => {
    const { hosts } = await labForTest();
    const [a] = hosts;
    await startAll(hosts, { link: { mtu: 1500 } });
    await runOn(a, 'ip link set dev eth0 mtu 1400');
    await untilProblem(a, 'link_mtu');
    await runOn(a, 'ip link set dev eth0 mtu 1500');
    await untilHealthy(a);
    await runOn(a, 'ip link set dev rohc0 mtu 1500');
    await untilProblem(a, 'tunnel_mtu');
    await askDaemon(a, 'reload');
    await untilHealthy(a);
  });

  test('selects again on an interface that has been in another namespace', async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    await startAll(hosts, {
      tunnel: { addresses: [] },
      select: { tos: [0x28] },
      peers: undefined,
      discovery: { enabled: true },
    });
    await runOn(a, `ip link set dev eth0 netns ${b.namespace.pid} name away`);
    await untilProblem(a, 'link_missing');
    await runOn(b, `ip link set dev away netns ${a.namespace.pid} name eth0`);
    await runOn(a, `ip address add ${a.linkAddress}/24 dev eth0`);
    await runOn(a, 'ip link set dev eth0 up');
    await untilHealthy(a);
    await ping(a, b.linkAddress, '-q -Q 0x28');
    const { sent, received } = (await statusOf(a)).totals;
    expect(Math.min(sent.packets, received.packets)).toBeGreaterThanOrEqual(3);
  });
});
