// Sends the traffic of a run from real sockets, each packet at its time.
import { randomFillSync } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Ipv4, Udp } from '../../packet/headers.ts';
import { TAIL_LENGTH } from '../network/delivery.ts';
import type { UdpEnd } from '../network/flows.ts';
import { Random } from '../random.ts';
import { builtInTraffic } from '../traffic/index.ts';
import type { Traffic } from './setup.ts';

export interface Cue {
  readonly atMs: number;
  readonly flow: number;
  readonly payload: Uint8Array;
}

/** Past this lateness the schedule slips, so that a stall is not followed by a flood. */
const MAX_CATCH_UP_MS = 100;

/** Apart from those of the channels and of the built-in flows. */
const FLOW_STREAM = -1;

/** Flows begin at random within one interval: in step, they would flatter bundling. */
export function scheduleOf(traffic: Traffic, seed: number): Cue[] {
  const { kind, flows, intervalMs } = traffic;
  const random = new Random(seed, FLOW_STREAM);
  const periodMs = periodOf(traffic);
  const cues: Cue[] = [];
  for (let flow = 0; flow < flows; flow++) {
    const startMs = flows > 1 ? periodMs * random.fraction() : 0;
    const packets = Math.ceil((traffic.packets - flow) / flows);
    for (const { atMs, bytes } of builtInTraffic({ kind, packets, intervalMs }, random.int32())) {
      // It is by these that a packet is known again, so they must differ from all others.
      randomFillSync(bytes, bytes.length - TAIL_LENGTH);
      cues.push({ atMs: startMs + atMs, flow, payload: bytes.subarray(Ipv4.Size + Udp.Size) });
    }
  }
  return cues.sort((a, b) => a.atMs - b.atMs);
}

/** The shortest time between a flow's packets, or its pictures. */
export function periodOf({ kind, intervalMs }: Traffic): number {
  const times = [...builtInTraffic({ kind, packets: 64, intervalMs }, 1)].map(({ atMs }) => atMs);
  return Math.min(...times.slice(1).map((atMs, index) => atMs - times[index] || Infinity));
}

export interface Playing {
  readonly speed: number;
  readonly signal: AbortSignal;
  readonly onProgress?: (sent: number) => void;
}

/** Resolves to the real time by which the schedule slipped, since the machine did not keep up. */
export async function play(
  cues: readonly Cue[],
  ends: readonly UdpEnd[],
  { speed, signal, onProgress }: Playing,
): Promise<number> {
  const startMs = performance.now();
  let stalledMs = 0;
  for (const [index, { atMs, flow, payload }] of cues.entries()) {
    const waitMs = startMs + stalledMs + atMs / speed - performance.now();
    if (waitMs < -MAX_CATCH_UP_MS) stalledMs -= waitMs;
    if (waitMs > 0 || waitMs < -MAX_CATCH_UP_MS) {
      await sleep(Math.max(1, waitMs), undefined, { signal });
    }
    ends[flow].send(payload);
    onProgress?.(index + 1);
  }
  return stalledMs;
}
