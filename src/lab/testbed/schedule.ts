// When each packet of a run is sent.
import { type Datagram, datagramsOf } from '../network/player.ts';
import { Random } from '../random.ts';
import type { Traffic } from './setup.ts';

/** Apart from those of the channels and of the built-in flows. */
const FLOW_STREAM = -1;

/** Flows begin at random within one interval: in step, they would flatter bundling. */
export function scheduleOf(traffic: Traffic, seed: number): Datagram[] {
  const { kind, flows, intervalMs } = traffic;
  const random = new Random(seed, FLOW_STREAM);
  const periodMs = periodOf(traffic);
  const schedules = Array.from({ length: flows }, (_, flow) => {
    const startMs = flows > 1 ? periodMs * random.fraction() : 0;
    const packets = Math.ceil((traffic.packets - flow) / flows);
    return datagramsOf({ kind, packets, intervalMs }, random.int32(), flow, startMs);
  });
  return schedules.flat().sort((a, b) => a.atMs - b.atMs);
}

/** The shortest time between a flow's packets, or its pictures. */
export function periodOf({ kind, intervalMs }: Traffic): number {
  const times = datagramsOf({ kind, packets: 64, intervalMs }, 1).map(({ atMs }) => atMs);
  return Math.min(...times.slice(1).map((atMs, index) => atMs - times[index] || Infinity));
}
