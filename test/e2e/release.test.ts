// Two real daemons carry a real capture through burst loss and an outage, also across releases.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { OWN_BUILD } from '../search/build.ts';
import { LinkFrame, RohcPacket } from '../search/wire.ts';
import { readIpPackets } from '../support/captures.ts';
import { statusOf, untilPeersAreUp } from '../support/daemon.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding, program, sharedFiles, sharedPath } from '../support/needs.ts';
import { toHex } from '../support/packets.ts';
import { buildRelease, releaseHistory } from '../support/release.ts';

/** A call in both directions, with TLS and DNS beside it. */
const CAPTURE = 'KakaoTalk_talk.pcap';
/** Fewer than a TUN queues, so that a daemon that is slow to be scheduled loses none. */
const BATCH = 400;
const BURSTS = { burstLoss: 0.4, burstLength: 35 };
const OUT = { loss: 1 };
/** What the link does to each batch, both ways. */
const CONDITIONS = [BURSTS, BURSTS, BURSTS, OUT, OUT, BURSTS, BURSTS, BURSTS];

/** Hands the tunnel each line of hex as it is, which a socket of Node's cannot. */
const PLAYER = `
import socket, sys, time
tunnel = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
for line in sys.stdin:
    tunnel.sendto(bytes.fromhex(line), ('rohc0', 0x86dd if line[0] == '6' else 0x0800))
    time.sleep(0.0005)
`;

async function startDaemon(host, peer, dist) {
  // Without IPv6 the kernel adds no packets of its own; without routes the peer takes any address.
  await host.run(['tee', '/proc/sys/net/ipv6/conf/default/disable_ipv6'], '1');
  const tunnel = { addresses: [`${host.tunnelAddress}/24`] };
  host.writeConfig({ peers: [{ mac: peer.mac }], tunnel });
  const command = [join(dist, 'cli', 'main.js'), 'run', '--config', host.configFile];
  await host.spawn([process.execPath, ...command]).waitForOutput(/"msg":"ready"/);
}

function holdsPacket({ bytes }) {
  const { kind, starts, ends } = new LinkFrame().read(bytes, 0, bytes.length);
  const view = new RohcPacket({ cid: 'large' });
  return kind === 'rohc' && view.read(bytes, starts[0], ends[0]).hasHeader;
}

async function expectExactDelivery(receiverDist) {
  const lab = await labForTest();
  const [a, b] = lab.hosts;
  await Promise.all([startDaemon(a, b, OWN_BUILD), startDaemon(b, a, receiverDist)]);
  await untilPeersAreUp(lab.hosts);
  await Promise.all([b.tapTunnel(), lab.bridge.startRecording()]);

  const packets = readIpPackets(sharedPath('captures', CAPTURE))
    .filter((packet) => packet.length <= 1400)
    .slice(0, BATCH * CONDITIONS.length)
    .map(toHex);
  const delivered = [];
  const collect = async () => {
    const incoming = (await b.takeTapped()).filter(({ isOutgoing }) => !isOutgoing);
    return delivered.push(...incoming.map(({ bytes }) => toHex(bytes)));
  };
  for (const [index, model] of CONDITIONS.entries()) {
    await lab.bridge.setChannel(a, b, model, index + 1);
    await lab.bridge.setChannel(b, a, { ...model, delayMs: 50 }, index + 1);
    const end = Math.min(BATCH * (index + 1), packets.length);
    await a.run(['python3', '-c', PLAYER], packets.slice(BATCH * index, end).join('\n'));
    await waitUntil(
      'the batch to leave',
      async () => (await statusOf(a)).totals.sent.packets >= end,
    );
    await collect();
  }

  // Each packet has a frame of its own, and they keep their order.
  const { frames: framesSent } = (await statusOf(a)).totals.sent;
  await waitUntil('the bridge to catch up', async () => {
    const counts = (await lab.bridge.counters()).filter(({ from }) => from === a.index);
    return counts.reduce((sum, { frames }) => sum + frames, 0) >= framesSent;
  });
  const recorded = await lab.bridge.stopRecording();
  const frames = recorded.filter((frame) => frame.from === a.index && holdsPacket(frame));
  expect(frames).toHaveLength(packets.length);
  const arrived = packets.filter((_, index) => frames[index].arrived);
  expect(arrived.length).toBeGreaterThan(0.2 * packets.length);
  expect(arrived.length).toBeLessThan(0.7 * packets.length);
  await expect.poll(collect, { timeout: 20_000 }).toBe(arrived.length);
  expect(delivered).toEqual(arrived);
}

const NEEDS = [namespaces, sharedFiles, program('python3')];

describeNeeding(NEEDS, 'two daemons of this build', () => {
  test('deliver exactly the packets that arrive', () => expectExactDelivery(OWN_BUILD));
});

describeNeeding(
  [...NEEDS, releaseHistory],
  'this build and a receiver of the first release',
  () => {
    test('deliver exactly the packets that arrive', async () => {
      await expectExactDelivery(await buildRelease());
    });
  },
);
