// A codec's two ends with a link between them that reports none of its losses.
import { Channel } from '../../../src/lab/channel.ts';
import { Random } from '../../../src/lab/random.ts';

const out = new Uint8Array(70_000);
const MOST_PLACES_LATE = 15;

/**
 * `traffic` has `{ atMs, bytes }`. `model` is a ChannelModel for both directions, but for `late`:
 * the share of packets that come 0 to 15 places late. Counts what becomes of those that arrive.
 */
export function runOverLink({ compressor, decompressor }, traffic, { late = 0, ...model }, seed) {
  const random = new Random(seed);
  const [forward, back] = [1, 2].map((stream) => new Channel(model, new Random(seed, stream)));
  const counts = { sent: 0, arrived: 0, undelivered: 0, wrong: 0 };
  let held = [];

  function runUntil(nowMs) {
    for (let arrival; (arrival = forward.receive(nowMs));) {
      const { bytes, tag, atMs } = arrival;
      const length = decompressor.decompress(tag.protocol, bytes, out, atMs);
      counts.arrived++;
      if (length === 0) counts.undelivered++;
      else if (Buffer.compare(out.subarray(0, length), tag.packet) !== 0) counts.wrong++;
      while (decompressor.feedbackUrgency > 0) {
        back.send(out.subarray(0, decompressor.takeFeedback(out)), atMs);
      }
    }
    for (let arrival; (arrival = back.receive(nowMs));) {
      compressor.receiveFeedback(arrival.bytes, arrival.atMs);
    }
  }

  for (const { atMs, bytes: packet } of traffic) {
    runUntil(atMs);
    const frame = Buffer.from(out.subarray(0, compressor.compress(packet, out, atMs)));
    const due = counts.sent + (random.chance(late) ? random.between(0, MOST_PLACES_LATE) : 0);
    held.unshift({ frame, tag: { protocol: compressor.protocol, packet }, due });
    for (const next of held) if (next.due === counts.sent) forward.send(next.frame, atMs, next.tag);
    held = held.filter((next) => next.due > counts.sent);
    counts.sent++;
  }
  runUntil(Number.MAX_VALUE);
  return counts;
}
