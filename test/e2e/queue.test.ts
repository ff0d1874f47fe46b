// The queue and the classes, with the kernel's own shapers and sockets.
import { expect, test } from 'vitest';
import { runDownload } from '../../src/lab/testbed/download.ts';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { dropsOf, framesDuring, ping, runOn, startAll, statusOf } from '../support/daemon.ts';
import { untilPeersAreUp, untilStatus } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding, program } from '../support/needs.ts';

const overUdp = (hosts, link) => (host) => ({
  link: { carrier: 'udp', ...link },
  peers: hosts
    .filter((other) => other !== host)
    .map((other) => ({ address: other.linkAddress, routes: other.asPeer.routes })),
});

const CARRIERS = { ethernet: () => ({}), udp: overUdp };

async function flood(from, to, count) {
  const socket = await from.udpSocket(from.tunnelAddress);
  for (let n = 0; n < count; n++) socket.send(Buffer.alloc(1000), 9, to.tunnelAddress);
}

const qdiscsOf = async (host) => JSON.parse(await runOn(host, 'tc -s -j qdisc show dev eth0'));

describeNeeding([namespaces, program('ping')], 'a slow link', () => {
  test.for(Object.keys(CARRIERS))(
    'over %s leaves the kernel only a few frames',
    async (carrier) => {
      const { hosts } = await labForTest();
      const [a, b] = hosts;
      await startAll(hosts, CARRIERS[carrier](hosts));
      await runOn(a, 'tc qdisc add dev eth0 root tbf rate 128kbit burst 1600 limit 1mb');
      await flood(a, b, 200);
      await untilStatus(a, 'the queue to fill', ({ queue }) => queue.default.packets > 50);
      expect((await qdiscsOf(a))[0].qlen).toBeLessThanOrEqual(5);
      await ping(a, b.tunnelAddress, '-Q 0x10');
      expect((await statusOf(a)).queue.default.packets).toBeGreaterThan(0);
    },
  );

  test.for(Object.keys(CARRIERS))('over %s loses no frame to a short qdisc', async (carrier) => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    await startAll(hosts, CARRIERS[carrier](hosts));
    await runOn(a, 'tc qdisc add dev eth0 root tbf rate 512kbit burst 1600 limit 1600');
    await b.udpSocket(b.tunnelAddress, 9);
    await flood(a, b, 10);
    await waitUntil(
      'all ten',
      async () => (await statusOf(b)).totals.received.packetBytes >= 10_280,
    );
    expect(await dropsOf(a)).toEqual({});
  });

  test.for([
    [true, 0xb8],
    [false, 0],
  ])('with outer_dscp %s carries EF in datagrams of TOS %i', async ([outer_dscp, tos]) => {
    const lab = await labForTest();
    const [a, b] = lab.hosts;
    await startAll(lab.hosts, overUdp(lab.hosts, { outer_dscp }));
    const frames = await framesDuring(lab, () => ping(a, b.tunnelAddress, '-Q 0xb8 -s 500'));
    const long = frames.filter(({ bytes }) => bytes.length > 500);
    expect(new Set(long.map(({ bytes }) => bytes[15]))).toEqual(new Set([tos]));
  });

  test('gives an EF frame a socket priority', async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    await startAll(hosts);
    // The first band of pfifo_fast passes a backlog that takes 10 s.
    await runOn(a, 'tc qdisc add dev eth0 root handle 1: tbf rate 64kbit burst 1600 limit 1mb');
    await runOn(a, 'tc qdisc add dev eth0 parent 1:1 pfifo_fast');
    await ping(a, b.linkAddress);
    const socket = await a.udpSocket(a.linkAddress);
    for (let n = 0; n < 80; n++) socket.send(Buffer.alloc(1000), 9, b.linkAddress);
    await ping(a, b.tunnelAddress, '-Q 0xb8');
    expect((await qdiscsOf(a))[0].qlen).toBeGreaterThan(0);
  });

  test('over UDP serves its other peers while one does not answer ARP', async () => {
    const { hosts } = await labForTest({ hosts: 3 });
    const [a, b, dead] = hosts;
    await Promise.all(hosts.map((host) => host.startDaemon(overUdp(hosts)(host))));
    await untilPeersAreUp(hosts);
    await runOn(dead, 'ip link set dev eth0 down');
    // Long enough for the neighbour to stay unresolved throughout.
    await a.run(['sh', '-c', 'echo 100 > /proc/sys/net/ipv4/neigh/eth0/mcast_solicit']);
    await runOn(a, 'ip neighbour flush dev eth0');
    await flood(a, dead, 50);
    await ping(a, b.tunnelAddress);
    expect(await runOn(a, `ip neighbour show ${dead.linkAddress}`)).toContain('INCOMPLETE');
  });

  test('that is paced loses none of a call beside a download', async ({ signal }) => {
    const daemons = () => ({ link: { rate_kbps: 248 } });
    const { call, tcpKbps } = await runDownload({ rateKbps: 256, seconds: 2, daemons }, signal);
    expect([call.sent, call.lost]).toEqual([100, 0]);
    expect(tcpKbps).toBeGreaterThan(0);
  });
});
