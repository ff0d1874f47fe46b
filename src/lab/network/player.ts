// Sends traffic from real sockets, each packet at its time.
import { setTimeout as sleep } from 'node:timers/promises';
import { Ipv4, Udp } from '../../packet/headers.ts';
import { builtInTraffic } from '../traffic/index.ts';
import type { TrafficSpec } from '../traffic/spec.ts';

export interface Datagram {
  readonly atMs: number;
  /** Which of the sockets sends it. */
  readonly flow: number;
  readonly payload: Uint8Array;
}

/** Built-in traffic that is UDP. Its IP headers are left to the kernel. */
export type UdpTraffic = Omit<TrafficSpec, 'ipVersion' | 'ipId'>;

export interface PlayOptions {
  readonly speed?: number;
  readonly signal?: AbortSignal;
  readonly onProgress?: (sent: number) => void;
}

/** Past this lateness the schedule slips, so that a stall is not followed by a flood. */
const MAX_CATCH_UP_MS = 100;

export function datagramsOf(spec: UdpTraffic, seed: number, flow = 0, startMs = 0): Datagram[] {
  return Array.from(builtInTraffic(spec, seed), ({ atMs, bytes }) => ({
    atMs: startMs + atMs,
    flow,
    payload: bytes.subarray(Ipv4.Size + Udp.Size),
  }));
}

/** Resolves to the real time by which the schedule slipped, since the machine did not keep up. */
export async function play(
  schedule: readonly Datagram[],
  sockets: readonly { send(payload: Uint8Array): void }[],
  { speed = 1, signal, onProgress }: PlayOptions = {},
): Promise<number> {
  const startMs = performance.now();
  let stalledMs = 0;
  for (const [index, { atMs, flow, payload }] of schedule.entries()) {
    const waitMs = startMs + stalledMs + atMs / speed - performance.now();
    if (waitMs < -MAX_CATCH_UP_MS) stalledMs -= waitMs;
    if (waitMs > 0 || waitMs < -MAX_CATCH_UP_MS) {
      await sleep(Math.max(1, waitMs), undefined, { signal });
    }
    sockets[flow].send(payload);
    onProgress?.(index + 1);
  }
  return stalledMs;
}
