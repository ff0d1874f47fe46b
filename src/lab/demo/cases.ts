// The demo's traffic, and the link that each kind meets.
import { Rtp } from '../../packet/headers.ts';
import { openUdpFlow, transferByTcp, type UdpEnd } from '../network/flows.ts';
import type { Host } from '../network/host.ts';
import type { Conditions } from '../network/meter.ts';
import { waitUntil } from '../network/wait.ts';

/** What the programs at the two ends make of it, given how many packets left the tunnels. */
export type Verdict = (delivered: number) => boolean | Promise<boolean>;

export interface DemoCase {
  readonly title: string;
  /** `conditions` in words. */
  readonly link: string;
  readonly conditions: Conditions;
  readonly port: number;
  /** Header bytes that lie inside the UDP payload. */
  readonly innerHeader: number;
  readonly play: (a: Host, b: Host, port: number) => Promise<Verdict>;
}

const DELAY_MS = 5;

const bothWays = (loss: number): Conditions => {
  const model = { loss, delayMs: DELAY_MS };
  return { forward: model, reverse: model };
};

export const CASES: readonly DemoCase[] = [
  {
    title: 'Voice call, G.729',
    link: '5% loss',
    conditions: bothWays(0.05),
    port: 16384,
    innerHeader: Rtp.Size,
    async play(a, b, port) {
      const ends = await openUdpFlow(a, b, port);
      await Promise.all(ends.map((end, seed) => end.play({ kind: 'g729', packets: 150 }, seed)));
      return (delivered) => receivedWhatWasSent(ends, delivered);
    },
  },
  {
    title: 'Testbed flow, UDP',
    link: '30% in bursts',
    conditions: {
      forward: { burstLoss: 0.3, delayMs: DELAY_MS },
      reverse: { delayMs: DELAY_MS },
      seed: 3,
    },
    port: 5001,
    innerHeader: 0,
    async play(a, b, port) {
      const ends = await openUdpFlow(a, b, port);
      // Fifty times the testbed's pace; its bursts are counted in packets, not in time.
      await ends[0].play({ kind: 'testbed', packets: 600, intervalMs: 4 }, 1);
      return (delivered) => receivedWhatWasSent(ends, delivered);
    },
  },
  {
    title: 'File transfer, TCP',
    link: '2% loss',
    conditions: bothWays(0.02),
    port: 8080,
    innerHeader: 0,
    async play(a, b, port) {
      const isIntact = await transferByTcp(a, b, port, 500_000);
      return () => isIntact;
    },
  },
];

/** The kernel drops a packet that it finds fault with, so every delivery must reach a socket. */
async function receivedWhatWasSent([a, b]: [UdpEnd, UdpEnd], delivered: number): Promise<boolean> {
  await waitUntil(
    'the sockets to receive',
    () => a.received.length + b.received.length >= delivered,
  );
  return isSubsequence(b.received, a.sent) && isSubsequence(a.received, b.sent);
}

function isSubsequence(received: Buffer[], sent: Uint8Array[]): boolean {
  let matched = 0;
  for (const payload of sent) if (received.at(matched)?.equals(payload)) matched++;
  return matched === received.length;
}
