// The packets that every contender gets.
import { Random } from '../../dist/lab/random.js';
import { g729Flow } from '../../dist/lab/traffic/rtp.js';
import { type Flow, Sender } from '../../dist/lab/traffic/sender.js';
import { tcpAckFlow, tcpDataFlow } from '../../dist/lab/traffic/tcp.js';
import { testbedFlow } from '../../dist/lab/traffic/udp.js';
import type { Plan } from '../report.ts';

export interface Traffic {
  readonly name: string;
  readonly protocol: 'udp' | 'rtp' | 'tcp';
  readonly ipVersion: 4 | 6;
  readonly flow: (sender: Sender, intervalMs: number) => Flow;
}

/** With as much payload as the UDP flow. */
const shortSegments: Traffic['flow'] = (sender, intervalMs) => tcpDataFlow(sender, intervalMs, 64);

export const TRAFFIC: readonly Traffic[] = [
  { name: 'IPv4/UDP', protocol: 'udp', ipVersion: 4, flow: testbedFlow },
  { name: 'IPv4/RTP', protocol: 'rtp', ipVersion: 4, flow: g729Flow },
  { name: 'IPv6/RTP', protocol: 'rtp', ipVersion: 6, flow: g729Flow },
  { name: 'IPv4/TCP ACKs', protocol: 'tcp', ipVersion: 4, flow: tcpAckFlow },
  { name: 'IPv4/TCP short', protocol: 'tcp', ipVersion: 4, flow: shortSegments },
  { name: 'IPv4/TCP data', protocol: 'tcp', ipVersion: 4, flow: tcpDataFlow },
];

export function chosenTraffic({ only }: Plan): Traffic[] {
  return TRAFFIC.filter(({ name }) => name.toLowerCase().includes(only.toLowerCase()));
}

export interface Workload {
  readonly traffic: Traffic;
  readonly packets: readonly Uint8Array[];
  readonly timesMs: Int32Array;
  /** The packets before this one bring the contexts to their steady state. */
  readonly firstTimed: number;
}

const INTERVAL_MS = 20;
const SEED = 1;
const SETTLING_PACKETS_PER_FLOW = 20;

/** @param busyFlows those that send the timed packets; the others keep their contexts */
export function steadyWorkload(
  traffic: Traffic,
  flows: number,
  timedPackets: number,
  busyFlows = flows,
): Workload {
  const firstTimed = SETTLING_PACKETS_PER_FLOW * flows;
  const senders = (index: number): number => (index < firstTimed ? flows : busyFlows);
  return { traffic, firstTimed, ...generate(traffic, firstTimed + timedPackets, senders) };
}

/** The first packet of each flow. */
export function openingWorkload(traffic: Traffic, flows: number): Workload {
  return { traffic, firstTimed: 0, ...generate(traffic, flows, () => flows) };
}

/** Each flow sends once a round, in a new order, so that no contender can foresee the next context. */
function generate(
  { flow, ipVersion }: Traffic,
  count: number,
  sendersAt: (index: number) => number,
): Pick<Workload, 'packets' | 'timesMs'> {
  const spec = { kind: 'testbed', packets: count, ipVersion } as const;
  const flows = Array.from({ length: sendersAt(0) }, (_, index) =>
    flow(new Sender(spec, index, new Random(SEED, 1 + index)), INTERVAL_MS),
  );
  const random = new Random(SEED);
  const timesMs = new Int32Array(count);
  const packets = Array.from({ length: count }, (_, index) => {
    const flowCount = sendersAt(index);
    const turn = index % flowCount;
    const drawn = random.between(turn, flowCount - 1);
    [flows[turn], flows[drawn]] = [flows[drawn], flows[turn]];
    const { atMs, bytes } = flows[turn].next().value;
    timesMs[index] = atMs;
    return bytes;
  });
  return { packets: layEndToEnd(packets), timesMs };
}

/** An array for each packet, lying in memory as they do for the C driver. */
export function layEndToEnd(packets: readonly Uint8Array[]): Uint8Array[] {
  const block = new Uint8Array(Buffer.concat(packets));
  let at = 0;
  return packets.map(({ length }) => block.subarray(at, (at += length)));
}
