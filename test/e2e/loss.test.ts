// No wrong packet and no loss of our own, between two real daemons on default settings.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { countDelivery } from '../../src/lab/network/observation.ts';
import { openUdpFlow } from '../../src/lab/network/flows.ts';
import { Lab } from '../../src/lab/network/lab.ts';
import { namespaces, startPair } from '../support/lab.ts';
import { describeNeeding } from '../support/needs.ts';

const PACKETS = 2000;

describeNeeding([namespaces], 'every packet that arrives is delivered exactly', () => {
  let lab, a, b, meter;
  let nextPort = 5000;

  beforeAll(async () => {
    lab = await Lab.create();
    ({ a, b, meter } = await startPair(lab));
    // At this pace Linux's 500 packets would not outlast a stall of a busy machine.
    await a.run(['ip', 'link', 'set', 'rohc0', 'txqueuelen', `${2 * PACKETS}`]);
  });
  afterAll(() => lab?.close());

  test.each([
    ['50% loss in bursts of 35', { burstLoss: 0.5 }, {}],
    ['the same, with half of the feedback lost', { burstLoss: 0.5 }, { loss: 0.5 }],
    ['bursts of 175, with late feedback', { burstLoss: 0.5, burstLength: 175 }, { delayMs: 300 }],
  ])('%s', async (_, forward, reverse) => {
    // A flow of UDP and one of RTP with talkspurts, side by side.
    const ports = { testbed: (nextPort += 2), voice: (nextPort += 2) };
    const play = async ([kind, port]) => {
      const [sender] = await openUdpFlow(a, b, port);
      await sender.play({ kind, packets: PACKETS, intervalMs: 1 }, 1);
    };
    const measurement = await meter.measure({ forward, reverse }, () =>
      Promise.all(Object.entries(ports).map(play)),
    );
    for (const port of Object.values(ports)) {
      const delivery = countDelivery(measurement.forward, port);
      const { arrived } = delivery;
      expect(delivery).toEqual({
        sent: PACKETS,
        withheld: 0,
        lost: PACKETS - arrived,
        arrived,
        delivered: arrived,
        undelivered: 0,
        wrong: 0,
      });
      expect(arrived).toBeGreaterThan(0.1 * PACKETS);
      expect(arrived).toBeLessThan(0.9 * PACKETS);
    }
  });
});
