import { expect, test } from 'vitest';
import { PRIVATE_FOLDER } from '../../src/lab/network/namespace.ts';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { framesDuring, ping, runOn, startAll, statusOf } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding, program } from '../support/needs.ts';

const withoutRoutes = (hosts) => (self) => ({
  tunnel: { mode: 'tap' },
  peers: hosts.filter((host) => host !== self).map(({ mac }) => ({ mac })),
});

describeNeeding([namespaces, program('ping')], 'tunnel.mode: tap', () => {
  test('a frame that is not IP comes out as it went in', async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    await startAll(hosts, withoutRoutes(hosts));
    await Promise.all(hosts.map((host) => host.tapTunnel()));
    await ping(a, b.tunnelAddress);
    const arpOf = async (host) =>
      (await host.takeTapped())
        .map(({ bytes }) => bytes)
        .filter((bytes) => bytes.readUInt16BE(12) === 0x0806);
    const [near, far] = await Promise.all(hosts.map(arpOf));
    expect(near.length).toBeGreaterThanOrEqual(2);
    expect(far.slice(0, 2)).toEqual(near.slice(0, 2));
  });

  test('a neighbour without rohcd is reached once it has a static entry', async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    await runOn(b, `ip address add ${b.tunnelAddress}/24 dev eth0`);
    await a.run(['tee', '/proc/sys/net/ipv4/conf/all/rp_filter'], '2');
    await a.startDaemon(withoutRoutes(hosts)(a));
    await runOn(a, `ip neighbour add ${b.tunnelAddress} lladdr ${b.mac} dev rohc0`);
    expect(await ping(a, b.tunnelAddress)).not.toContain('duplicates');
  });

  describeNeeding([program('babeld')], 'babeld', () => {
    test('converges on a chain of three, and its routes carry compressed traffic', async () => {
      const lab = await labForTest({ hosts: 3 });
      const [a, , c] = lab.hosts;
      await startAll(lab.hosts, withoutRoutes(lab.hosts));
      await lab.bridge.setChannel(a, c, { loss: 1 });
      await lab.bridge.setChannel(c, a, { loss: 1 });
      const lanOf = (host) => `172.16.${host.index}.1`;
      for (const host of lab.hosts) {
        await runOn(host, `ip address add ${lanOf(host)}/32 dev lo`);
        const settings = [
          'redistribute local ip 172.16.0.0/16 allow',
          'redistribute local deny',
          'interface rohc0 hello-interval 0.3 split-horizon false',
        ];
        const files = ['-c', '/dev/null', '-I', '', '-S', `${PRIVATE_FOLDER}/babel-state`];
        host.spawn(['babeld', ...files, ...settings.flatMap((line) => ['-C', line]), 'rohc0']);
      }
      const isRouted = async (from, to) =>
        (await runOn(from, `ip route show ${lanOf(to)}`)).includes('via 10.0.0.2 dev rohc0');
      await waitUntil('babeld', async () => (await isRouted(a, c)) && isRouted(c, a), 100);

      const frames = await framesDuring(lab, () => ping(a, lanOf(c), `-I ${lanOf(a)}`));
      expect(frames.filter(({ etherType }) => etherType === 0x0800)).toEqual([]);
      const { totals } = await statusOf(a);
      expect(totals.headerBytesOut).toBeLessThan(totals.headerBytesIn);
    });
  });
});
