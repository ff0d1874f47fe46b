// Any bytes as packets. Each must come back exactly: in mode r whatever is lost or late in either
// direction, and in the other modes whatever happens to the feedback.
import assert from 'node:assert/strict';
import { event, eventsOf, optionsOf } from './channel.ts';
import { repaired } from './repair.ts';
import { RoundTrip } from './round-trip.ts';
import { conversation, SEEDS } from './traffic.ts';

export const SCOPE = /^(rohc|packet)\//;

const LOST = 0x01;
const FEEDBACK_LOST = 0x02;
const FEEDBACK_HELD = 0x04;
/** Lengths and checksums stay as the mutation left them. */
const UNREPAIRED = 0x08;

/** Mode r takes feedback to be younger than this in a few places. */
const LONGEST_FEEDBACK_DELAY_MS = 1900;

export function* seeds(random, count = SEEDS) {
  for (let i = 0; i < count; i++) {
    const { optionsRecord, exchanges } = conversation(random);
    let flags = 0;
    const nextFlags = () =>
      random.chance(0.1) ? (flags = random.int32() & random.int32()) : flags;
    yield [optionsRecord, ...exchanges.map(({ packet }) => event(nextFlags(), packet))];
  }
}

export function run(records) {
  const options = optionsOf(records[0]);
  const trip = new RoundTrip(options);
  const held = [];
  const release = (untilMs) => {
    while (held.length > 0 && held[0].sentMs <= untilMs) {
      trip.compressor.receiveFeedback(held.shift().feedback, lastMs);
    }
  };
  let lastMs = 0;
  for (const { flags, nowMs, bytes } of eventsOf(records)) {
    release(nowMs - LONGEST_FEEDBACK_DELAY_MS);
    lastMs = nowMs;
    const packet = flags & UNREPAIRED ? bytes : repaired(bytes);
    const units = trip.compress(packet, nowMs);
    if (!(flags & LOST && options.mode === 'r')) trip.deliver(units, packet, nowMs);
    const feedback = trip.takeFeedback();
    if (feedback.length > 0 && !(flags & FEEDBACK_LOST)) held.push({ feedback, sentMs: nowMs });
    // One at a time, so that a backlog also drains between packets.
    if (!(flags & FEEDBACK_HELD) && held.length > 0) release(held[0].sentMs);
  }
  assert.ok(trip.compressor.flows().length <= (options.maxCid ?? Infinity) + 1, 'too many flows');
  return trip;
}
