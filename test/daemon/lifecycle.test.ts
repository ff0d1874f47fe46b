import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { cliPath } from '../support/cli.ts';
import { dropsOf, logOf, ping, processFigure, runOn, shareKey } from '../support/daemon.ts';
import { startAll, statusOf, untilStatus } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding, program } from '../support/needs.ts';

/** All that a daemon may change on its host. */
async function traces(host) {
  const commands = ['ip -brief link', 'ip -4 route show table all', 'tc qdisc'];
  const outputs = await Promise.all(commands.map((command) => runOn(host, command)));
  const hasSocket = existsSync(host.namespace.outsidePath(host.controlSocket));
  return [...outputs.map((output) => output.replace(/UNKNOWN|UP/g, '')), hasSocket];
}

/** Without those of a peer that never answers. */
const problemsOf = async (host) => (await statusOf(host)).problems.filter(({ peer }) => !peer);

describeNeeding([namespaces, program('ping')], 'rohcd run', () => {
  test.each(['SIGTERM', 'SIGINT'])(
    'sets the tunnel up, and leaves nothing on %s',
    async (signal) => {
      const [a, b] = (await labForTest()).hosts;
      const before = await traces(a);
      const daemon = await a.startDaemon({
        peers: [{ mac: b.mac, routes: ['10.0.0.0/24', '192.168.2.0/24', 'fd00:2::/64'] }],
      });
      const { tunnel } = await statusOf(a);
      expect(tunnel.mtu).toBeGreaterThan(1400);
      expect(await problemsOf(a)).toEqual([]);
      expect(await runOn(a, 'ip address show dev rohc0')).toMatch(
        new RegExp(`UP.* mtu ${tunnel.mtu} .*10.0.0.1/24.*fd00::1/64`, 's'),
      );
      expect(await runOn(a, 'ip route get 192.168.2.7')).toContain('dev rohc0');
      expect(await runOn(a, 'ip route get fd00:2::7')).toContain('dev rohc0');

      expect(await daemon.stop(signal)).toMatchObject({ status: 0, stdout: '' });
      expect(logOf(daemon).map(({ msg }) => msg)).toEqual(['ready', 'stopping']);
      expect(await traces(a)).toEqual(before);
    },
  );

  const udp = { interface: undefined, carrier: 'udp' };
  const udpPeer = (routes) => [{ address: '192.0.2.2', routes }];
  const without = (capability) => ['setpriv', `--bounding-set=-${capability}`];

  test.for([
    [/not carry Ethernet frames; set link.carrier to udp/, { link: { interface: 'taken' } }],
    [/link.mtu: eth0 has an MTU of only 1500; /, { link: { mtu: 9000 } }],
    [
      /an MTU of 80 is too small; raise it to at least 92/,
      { link: { ...udp, interface: 'narrow' }, peers: udpPeer([]) },
    ],
    [/tunnel.name: .*"taken" exists already; .*another name/, { tunnel: { name: 'taken' } }],
    [/peers\[0\].mac: this is eth0's own address; /, { peers: [{ mac: '02:00:00:00:00:01' }] }],
    [/control.socket: .*; choose another path/, { control: { socket: '/dev/shm/file' } }],
    [/listen_address/, { link: { ...udp, listen_address: '192.0.2.99' }, peers: udpPeer([]) }],
    [/into the tunnel itself; set link.inter/, { link: udp, peers: udpPeer(['192.0.2.0/25']) }],
    [/packet socket on eth0: .*; run it as root, or with CAP_NET/, {}, without('net_raw')],
    [/cannot create rohc0: .*; run it as root, or with CAP_NET/, {}, without('net_admin')],
  ])(
    'a start that fails leaves nothing but the line %s',
    async ([message, changes, prefix = []]) => {
      const [a] = (await labForTest()).hosts;
      await runOn(a, 'ip tuntap add name taken mode tun');
      await runOn(a, 'ip link add name narrow mtu 80 type veth');
      writeFileSync(a.namespace.outsidePath('/dev/shm/file'), '');
      a.writeConfig(changes);
      const before = await traces(a);

      const command = [...prefix, process.execPath, cliPath, 'run', '--config', a.configFile];
      const { status, stderr } = await a.spawn(command).ended;
      expect(stderr).toMatch(message);
      expect(stderr).toMatch(/^rohcd: .*\n$/);
      expect(status).toBe(1);
      expect(await traces(a)).toEqual(before);
    },
  );

  test('a second daemon for the same tunnel does not disturb the first', async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    await startAll(hosts);
    for (const command of ['run', 'cleanup']) {
      const { status, stderr } = await a.spawnRohcd([command, '--config', a.configFile]).ended;
      expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(/exists/) });
    }
    await ping(a, b.tunnelAddress);
    expect((await statusOf(a)).peers).toMatchObject([{ mac: b.mac, state: 'up', restarts: 0 }]);
  });

  test('daemons in two network namespaces that share /run both get a default socket', async () => {
    const [a] = (await labForTest()).hosts;
    await runOn(a, 'mount --no-mtab -t tmpfs run /run');
    await a.startDaemon({ control: { socket: undefined } });
    const script = 'ip link add name eth0 type veth && exec "$@"';
    const rohcd = [process.execPath, cliPath, 'run', '--config', a.configFile];
    const second = a.spawn(['unshare', '--net', 'sh', '-c', script, 'sh', ...rohcd]);
    await second.waitForOutput(/"ready"/);

    const sockets = () => readdirSync(a.namespace.outsidePath('/run/rohcd')).sort();
    expect(sockets()).toEqual(['rohc0.sock', expect.stringMatching(/^rohc0@\d+\.sock$/)]);
    await second.stop();
    expect(sockets()).toEqual(['rohc0.sock']);
  });

  test('packets for a tunnel that is down, or longer than its MTU was, are counted', async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    await startAll(hosts);
    await runOn(a, 'ip link set dev rohc0 mtu 9000');
    await runOn(b, 'ip link set dev rohc0 down');
    const socket = await a.udpSocket(a.tunnelAddress);
    for (const length of [5000, 10]) socket.send(Buffer.alloc(length), 9, b.tunnelAddress);
    await waitUntil('the drop', async () => (await dropsOf(b)).tunnel_down > 0);
    expect((await dropsOf(a)).over_tunnel_mtu).toBe(1);
  });

  test('a link that is too slow costs packets before compression, and none after', async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    await runOn(a, 'tc qdisc add dev eth0 root tbf rate 4mbit burst 4k limit 10mb');
    await startAll(hosts);
    await b.udpSocket(b.tunnelAddress, 9);
    const socket = await a.udpSocket(a.tunnelAddress);
    await untilStatus(a, 'the queue to overflow', ({ totals }) => {
      for (let n = 0; n < 500; n++) socket.send(Buffer.alloc(500), 9, b.tunnelAddress);
      return totals.drops.queue_full > 0;
    });
    await ping(a, b.tunnelAddress);
    await waitUntil('all that was sent to arrive', async () => {
      const [near, far] = await Promise.all(hosts.map(statusOf));
      return far.totals.received.frames >= near.totals.sent.frames - 5;
    });
    expect((await dropsOf(a)).link_full).toBeUndefined();
    expect((await statusOf(a)).problems.map(({ kind }) => kind)).toContain('congested');
  });

  test('an idle daemon sleeps', async () => {
    const { hosts } = await labForTest();
    const [daemon] = await startAll(hosts);
    await waitUntil('a second in which it is not scheduled', async () => {
      const runs = () =>
        ['', 'non'].map((kind) => processFigure(daemon, `${kind}voluntary_ctxt_switches`));
      const before = runs().join();
      await sleep(1000);
      return runs().join() === before;
    });
  });

  test('problems with the system are named with their fix, for as long as they last', async () => {
    const [a, b] = (await labForTest()).hosts;
    await runOn(a, `ip route add 192.168.2.0/24 via ${b.linkAddress}`);
    const daemon = await a.startDaemon({ peers: [{ mac: b.mac, routes: ['192.168.2.0/24'] }] });
    const untilKinds = (...kinds) =>
      waitUntil(`the problems ${kinds}`, async () => {
        const present = (await problemsOf(a)).map(({ kind }) => kind);
        return present.sort().join() === kinds.join();
      });
    const setRpFilter = (value) =>
      a.run(
        ['tee', '/proc/sys/net/ipv4/conf/all/rp_filter', '/proc/sys/net/ipv4/conf/rohc0/rp_filter'],
        `${value}`,
      );

    await setRpFilter(1);
    await untilKinds('route_shadowed', 'rp_filter');
    await daemon.waitForOutput(/rp_filter drops restored .* 192.168.2.0\/24.*conf.all.rp_filter=0/);
    await setRpFilter(2);
    await untilKinds('route_shadowed');
    await runOn(a, 'ip link set dev eth0 down');
    await untilKinds('link_down');
    await runOn(a, 'ip link set dev eth0 up');
    await untilKinds();
  });

  test('the key shows neither in the log nor in the status; a bad key file is named', async () => {
    const { hosts } = await labForTest();
    const [a] = hosts;
    const link = shareKey(hosts);
    const file = a.namespace.outsidePath(link.key_file);
    const key = Buffer.from(readFileSync(file, 'utf8'), 'base64');
    const [daemon] = await startAll(hosts, { link, log: { level: 'trace' } });
    const shown = JSON.stringify(await statusOf(a)) + (await daemon.stop()).stderr;
    for (const form of [key.toString('base64'), key.toString('hex'), key.join(), '"Buffer"']) {
      expect(shown).not.toContain(form);
    }

    writeFileSync(file, 'hunter2');
    const { status, stderr } = await a.spawnRohcd(['run', '--config', a.configFile]).ended;
    expect(status).toBe(2);
    expect(stderr).toMatch(/^rohcd: .*link.key_file: .* does not hold a key.*"rohcd genkey"\n$/);
  });
});
