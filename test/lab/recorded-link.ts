// What the taps of two hosts would record, made with the daemon's link code on a clean wire.
import { pad } from '../../src/lab/ethernet.ts';
import { Random } from '../../src/lab/random.ts';
import { Endpoint, sharedSettings } from '../../src/lab/simulation/endpoint.ts';

/** The frames, with their times, in which a negotiated link sends `traffic`, and answers it. */
export function framesOf(traffic, scenario = {}) {
  const settings = sharedSettings({ traffic, ...scenario });
  const [frames, air] = [[[], []], []];
  let nowMs = 0;
  const ends = [0, 1].map((side) => {
    const onFrame = (slots, start, end) => {
      const bytes = Buffer.from(slots.subarray(start, end));
      frames[side].push({ isOutgoing: true, atMs: nowMs, bytes });
      air.push([1 - side, pad(bytes)]);
    };
    return new Endpoint(settings, side + 1, new Random(1, side), onFrame, () => {});
  });
  function settle(atMs) {
    nowMs = atMs;
    for (const end of ends) end.settle(nowMs);
    for (const [to, bytes] of air) {
      ends[to].link.receive(bytes, 0, bytes.length, nowMs);
      ends[to].settle(nowMs);
    }
    air.length = 0;
  }
  settle(0);
  const before = frames.map((sent) => sent.splice(0));
  for (const { atMs, bytes } of traffic) {
    settle(atMs);
    ends[0].link.send(bytes, 0, bytes.length, nowMs);
    settle(atMs);
  }
  settle(nowMs + 100);
  return { before, forward: frames[0], reverse: frames[1] };
}

export const outgoing = (packets) => packets.map((packet) => ({ ...packet, isOutgoing: true }));
export const incoming = (packets) => packets.map((packet) => ({ ...packet, isOutgoing: false }));
