// Bundles, the guard, the UDP carrier and small MTUs.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { countDelivery } from '../../src/lab/network/observation.ts';
import { openUdpFlow, transferByTcp } from '../../src/lab/network/flows.ts';
import { MIN_FRAME_LENGTH } from '../../src/lab/ethernet.ts';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { dropsOf, framesDuring, ping, runOn, shareKey } from '../support/daemon.ts';
import { startAll, statusOf } from '../support/daemon.ts';
import { labForTest, namespaces, startPair } from '../support/lab.ts';
import { describeNeeding, program } from '../support/needs.ts';

describeNeeding([namespaces, program('ping')], 'the link', () => {
  test('five G.729 calls with bundle_ms 5 take at most 60 kbit/s', async ({ annotate }) => {
    const [packets, intervalMs] = [250, 20];
    const lab = await labForTest();
    const [a, b] = lab.hosts;
    await startAll(lab.hosts, { link: { bundle_ms: 5 } });
    const calls = await Promise.all([0, 2, 4, 6, 8].map((n) => openUdpFlow(a, b, 7000 + n)));
    const speech = calls.map((_, seed) => [...builtInTraffic({ kind: 'g729', packets }, seed)]);

    const frames = await framesDuring(lab, async () => {
      // In step, as from one gateway. A round waits for the last, so no bundle spans two.
      for (let round = 0; round < packets; round++) {
        calls.forEach(([sender], call) => sender.send(speech[call][round].bytes.subarray(28)));
        const hasArrived = () => calls.every(([, receiver]) => receiver.received.length > round);
        await Promise.all([sleep(intervalMs), waitUntil('a round', hasArrived, 2)]);
      }
    });
    const kbitsFrom = (host) =>
      frames
        .filter(({ from }) => from === host.index)
        .reduce((bits, { bytes }) => bits + 8 * Math.max(MIN_FRAME_LENGTH, bytes.length), 0) /
      (packets * intervalMs);
    await annotate(`${kbitsFrom(a)} kbit/s, and ${kbitsFrom(b)} back`);
    expect(kbitsFrom(a)).toBeLessThanOrEqual(60);
    for (const [sender, receiver] of calls) {
      expect(Buffer.concat(receiver.received)).toEqual(Buffer.concat(sender.sent));
    }
  });

  test('with the guard, 10% loss and 10% reordering by 3 cost at most 0.1%', async ({
    annotate,
  }) => {
    const lab = await labForTest();
    const { a, b, meter } = await startPair(lab, { link: { guard: true } });
    const [sender] = await openUdpFlow(a, b, 7000);
    const bad = { loss: 0.1, reorder: 0.1, reorderDepth: 3 };
    const speech = [...builtInTraffic({ kind: 'g729', packets: 4000 }, 1)];
    // A reordered frame is late by the gaps between those that overtake it. With long, even gaps
    // between volleys, that is the test's choice, and not the scheduler's on a busy machine.
    const { forward } = await meter.measure({ forward: bad, reverse: bad }, async () => {
      while (speech.length > 0) {
        for (const { bytes } of speech.splice(0, 10)) sender.send(bytes.subarray(28));
        await sleep(50);
      }
    });
    const delivery = countDelivery(forward, 7000);
    await annotate(JSON.stringify({ ...delivery, drops: await dropsOf(b) }));
    expect(delivery).toMatchObject({ sent: 4000, withheld: 0, wrong: 0 });
    expect(delivery.arrived).toBeLessThan(3700);
    expect(delivery.undelivered).toBeLessThanOrEqual(delivery.arrived / 1000);
  });

  test.each([
    ['IPv4', (host) => host.linkAddress, 1472, {}],
    ['IPv6', (host) => `fd01::${host.index + 1}`, 1452, { interface: undefined }],
  ])('the UDP carrier over %s carries all sizes unfragmented', async (_, addressOf, mtu, link) => {
    const lab = await labForTest({ hosts: 3 });
    const [a, b, c] = lab.hosts;
    for (const host of lab.hosts) {
      await runOn(host, `ip address add fd01::${host.index + 1}/64 dev eth0 nodad`);
    }
    const portOf = (host) => 9000 + host.index;
    const asPeer = (host) => ({
      address: addressOf(host),
      port: portOf(host),
      routes: host.asPeer.routes,
    });
    const [daemon] = await startAll(lab.hosts, (self) => ({
      link: { ...link, carrier: 'udp', port: portOf(self) },
      peers: lab.hosts.filter((host) => host !== self).map(asPeer),
    }));
    const status = await statusOf(a);
    expect(status).toMatchObject({ link: { mtu }, peers: [{ sending: { guard: true } }, {}] });

    const frames = await framesDuring(lab, async () => {
      await ping(a, b.tunnelAddress, `-M do -s ${status.tunnel.mtu - 28}`);
      await ping(a, c.tunnelAddress6);
      expect(await transferByTcp(c, a, 7000, 500_000)).toBe(true);
    });
    const isFragment = ({ etherType, bytes }) =>
      etherType === 0x0800 ? (bytes.readUInt16BE(20) & 0x3fff) > 0 : bytes[20] === 44;
    expect(frames.filter((frame) => frame.etherType >= 0x8888 || isFragment(frame))).toEqual([]);

    (await b.udpSocket(addressOf(b), 9999)).send('hello', portOf(a), addressOf(a));
    await daemon.waitForOutput(new RegExp(`"sender":"${addressOf(b)} port 9999"`));
  });

  test.each([
    ['plain', () => ({})],
    ['with guard, bundles and key', (hosts) => ({ guard: true, bundle_ms: 2, ...shareKey(hosts) })],
  ])('a 1280-byte IPv6 packet crosses a 256-byte link, %s', async (_, linkFor) => {
    const lab = await labForTest({ mtu: 256 });
    const { a, b, meter } = await startPair(lab, { link: linkFor(lab.hosts) });
    const [sender, receiver] = await openUdpFlow(a, b, 7000, 6);
    const { forward } = await meter.measure({}, async () => {
      for (let count = 0; count < 20; count++) sender.send(randomBytes(1280 - 48));
      await waitUntil('the datagrams', () => receiver.received.length === 20);
    });
    expect(forward.sent.filter(({ length }) => length === 1280)).toHaveLength(20);
    expect(forward.delivered).toEqual(forward.sent);
    expect(Math.max(...forward.frames.map(({ bytes }) => bytes.length))).toBeLessThanOrEqual(270);
  });
});
