// Frames that no peer sent, or sent before.
import { expect, test } from 'vitest';
import { openUdpFlow } from '../../src/lab/network/flows.ts';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { Random } from '../../src/lab/random.ts';
import { dropsOf, framesDuring, logOf, ping, processFigure, shareKey } from '../support/daemon.ts';
import { startAll, statusOf, untilPeersAreUp, untilStatus } from '../support/daemon.ts';
import { labForTest, namespaces, startPair } from '../support/lab.ts';
import { describeNeeding, program } from '../support/needs.ts';

const CALL = { kind: 'g729', packets: 30, intervalMs: 2 };

const sum = (counts) => Object.values(counts).reduce((total, count) => total + count, 0);

/** All that `a` sends to `b` in a short life of both: negotiation, a call, and the farewell. */
async function recordLife(lab, changes) {
  const [a, b] = lab.hosts;
  const frames = await framesDuring(lab, async () => {
    const daemons = await startAll(lab.hosts, changes);
    await ping(a, b.tunnelAddress);
    for (const daemon of daemons) await daemon.stop();
  });
  return framesFrom(a, frames);
}

const framesFrom = (host, frames) =>
  frames
    .filter(({ from, etherType }) => from === host.index && etherType >= 0x8888)
    .map(({ bytes }) => bytes);

/** The frame with a bit flipped, once for each byte of its payload. */
const alterationsOf = (frame) =>
  Array.from(frame.subarray(14), (_, at) => {
    const altered = Buffer.from(frame);
    altered[14 + at] ^= 1 << (at % 8);
    return altered;
  });

describeNeeding([namespaces, program('ping')], 'with a key', () => {
  test('forged, altered and replayed frames deliver nothing and reset no channel', async () => {
    const lab = await labForTest();
    const unkeyed = await recordLife(lab, {});
    const otherKey = await recordLife(lab, { link: shareKey(lab.hosts) });
    const link = shareKey(lab.hosts);
    const earlierRun = await recordLife(lab, { link });

    let pair;
    const negotiation = await framesDuring(lab, async () => {
      pair = await startPair(lab, { link });
      await untilPeersAreUp(lab.hosts);
    });
    const { a, b, meter, daemons } = pair;
    const [sender] = await openUdpFlow(a, b, 7000);
    const heard = await meter.measure({}, () => sender.play(CALL, 1));
    // These never arrived, so only the seal can tell that their altered copies are not new.
    const unheard = await framesDuring(lab, async () => {
      await lab.bridge.setChannel(a, b, { loss: 1 });
      await sender.play({ ...CALL, packets: 5 }, 2);
      const lostOf = async () => sum((await lab.bridge.counters()).map(({ lost }) => lost));
      await waitUntil('the frames to be lost', async () => (await lostOf()) >= 5);
      await lab.bridge.setChannel(a, b, {});
    });

    const attacks = {
      unkeyed,
      otherKey,
      earlierRun,
      thisRun: [
        ...framesFrom(a, negotiation),
        ...heard.forward.frames.filter(({ isOurs }) => isOurs).map(({ bytes }) => bytes),
      ],
      altered: framesFrom(
        a,
        unheard.filter(({ arrived }) => !arrived),
      ).flatMap(alterationsOf),
    };
    for (const [name, frames] of Object.entries(attacks)) {
      expect(frames.length, name).toBeGreaterThan(3);
      const dropsBefore = sum(await dropsOf(b));
      const { forward } = await meter.measure({}, () => lab.bridge.inject(b, frames));
      expect(forward.delivered, name).toEqual(forward.sent);
      expect(sum(await dropsOf(b)), name).toBeGreaterThan(dropsBefore + frames.length / 2);
    }
    for (const daemon of daemons) {
      const aboutPeer = logOf(daemon).filter(({ msg }) => msg.startsWith('peer'));
      expect(aboutPeer.map(({ msg }) => msg)).toEqual(['peer is up']);
    }
  });

  test('a neighbour that does not answer gets no ordinary frames', async () => {
    const lab = await labForTest();
    const [a, b] = lab.hosts;
    await a.startDaemon({ link: shareKey([a]) });
    const frames = await framesDuring(lab, async () => {
      (await a.udpSocket(a.tunnelAddress)).send('secret', 9, b.tunnelAddress);
      await untilStatus(a, 'the drop', ({ totals }) => totals.drops.peer_not_ready > 0);
    });
    expect(frames.filter(({ bytes }) => bytes.includes('secret'))).toEqual([]);
  });
});

function randomFrames(random, from, to, count) {
  const header = Buffer.from(`${to.mac}${from.mac}8888`.replaceAll(':', ''), 'hex');
  const noise = Buffer.alloc(count * 128);
  random.fill(noise);
  return Array.from({ length: count }, (_, index) => {
    const frame = noise.subarray(index * 128, index * 128 + random.between(15, 128));
    header.copy(frame);
    frame[13] += index % 4 === 0 ? 0 : 1;
    return frame;
  });
}

describeNeeding(
  [namespaces, program('ping')],
  "a million random frames from the peer's MAC",
  () => {
    test.for([
      ['with a key', shareKey],
      ['without', () => ({})],
    ])('leave the daemon working and its memory flat, %s', async ([, linkFor], { annotate }) => {
      const lab = await labForTest();
      const [a, b] = lab.hosts;
      const [, daemon] = await startAll(lab.hosts, { link: linkFor(lab.hosts) });
      const random = new Random(1, 0);
      async function residentKibAfter(frames) {
        while ((await statusOf(b)).totals.received.frames < frames) {
          for (let n = 0; n < 10; n++) await lab.bridge.inject(b, randomFrames(random, a, b, 2000));
        }
        return processFigure(daemon, 'VmRSS');
      }
      const [early, late] = [await residentKibAfter(300_000), await residentKibAfter(1_000_000)];
      await annotate(`resident: ${early} KiB after 300,000 frames, ${late} KiB after a million`);
      // Sixteen bytes for each frame would be more.
      expect(late - early).toBeLessThan(10_000);
      expect(logOf(daemon).length).toBeLessThan(100);
      await ping(a, b.tunnelAddress);
    });
  },
);
