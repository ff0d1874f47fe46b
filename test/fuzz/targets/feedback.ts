// Any bytes as feedback, with no CRC to stop them, to a compressor that has live flows. The link
// loses nothing, so whatever the feedback claims, every packet must still be restored.
import assert from 'node:assert/strict';
import { CRC8 } from '../../../src/codec/rohc/encoding/crc.ts';
import { event, eventsOf, optionsOf, Slots, withoutCrcs } from './channel.ts';
import { repaired } from './repair.ts';
import { RoundTrip } from './round-trip.ts';
import { conversation, SEEDS } from './traffic.ts';

export const SCOPE = /^rohc\//;

const IS_PACKET = 0x01;
/** After a packet: the decompressor's own feedback arrives too. */
const ANSWERED = 0x02;
/** The harness puts a type and a size before it. */
const AS_ELEMENT = 0x04;

const slots = new Slots(0xf1);

export function* seeds(random, count = SEEDS) {
  for (let i = 0; i < count; i++) {
    const { optionsRecord, exchanges } = withoutCrcs(() => conversation(random), [CRC8]);
    const events = exchanges.slice(0, 30).flatMap(({ packet, feedback }) => {
      const data = feedback.subarray(feedback[0] & 7 ? 1 : 2);
      const answer = random.chance(0.8) ? event(AS_ELEMENT, data, 0) : event(0, feedback, 0);
      return [event(IS_PACKET, packet), ...(feedback.length > 0 ? [answer] : [])];
    });
    yield [optionsRecord, ...events];
  }
}

export const run = (records) => withoutCrcs(() => exchange(records), [CRC8]);

function exchange(records) {
  const trip = new RoundTrip(optionsOf(records[0]));
  for (const { flags, nowMs, bytes } of eventsOf(records)) {
    if (flags & IS_PACKET) {
      const packet = repaired(bytes);
      trip.deliver(trip.compress(packet, nowMs), packet, nowMs);
      if (flags & ANSWERED) receive(trip.compressor, trip.takeFeedback(), nowMs);
    } else {
      receive(trip.compressor, flags & AS_ELEMENT ? [0xf0, bytes.length, ...bytes] : bytes, nowMs);
    }
  }
  return trip.compressor;
}

function receive(compressor, feedback, nowMs) {
  const { stats } = compressor;
  const counted = () => stats.feedbackReceived + stats.feedbackRejected;
  const before = counted();
  const { bytes, start, end } = slots.load(Uint8Array.from(feedback), 0);
  compressor.receiveFeedback(bytes, nowMs, start, end);
  slots.result(0);
  const isPadding = feedback.every((octet) => octet === 0xe0);
  assert.ok(isPadding || counted() > before, 'feedback is neither used nor counted as rejected');
}
