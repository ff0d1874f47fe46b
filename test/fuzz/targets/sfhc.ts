// Three nodes with SFHC that send, lose frames and restart as the input says: none takes a frame for
// another than it was. And any bytes as a frame, to a node that has contexts and to a listener.
import assert from 'node:assert/strict';
import { SfhcDecompressor } from '../../../src/codec/lowpan/sfhc/decompressor.ts';
import { Radio } from '../../codec/lowpan/radio.ts';
import { event, eventsOf, Slots } from './channel.ts';

export const SCOPE = /^codec\/lowpan\/sfhc\//;

const [SENDS, SENDS_MANY, HEARS, RESTARTS] = [0, 1, 2, 3];
const ADDRESSES = [1, 2, 3];

const slots = new Slots(0x6c);

export function* seeds(random, count = 60) {
  const radio = new Radio(ADDRESSES);
  for (let i = 0; i < 160; i++) radio.send(1 + (i % 2), 2 - (i % 2));
  const frames = radio.air.filter(
    (frame, i) => i < 6 || i > 170 || (frame[0] > 0xc0 && frame[1] % 4 === 3),
  );
  for (let i = 0; i < count; i++) {
    const anyEvent = () => {
      const kind = random.between(0, 3);
      const losses = [0x7a, random.chance(0.5) ? 0 : random.int32() & random.int32()];
      const bytes = kind === HEARS ? frames[random.between(0, frames.length - 1)] : losses;
      return event(kind | (random.between(0, 5) << 2), bytes, 150);
    };
    yield [Uint8Array.of(i), ...Array.from({ length: 8 }, anyEvent)];
  }
}

export function run(records) {
  // What is made up may well be taken for a neighbour's frame, so it goes to nodes of their own.
  const [honest, exposed] = [new Radio(ADDRESSES), new Radio(ADDRESSES)];
  const listener = new SfhcDecompressor();
  let lastMs = 0;
  for (const { flags, nowMs, bytes } of eventsOf(records)) {
    const [kind, pair, stepMs] = [flags & 3, (flags >> 2) % 6, nowMs - lastMs];
    const [from, to] = [1 + (pair % 3), 1 + ((pair + 1 + (pair > 2)) % 3)];
    lastMs = nowMs;
    if (kind === HEARS) {
      for (const decompressor of [exposed.nodes.get(to).sfhc, listener]) {
        const { bytes: all, start, end, outStart, outEnd } = slots.load(bytes, 127);
        const length = decompressor.decompress(
          all,
          all.subarray(0, outEnd),
          exposed.nowMs,
          start,
          end,
          outStart,
        );
        slots.result(typeof length === 'string' ? 0 : length);
      }
      continue;
    }
    for (const radio of [honest, exposed]) {
      // The bits after the type byte say, in turn, which frames and ACKs are lost.
      let turn = 0;
      radio.reaches = () =>
        !((bytes[1 + ((turn++ >> 3) % Math.max(1, bytes.length - 1))] >> (turn & 7)) & 1);
      if (kind === RESTARTS) radio.start(to, { isMobile: flags > 0xdf, firstSequence: bytes[0] });
      const count = { [SENDS]: 1, [SENDS_MANY]: 25 }[kind] ?? 0;
      for (let i = 0; i < count; i++) radio.send(from, to, [bytes[0] ?? 0, i], stepMs);
      radio.air.length = exposed.wrong.length = 0;
    }
    assert.deepEqual(honest.wrong, [], 'a frame is restored wrongly');
  }
  return [honest, exposed, listener].map((holder) => holder.nodes ?? holder);
}
