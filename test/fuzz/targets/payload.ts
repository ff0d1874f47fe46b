// The payload codec. Honest messages must be restored, however units and feedback are lost or held
// back. Then any bytes come as units and feedback, which must not throw or leave their slot.
//
//   first record   learned:1 narrow:1 flows:1 small pools:1
//   each event     flags   time   bytes
import assert from 'node:assert/strict';
import { MemoryPool } from '../../../src/codec/payload/index.ts';
import { createEnd, encode, packetFrom, reading, takeFeedback } from '../../codec/payload/ends.ts';
import { event, eventsOf, Slots } from './channel.ts';

export const SCOPE = /^codec\/payload\//;

const IS_FORGED = 0x80;
const IS_LOST = 0x01;
/** The decoder's feedback arrives, and the encoder's answer. */
const ANSWERED = 0x02;
/** It arrives after the next one. */
const IS_LATE = 0x04;
/** The message stands for the original packet too, so that any bytes are parsed. */
const IS_OWN_PACKET = 0x08;
const HEADER_LENGTH = 0x70;

const MAX_LATE_MS = 10_000;
const ROOM = 600;
const PACKET = packetFrom(1);
const slots = new Slots(0xf1);

export function* seeds(random, count = 60) {
  for (let i = 0; i < count; i++) {
    const options = Uint8Array.of(random.int32());
    const [sender, receiver] = endsOf(options);
    const events = Array.from({ length: random.between(4, 30) }, (_, n) => {
      const flags =
        (random.int32() & 0x7f & (random.chance(0.8) ? ~IS_LOST : -1)) | (n & 1 ? ANSWERED : 0);
      const message = flags & IS_OWN_PACKET ? [...PACKET, ...reading(n)] : reading(n);
      const unit = encode(sender, Uint8Array.from(message), n);
      receiver.decoder.decode(unit, new Uint8Array(ROOM), n);
      const feedback = takeFeedback(receiver);
      sender.receiveFeedback(feedback, n);
      return random.chance(0.05) ? event(IS_FORGED, [...feedback, ...unit]) : event(flags, message);
    });
    yield [options, ...events];
  }
}

function endsOf([options = 0]) {
  const coder = options & 0x80 ? 'learned' : 'deflate';
  const send = { histories: options & 0x20 ? 'flows' : 'hosts', excludedPorts: [80] };
  const poolBytes = (options & 0x80 ? 100_000 : 5000) * (options & 0x10 ? 1 : 20);
  const narrow = (options & 0x40) !== 0;
  return [0, 1].map(() => createEnd(coder, { send, narrow, pool: new MemoryPool(poolBytes) }));
}

export function run(records) {
  const ends = endsOf(records[0] ?? []);
  const [sender, receiver] = ends;
  let isHonest = true;
  let held;

  function deliver({ unit, message }, nowMs) {
    const { bytes, start, end, outStart, outEnd } = slots.load(unit, ROOM);
    const at = receiver.receiveFeedback(bytes, nowMs, start, end);
    const restored = slots.result(
      receiver.decoder.decode(bytes, bytes, nowMs, at, end, outStart, outEnd),
    );
    assert.ok(!isHonest || restored.equals(message), 'a message is not restored');
  }

  for (const { flags, nowMs, bytes } of eventsOf(records)) {
    const message = bytes.subarray(0, ROOM);
    const late = held && nowMs - held.sentMs <= MAX_LATE_MS ? held : undefined;
    held = undefined;
    if (flags & IS_FORGED) {
      isHonest = false;
      sender.receiveFeedback(message, nowMs);
      deliver({ unit: message }, nowMs);
    } else if (message.length > 0) {
      const packet = flags & IS_OWN_PACKET ? message : PACKET;
      const unit = encode(sender, message, nowMs, packet, (flags & HEADER_LENGTH) >> 2);
      if (flags & IS_LATE) held = { unit, message, sentMs: nowMs };
      else if (!(flags & IS_LOST)) deliver({ unit, message }, nowMs);
    }
    if (late) deliver(late, nowMs);
    if (flags & ANSWERED) {
      sender.receiveFeedback(takeFeedback(receiver), nowMs);
      receiver.receiveFeedback(takeFeedback(sender), nowMs);
    }
  }

  // Histories grow by design, up to their pool's limit. What outlives them must not grow at all.
  for (const end of ends) {
    const { pool } = end.decoder;
    assert.ok(pool.usedBytes <= pool.limitBytes, 'the pool is over its limit');
    end.close();
    assert.equal(pool.usedBytes, 0, 'the pool has lost memory');
  }
  return ends;
}
