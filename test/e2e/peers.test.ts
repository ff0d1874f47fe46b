// Several hosts on one segment, and the ways in which they find each other.
import { expect, test } from 'vitest';
import { openUdpFlow } from '../../src/lab/network/flows.ts';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { dropsOf, framesDuring, ping, runOn, startAll, statusOf } from '../support/daemon.ts';
import { untilPeersAreUp, untilStatus } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding, program } from '../support/needs.ts';

const isIp = ({ etherType }) => etherType === 0x0800;

describeNeeding([namespaces, program('ping')], 'peers', () => {
  test('three that all use CID 0 show no cross-talk', async () => {
    const lab = await labForTest({ hosts: 3 });
    const [a, b, c] = lab.hosts;
    await startAll(lab.hosts, { rohc: { cid: 'small', max_cid: 0 } });
    const pairs = [openUdpFlow(a, b, 7000), openUdpFlow(b, c, 7002), openUdpFlow(c, a, 7004)];
    const flows = await Promise.all(pairs);
    const ends = flows.flat();
    const frames = await framesDuring(lab, async () => {
      const call = { kind: 'g729', packets: 200, intervalMs: 5 };
      await Promise.all(ends.map((end, seed) => end.play(call, seed)));
      await waitUntil('the calls to arrive', () => ends.every((end) => end.received.length >= 200));
    });
    for (const [near, far] of flows) {
      expect(far.received).toEqual(near.sent.map((payload) => Buffer.from(payload)));
      expect(near.received).toEqual(far.sent.map((payload) => Buffer.from(payload)));
    }
    // Most frames hold less than the UDP payload alone, so contexts were in use throughout.
    const compressed = frames.filter(
      ({ etherType, bytes }) => etherType === 0x8889 && bytes[14] < 32,
    );
    expect(compressed.length).toBeGreaterThan(6 * 100);
  });

  test('a peer may send only from its routes', async () => {
    const { hosts } = await labForTest({ hosts: 3 });
    const [a, b, c] = hosts;
    await startAll(hosts);
    await runOn(c, `ip address add ${b.tunnelAddress}/32 dev lo`);
    const received = [];
    (await a.udpSocket(a.tunnelAddress, 7000)).on('message', (text) => received.push(`${text}`));
    (await c.udpSocket(b.tunnelAddress)).send('as b', 7000, a.tunnelAddress);
    await waitUntil('the drop', async () => (await dropsOf(a)).source_not_allowed === 1);
    (await c.udpSocket(c.tunnelAddress)).send('as c', 7000, a.tunnelAddress);
    await waitUntil('the datagram', () => received.length > 0);
    expect(received).toEqual(['as c']);
  });

  test('multicast and broadcast reach every peer, in one frame each', async () => {
    const lab = await labForTest({ hosts: 3 });
    const [a, ...others] = lab.hosts;
    await startAll(lab.hosts);
    const received = others.map(() => []);
    for (const [index, host] of others.entries()) {
      const socket = await host.udpSocket('0.0.0.0', 698);
      socket.addMembership('224.0.0.109', host.tunnelAddress);
      socket.on('message', (text) => received[index].push(`${text}`));
    }
    const sender = await a.udpSocket(a.tunnelAddress);
    sender.setBroadcast(true);
    const groups = ['224.0.0.109', '10.0.0.255', '255.255.255.255'];
    const frames = await framesDuring(lab, async () => {
      for (const group of groups) sender.send(`to ${group}`, 698, group);
      await waitUntil('the datagrams', () => received.flat().length === 6);
    });
    expect(received).toEqual(others.map(() => groups.map((group) => `to ${group}`)));
    const carriers = frames.filter(({ bytes }) => groups.some((to) => bytes.includes(`to ${to}`)));
    expect(carriers.map(({ bytes }) => bytes.toString('hex', 0, 6))).toEqual(
      Array(6).fill('ffffffffffff'),
    );
  });

  test('a neighbour without rohcd gets ordinary frames, until it starts one', async () => {
    const lab = await labForTest();
    const [a, b] = lab.hosts;
    await runOn(b, `ip address add ${b.tunnelAddress}/24 dev eth0`);
    await a.run(['tee', '/proc/sys/net/ipv4/conf/all/rp_filter'], '2');
    await a.startDaemon();
    const ordinary = await framesDuring(lab, () => ping(a, b.tunnelAddress));
    expect(ordinary.filter(isIp).length).toBeGreaterThanOrEqual(6);
    expect((await statusOf(a)).peers[0].state).toBe('unanswered');

    await runOn(b, `ip address delete ${b.tunnelAddress}/24 dev eth0`);
    await b.startDaemon();
    await untilPeersAreUp(lab.hosts);
    expect((await framesDuring(lab, () => ping(a, b.tunnelAddress))).filter(isIp)).toEqual([]);
  });

  test.each([
    ['IPv4', (host) => host.linkAddress],
    ['IPv6', (host) => `fd01::${host.index + 1}`],
  ])('one that is named by its %s address is followed to a new MAC', async (_, addressOf) => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    for (const host of hosts)
      await runOn(host, `ip address add fd01::${host.index + 1}/64 dev eth0 nodad`);
    const [, daemon] = await startAll(hosts, (host) =>
      host === a ? { peers: [{ address: addressOf(b) }] } : {},
    );
    await ping(a, b.tunnelAddress);

    await daemon.stop('SIGKILL');
    await runOn(b, 'ip link set dev eth0 address 02:00:00:00:00:77');
    await b.startDaemon();
    await ping(a, b.tunnelAddress);
    expect((await statusOf(a)).peers).toMatchObject([
      { address: addressOf(b), mac: '02:00:00:00:00:77' },
    ]);
  });

  test('a static neighbour entry is used and left as it is', async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    await runOn(a, `ip neighbour add 192.0.2.99 lladdr ${b.mac} dev eth0 nud permanent`);
    await startAll(hosts, (host) => (host === a ? { peers: [{ address: '192.0.2.99' }] } : {}));
    expect(await runOn(a, 'ip neighbour show 192.0.2.99')).toContain('PERMANENT');
  });

  test('discovery finds unlisted peers, up to its bound', async () => {
    const { hosts } = await labForTest({ hosts: 3 });
    const [a, b, c] = hosts;
    const discovering = (max_peers) => ({ peers: [], discovery: { enabled: true, max_peers } });
    await startAll([a, b], (host) => discovering(host === a ? 1 : 2));
    await c.startDaemon(discovering(2));
    await ping(b, a.tunnelAddress);
    await ping(c, b.tunnelAddress6);
    await untilStatus(a, 'c to be ignored', ({ totals }) => totals.drops.unknown_sender > 0);
    expect((await statusOf(a)).peers).toMatchObject([{ mac: b.mac, discovered: true }]);
  });

  test('unequal settings settle on what both ends can do', async () => {
    const { hosts } = await labForTest();
    const [a, b] = hosts;
    const modest = { link: { guard: true }, rohc: { mode: 'o', cid: 'small', profiles: [0, 2] } };
    await startAll(hosts, (host) => (host === a ? modest : {}));
    await ping(a, b.tunnelAddress);
    const [{ sending }] = (await statusOf(b)).peers;
    expect(sending).toMatchObject({ mode: 'o', cid: 'small', profiles: [0, 2], guard: true });
  });

  test('without negotiation a one-way link works', async () => {
    const lab = await labForTest();
    const [a, b] = lab.hosts;
    await lab.bridge.setChannel(b, a, { loss: 1 });
    const oneWay = { link: { negotiate: false }, rohc: { mode: 'u' } };
    await Promise.all(lab.hosts.map((host) => host.startDaemon(oneWay)));
    const [sender, receiver] = await openUdpFlow(a, b, 7000);
    await sender.play({ kind: 'g729', packets: 100, intervalMs: 2 }, 1);
    await waitUntil('the call to arrive', () => receiver.received.length === 100);
    const { totals } = await statusOf(a);
    expect(totals.received.frames).toBe(0);
    expect(totals.headerBytesOut).toBeLessThan(totals.headerBytesIn / 2);
  });
});
