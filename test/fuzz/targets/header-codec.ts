// What the targets for VJ and CRTP share. An event's bytes are, by its flags:
//
//   a packet     which must come back exactly, and no longer than it was
//   a frame      after a type octet, for two other decompressors among different filling: a read
//                outside the frame or an octet left unwritten makes them disagree
//   feedback     for the compressor, which no feedback may make wrong
import assert from 'node:assert/strict';
import { protocolOfTypeOctet, typeOctetOf } from '../../../src/codec/crtp/protocols.ts';
import { equal, Pair } from '../../codec/vj/pair.ts';
import { withValidChecksum } from '../../codec/vj/traffic.ts';
import { pick } from '../engine/mutate.ts';
import { anyOptionsRecord, event, eventsOf, Slots } from './channel.ts';
import { repaired } from './repair.ts';

const FRAME = 0x01;
/** For a packet, lengths and checksums stay as the mutation left them. For a frame, little room. */
const ROUGH = 0x02;
const FEEDBACK = 0x04;
const LOSS_REPORTED = 0x08;
/** The frame is first split into whatever the codec finds in it. */
const SPLIT = 0x10;

const TWINS = [new Slots(0x00), new Slots(0xff)];

/** `endsOf` takes a record of options; `flowsOf` gives functions that return a flow's next packet. */
export function* seedsFor(endsOf, flowsOf, random, count) {
  for (let i = 0; i < count; i++) {
    const optionsRecord = anyOptionsRecord(random);
    const pair = new Pair(...endsOf(optionsRecord));
    const flows = flowsOf(random);
    const events = Array.from({ length: pick(random, [6, 12, 24, 50]) }, () => {
      const packet = pick(random, flows)();
      if (i % 2 === 0 && random.chance(0.9)) return [event(0, packet, pick(random, [20, 20, 220]))];
      const frame = pair.compress(packet);
      if (random.chance(0.1)) return [];
      pair.decompress(frame);
      const feedback = Buffer.from(pair.feedBack(), 'hex');
      const sent = event(FRAME, [typeOctetOf(frame.protocol), ...frame.bytes]);
      return feedback.length > 0 ? [sent, event(FEEDBACK, feedback)] : [sent];
    });
    yield [optionsRecord, ...events.flat()];
  }
}

export function runCodec(endsOf, records, split = () => []) {
  const [compressor, decompressor] = endsOf(records[0]);
  const twins = TWINS.map(() => endsOf(records[0])[1]);
  for (const { flags, nowMs, bytes } of eventsOf(records)) {
    if (flags & LOSS_REPORTED) for (const twin of twins) twin.reportLoss();
    if (flags & FRAME) {
      const whole = { protocol: protocolOfTypeOctet(bytes[0] ?? 0), start: 1, end: bytes.length };
      for (const { protocol, start, end } of flags & SPLIT ? split(bytes) : [whole]) {
        const frame = bytes.subarray(start, end);
        const room = flags & ROUGH ? frame.length + 8 * (flags >> 5) : 2048;
        const [a, b] = twins.map((twin, i) =>
          receive(twin, TWINS[i], protocol, frame, room, nowMs),
        );
        assert.ok(equal(a.packet, b.packet) && equal(a.feedback, b.feedback), 'the twins disagree');
      }
    } else if (flags & FEEDBACK) {
      compressor.receiveFeedback(bytes, nowMs);
    } else {
      const packet = flags & ROUGH ? bytes : withValidChecksum(repaired(bytes));
      const slots = TWINS[0].load(packet, packet.length);
      const { bytes: array, start, end, outStart } = slots;
      const frame = slots.result(compressor.compress(array, array, nowMs, start, end, outStart));
      const { protocol } = compressor;
      const restored = receive(decompressor, TWINS[1], protocol, frame, packet.length, nowMs);
      assert.ok(equal(restored.packet, packet), 'a packet is not restored');
    }
  }
  return { compressor, decompressor, twins };
}

function receive(decompressor, slots, protocol, frame, room, nowMs) {
  const { bytes, start, end, outStart, outEnd } = slots.load(frame, room);
  const packet = slots.result(
    decompressor.decompress(protocol, bytes, bytes, nowMs, start, end, outStart, outEnd),
  );
  return { packet, feedback: slots.result(decompressor.takeFeedback(bytes, outStart, outEnd)) };
}
