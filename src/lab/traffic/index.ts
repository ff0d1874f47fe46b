// Built-in traffic: seeded flows of well-formed packets, merged in order of time.
import { Random } from '../random.ts';
import { g729Flow, videoFlow, voiceFlow } from './rtp.ts';
import { type Flow, Sender } from './sender.ts';
import type { TimedPacket, TrafficKind, TrafficSpec } from './spec.ts';
import { tcpAckFlow, tcpDataFlow } from './tcp.ts';
import { testbedFlow } from './udp.ts';

const FLOWS: Record<TrafficKind, (sender: Sender, intervalMs?: number) => Flow> = {
  testbed: testbedFlow,
  g729: g729Flow,
  voice: voiceFlow,
  video: videoFlow,
  tcp: tcpDataFlow,
  'tcp-acks': tcpAckFlow,
};

/** Flows start this far apart, like calls that one gateway serves on one clock. */
const STAGGER_MS = 0.1;

/** Each flow draws from its own stream; those below this are left to the channels. */
const FIRST_STREAM = 16;

interface Waiting {
  readonly flow: Flow;
  readonly startMs: number;
  next: TimedPacket;
}

/** Each packet is a new array, which the caller may keep. */
export function* builtInTraffic(spec: TrafficSpec, seed: number): Generator<TimedPacket> {
  const waiting = Array.from({ length: spec.flows ?? 1 }, (_, index): Waiting => {
    const sender = new Sender(spec, index, new Random(seed, FIRST_STREAM + index));
    const flow = FLOWS[spec.kind](sender, spec.intervalMs);
    return { flow, startMs: index * STAGGER_MS, next: flow.next().value };
  });
  for (let count = 0; count < spec.packets; count++) {
    const first = waiting[0];
    yield { atMs: dueMs(first), bytes: first.next.bytes };
    first.next = first.flow.next().value;
    sinkFirst(waiting);
  }
}

function dueMs({ startMs, next }: Waiting): number {
  return startMs + next.atMs;
}

/** Restores a binary heap, earliest first, whose root has become later. */
function sinkFirst(heap: Waiting[]): void {
  const sinking = heap[0];
  let at = 0;
  for (let child = 1; child < heap.length; child = 2 * at + 1) {
    if (child + 1 < heap.length && dueMs(heap[child + 1]) < dueMs(heap[child])) child++;
    if (dueMs(sinking) <= dueMs(heap[child])) break;
    heap[at] = heap[child];
    at = child;
  }
  heap[at] = sinking;
}
