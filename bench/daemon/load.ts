// Runs load.c across a pair.
import { LINK_INTERFACE, TUNNEL_INTERFACE } from '../../dist/lab/network/host.js';
import { compile } from '../compile.ts';
import { check } from '../report.ts';
import { ON_TRAFFIC_CORE, type Pair } from './pair.ts';

export interface Load {
  readonly seconds: number;
  /** Packets a second. By default, as many as get through with a bounded number in flight. */
  readonly rate?: number;
  readonly flows?: number;
  /** The packets after which a flow gives way to a new one. By default it never does. */
  readonly lifetime?: number;
  readonly isRtp?: boolean;
  /** Notes the delay of each packet, for up to 100,000 of them. */
  readonly isTimed?: boolean;
  /** Sends on the link itself. */
  readonly skipsTunnel?: boolean;
}

export interface Delivery {
  readonly sent: number;
  readonly received: number;
  readonly outOfOrder: number;
  /** Packets received in a second. */
  readonly rate: number;
  /** Of a core, by the generator. Near 1, it was the bottleneck. */
  readonly busyShare: number;
  readonly delaysUs: number[];
}

export async function offer([sender, receiver]: Pair, load: Load): Promise<Delivery> {
  const { seconds, rate = 0, flows = 1, lifetime = 0, isRtp, isTimed, skipsTunnel } = load;
  const output = await sender.host.run([
    ...ON_TRAFFIC_CORE,
    compile('daemon/load'),
    skipsTunnel ? LINK_INTERFACE : TUNNEL_INTERFACE,
    `/proc/${receiver.host.namespace.pid}/ns/net`,
    ...[sender, receiver].map(({ host }) => (skipsTunnel ? host.linkAddress : host.tunnelAddress)),
    ...[seconds, rate, flows, lifetime, isRtp ? 1 : 0, isTimed ? 1 : 0].map(String),
  ]);
  return JSON.parse(output) as Delivery;
}

/** Fails unless every packet arrives, in order. */
export async function carry(pair: Pair, load: Load): Promise<Delivery> {
  const delivery = await offer(pair, load);
  const { sent, received, outOfOrder } = delivery;
  const problem = `of ${sent} packets ${received} arrived, ${outOfOrder} of them out of order`;
  check(received === sent && outOfOrder === 0, problem);
  return delivery;
}
