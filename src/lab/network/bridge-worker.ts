// The bridge's process: moves frames between its ports and the segment, in real time.
import { Batch } from '../../io/batch.ts';
import type { Port } from '../../io/port.ts';
import { openTunnel } from '../../io/tun.ts';
import type { ChannelModel } from '../channel.ts';
import { ETHERNET_HEADER_LENGTH, pad } from '../ethernet.ts';
import { type Direction, Segment } from './segment.ts';
import { serve } from './worker.ts';

const maxLength = ETHERNET_HEADER_LENGTH + 65535;
const inbox = new Batch({ capacity: 64, maxLength });
const outbox = new Batch({ capacity: 1, maxLength });

let ports: Port[] = [];
let segment: Segment;
let timer: NodeJS.Timeout | undefined;

/** A TAP takes a frame at once or refuses it, so nothing needs to be queued. */
function deliver(to: number, frame: Uint8Array): boolean {
  outbox.bytes.set(frame, outbox.start(0));
  outbox.setLength(0, frame.length);
  outbox.count = 1;
  return ports[to].send(outbox) === 1;
}

function receive(from: number): void {
  const count = ports[from].receive(inbox);
  const nowMs = performance.now();
  for (let slot = 0; slot < count; slot++)
    segment.receive(from, Buffer.from(inbox.view(slot)), nowMs);
  advance();
}

function advance(): void {
  const nowMs = performance.now();
  const nextMs = segment.advance(nowMs);
  clearTimeout(timer);
  if (nextMs < Infinity) timer = setTimeout(advance, Math.ceil(nextMs - nowMs));
}

const methods = {
  open(names: string[]): void {
    ports = names.map((name) => openTunnel(name, 'tap'));
    segment = new Segment(ports.length, deliver);
    ports.forEach((port, from) => port.listen({ onReadable: () => receive(from) }));
  },
  setChannel(direction: Direction, model: ChannelModel, seed: number): void {
    segment.setChannel(direction, model, seed, performance.now());
  },
  inject(to: number, frames: readonly Uint8Array[]): void {
    for (const frame of frames) deliver(to, pad(frame));
  },
  counters: () => segment.counters(),
  startRecording: () => segment.startRecording(),
  stopRecording: () => segment.stopRecording(),
};

export type BridgeMethods = typeof methods;

serve(methods);
