// Compression of only the packets with a listed TOS, with addresses staying on eth0.
import { expect, test } from 'vitest';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { dropsOf, framesDuring, ping, runOn, startAll, statusOf } from '../support/daemon.ts';
import { untilStatus } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding, program } from '../support/needs.ts';

const selecting = (peer) => ({
  tunnel: { addresses: [] },
  peers: [{ mac: peer.mac }],
  select: { tos: [0x28], dscp: ['ef'] },
});

/** Daemons on the first two hosts. `prepare` runs on each host before that. */
async function selectingLab({ hosts = 2, prepare = async () => {} } = {}) {
  const lab = await labForTest({ hosts });
  const [a, b] = lab.hosts;
  for (const host of lab.hosts) {
    await host.run(['tee', '/proc/sys/net/ipv4/conf/all/rp_filter'], '0');
    await runOn(host, `ip address add fd01::${host.index + 1}/64 dev eth0 nodad`);
    await prepare(host);
  }
  const daemons = await startAll([a, b], (host) => selecting(host === a ? b : a));
  return { lab, a, b, daemons };
}

const PATTERN = 'c0ffee00c0ffee00';

/** The EtherTypes under which echo requests and their replies cross. */
async function typesOfPing(lab, address, flags) {
  const frames = await framesDuring(lab, async () => {
    expect(await ping(lab.hosts[0], address, `-p ${PATTERN} ${flags}`)).not.toMatch(/DUP|wrong/);
  });
  const carriers = frames.filter(({ bytes }) => bytes.includes(PATTERN, 'hex'));
  return [...new Set(carriers.map(({ etherType }) => etherType))];
}

const tcState = async (host) =>
  (await runOn(host, 'tc qdisc show dev eth0')) +
  (await runOn(host, 'tc filter show dev eth0 egress'));

describeNeeding([namespaces, program('ping'), program('tc')], 'selection', () => {
  describeNeeding([program('mgen')], 'mgen', () => {
    test('crosses as 0x8888 with TOS 0x28, and as 0x0800 with TOS 0', async () => {
      const { lab, a, b } = await selectingLab();
      await ping(a, b.linkAddress);
      const typesWith = async (tos, port) => {
        let received = 0;
        (await b.udpSocket(b.linkAddress, port)).on('message', () => received++);
        const flow = `ON 1 UDP DST ${b.linkAddress}/${port} PERIODIC [200 64] TOS ${tos} COUNT 100`;
        const frames = await framesDuring(lab, async () => {
          const sender = a.spawn(['mgen', 'event', flow]);
          await waitUntil('the flow', () => received === 100);
          await sender.stop();
        });
        const count = (type) =>
          frames.filter(({ from, etherType }) => from === a.index && etherType === type).length;
        return { rohc: count(0x8888), ordinary: count(0x0800) };
      };
      expect(await typesWith('0x28', 5002)).toEqual({ rohc: 100, ordinary: 0 });
      expect(await typesWith('0x00', 5004)).toEqual({ rohc: 0, ordinary: 100 });
    });
  });

  test('goes by the DSCP in both families, and leaves alone what is for no peer', async () => {
    const { lab, b } = await selectingLab({ hosts: 3 });
    expect(await typesOfPing(lab, b.linkAddress, '-Q 0xb8')).toEqual([0x8888]);
    expect(await typesOfPing(lab, b.linkAddress, '-Q 0x2a')).toEqual([0x8888]);
    expect(await typesOfPing(lab, b.linkAddress, '-Q 0x2c')).toEqual([0x0800]);
    expect(await typesOfPing(lab, 'fd01::2', '-Q 0x28')).toEqual([0x8888]);
    expect(await typesOfPing(lab, 'fd01::2', '-Q 0x20')).toEqual([0x86dd]);
    expect(await typesOfPing(lab, 'fe80::ff:fe00:2%eth0', '-Q 0x28')).toEqual([0x86dd]);
    expect(await typesOfPing(lab, lab.hosts[2].linkAddress, '-Q 0x28')).toEqual([0x0800]);
  });

  test('loses no full-size packet, not even the first of a flow', async () => {
    const { a, b } = await selectingLab();
    for (const [address, size] of [
      [b.linkAddress, 1472],
      ['fd01::2', 1452],
    ]) {
      await ping(a, address);
      const output = await ping(a, address, `-Q 0x28 -M do -s ${size}`);
      for (const sequence of [1, 2, 3]) expect(output).toContain(`icmp_seq=${sequence} `);
    }
    // Else they would show only that ordinary frames work.
    expect((await statusOf(b)).totals.sent.packetBytes).toBeGreaterThanOrEqual(6 * 1500);
  });

  describeNeeding([program('iperf3')], 'iperf3', () => {
    test('gets marked TCP through, which the kernel hands over unsegmented', async () => {
      const { a, b } = await selectingLab();
      await b.spawn(['iperf3', '--server', '--one-off', '--forceflush']).waitForOutput(/listening/);
      await runOn(a, `iperf3 --tos 0x28 --bytes 8M --client ${b.linkAddress}`);
      expect((await statusOf(b)).totals.received.packetBytes).toBeGreaterThan(2_000_000);
      expect((await dropsOf(a)).over_tunnel_mtu).toBeUndefined();
    });
  });

  test("keeps HTB and another's filter working, and leaves just those behind", async () => {
    let before;
    const prepare = async (host) => {
      const commands = [
        'qdisc add dev eth0 root handle 1: htb default 20',
        'class add dev eth0 parent 1: classid 1:10 htb rate 10mbit',
        'class add dev eth0 parent 1: classid 1:20 htb rate 10mbit',
        'filter add dev eth0 parent 1: protocol 0x8888 u32 match u32 0 0 flowid 1:10',
        'qdisc add dev eth0 clsact',
        'filter add dev eth0 egress protocol ip u32 match ip tos 0xb8 0xfc flowid 1:1',
      ];
      await host.run(['tc', '-batch', '-'], `${commands.join('\n')}\n`);
      before ??= await tcState(host);
    };
    const { lab, a, b, daemons } = await selectingLab({ prepare });
    expect(await typesOfPing(lab, b.linkAddress, '-Q 0x28')).toEqual([0x8888]);
    expect(await typesOfPing(lab, b.linkAddress, '-Q 0xb8')).toEqual([0x0800]);
    for (const id of ['1:10', '1:20']) {
      const statistics = await runOn(a, `tc -s class show dev eth0 classid ${id}`);
      expect(Number(/(\d+) pkt/.exec(statistics)[1])).toBeGreaterThanOrEqual(3);
    }
    await daemons[0].stop();
    const steady = (state) => state.replace(/direct_packets_stat \d+/, '');
    expect(steady(await tcState(a))).toBe(steady(before));
  });

  test('is removed at exit, and after a crash by cleanup or by the next run', async () => {
    let before;
    const prepare = async (host) => (before ??= await tcState(host));
    const { lab, a, b, daemons } = await selectingLab({ prepare });
    const cleanUp = () => a.spawnRohcd(['cleanup', '--config', a.configFile]).succeeded();

    await daemons[0].stop('SIGKILL');
    expect(await tcState(a)).toContain('mirred');
    expect(await cleanUp()).toBe(`Removed the filter on eth0\nRemoved ${a.controlSocket}\n`);
    expect(await tcState(a)).toBe(before);
    expect(await cleanUp()).toBe('Nothing was left behind\n');

    await (await a.startDaemon(selecting(b))).stop('SIGKILL');
    const daemon = await a.startDaemon(selecting(b));
    expect(await typesOfPing(lab, b.linkAddress, '-Q 0x28')).toContain(0x8888);
    await daemon.stop();
    expect(await tcState(a)).toBe(before);
    await ping(a, b.linkAddress, '-Q 0x28');
  });

  test('turns rp_filter off on its tunnel, and warns when it is on for all', async () => {
    const setRpFilter = (host, scope) =>
      host.run(['tee', `/proc/sys/net/ipv4/conf/${scope}/rp_filter`], '2');
    const { a, b, daemons } = await selectingLab({
      prepare: (host) => setRpFilter(host, 'default'),
    });
    await setRpFilter(b, 'rohc0');
    await ping(a, b.linkAddress, '-Q 0x28');
    await untilStatus(b, 'no problem', ({ problems }) => problems.length === 0);

    await setRpFilter(b, 'all');
    await daemons[1].waitForOutput(/rp_filter drops .*sysctl net.ipv4.conf.all.rp_filter=0/);
    // The warning is true even of loose mode.
    const lost = await a.spawn(['ping', '-c', '1', '-W', '0.3', '-Q', '0x28', b.linkAddress]).ended;
    expect(lost.status).toBe(1);
  });
});
