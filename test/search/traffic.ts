// Real captures, looped and merged.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CaptureClock } from '../../src/capture/frame.ts';
import { ipPacketOf } from '../../src/capture/link-layer.ts';
import { CaptureParser } from '../../src/capture/parser.ts';

const LONGEST_PACKET = 1500;

/** Each is `{ packets, gapsMs }`, with the time before each packet. */
export function loadCaptures(folders) {
  const files = folders.flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => name.includes('.pcap'))
      .sort()
      .map((name) => join(folder, name)),
  );
  return files.map(loadCapture).filter(({ packets }) => packets.length > 0);
}

function loadCapture(file) {
  const [packets, gapsMs, clock] = [[], [], new CaptureClock()];
  let lastMs = 0;
  for (const frame of new CaptureParser().push(new Uint8Array(readFileSync(file)))) {
    const packet = ipPacketOf(frame);
    if (typeof packet === 'string' || packet.length > LONGEST_PACKET) continue;
    const atMs = clock.advanceTo(frame);
    gapsMs.push(packets.length === 0 ? 20 : atMs - lastMs);
    packets.push(Buffer.from(packet));
    lastMs = atMs;
  }
  return { packets, gapsMs };
}

/** Plays a capture round and round from packet `index`, with each gap scaled and then limited. */
export function looped({ packets, gapsMs }, index, scale, longestGapMs) {
  return {
    waitMs: 0,
    next() {
      const packet = packets[index];
      index = (index + 1) % packets.length;
      this.waitMs = Math.min(scale * gapsMs[index], longestGapMs);
      return packet;
    },
  };
}

export function paced(intervalMs, nextPacket) {
  return {
    waitMs: 0,
    next() {
      this.waitMs = intervalMs;
      return nextPacket();
    },
  };
}

/** Sends the next `count` packets of the sources in the order of their times. */
export function play(path, sources, count) {
  for (; count > 0; count--) {
    let first = sources[0];
    for (const source of sources) if (source.waitMs < first.waitMs) first = source;
    const { waitMs } = first;
    for (const source of sources) source.waitMs -= waitMs;
    path.runUntil(path.nowMs + waitMs);
    path.send(first.next(), first.from);
  }
}
