import { expect, test } from 'vitest';
import { Decompressor } from '../../../../src/index.ts';
import { ipv6, ipv6Option, payload } from '../../../support/packets.ts';
import { NO_FAULTS, Pair } from '../../../support/pair.ts';
import {
  ACK,
  ACK_NUMBER,
  FIN,
  mss,
  NOP,
  PSH,
  SACK_PERMITTED,
  segment,
  SEQ,
  SYN,
  tcp,
  windowScale,
} from './segments.ts';

const SEGMENTS = 400;
const SYN_OPTIONS = [mss(1460), NOP, NOP, SACK_PERMITTED, NOP, windowScale(7)];

/** A stop-and-wait transfer as Linux sends it: each end's packets, from SYN to FIN. */
const ENDS = {
  sender: [
    { flags: SYN, seq: SEQ - 1, ack: 0, window: 64240, options: SYN_OPTIONS },
    {},
    ...Array.from({ length: SEGMENTS }, (_, i) => ({
      flags: ACK | PSH,
      seq: SEQ + 48 * i,
      size: 48,
    })),
    { flags: ACK | FIN, seq: SEQ + 48 * SEGMENTS },
    { seq: SEQ + 48 * SEGMENTS + 1, ack: ACK_NUMBER + 1 },
  ],
  receiver: [
    { flags: SYN | ACK, seq: SEQ - 1, id: 0, window: 64240, options: SYN_OPTIONS },
    ...Array.from({ length: SEGMENTS }, (_, i) => ({
      ack: ACK_NUMBER + 48 * (i + 1),
      window: i % 200 < 100 ? 502 : 501,
    })),
    { flags: ACK | FIN, ack: ACK_NUMBER + 48 * SEGMENTS + 1, window: 501 },
  ],
};

test.each(Object.keys(ENDS))(
  "19 in 20 of a stop-and-wait %s's headers have 6 bytes or fewer, Add-CID included",
  (end) => {
    const pair = new Pair({ mode: 'o' });
    pair.send(segment({ source: [10, 0, 0, 1] }));
    const sent = ENDS[end].map((fields, i) => pair.send(segment({ id: 0xff80 + i, ...fields })));
    const short = sent.filter(({ headerSize }) => headerSize <= 6);
    expect(short.length / sent.length).toBeGreaterThanOrEqual(0.95);
    expect(pair.faults).toEqual(NO_FAULTS);
  },
);

const data = (i) => segment({ id: 7 + i, seq: SEQ + 100 * i, size: 100 });

test('in mode o a NACK mends a context that a burst has damaged', () => {
  const pair = new Pair({ mode: 'o' });
  pair.sendRange(data, 0, 20);
  pair.sendRange(data, 20, 60, { lost: true });
  const sent = pair.sendRange(data, 60, 80);
  expect(sent.map(({ rohc }) => rohc[0])).toContain(0xf8);
  expect(pair.undelivered + pair.wrong).toBeLessThanOrEqual(2);
  expect(sent.at(-1).restored).toEqual(data(79));
});

test('in mode o a NACK mends a change of the static chain whose IRs were all lost', () => {
  const routed = (route) => (i) =>
    ipv6({}, ipv6Option(43, payload(6, route), tcp({ seq: SEQ + 100 * i, size: 100 })));
  const pair = new Pair({ mode: 'o' });
  pair.sendRange(routed(1), 0, 20);
  pair.sendRange(routed(2), 20, 24, { lost: true });
  pair.sendRange(routed(2), 24, 100);
  expect(pair.faults).toEqual({ undelivered: 1, wrong: 0 });
});

test('in mode u a decompressor that joins late is in step within five seconds', () => {
  const pair = new Pair();
  pair.sendRange(data, 0, 1000);
  pair.decompressor = new Decompressor();
  const sent = pair.sendRange(data, 1000, 1000 + 5000 / pair.intervalMs);
  expect(sent.at(-1).restored).not.toHaveLength(0);
  expect(sent.flatMap(({ feedback }) => [...feedback])).toEqual([]);
  expect(pair.wrong).toBe(0);
});

test('a packet that was overtaken is restored, and does not set the context back', () => {
  const pair = new Pair({ mode: 'o' });
  pair.sendRange(data, 0, 20);
  const rohc = [20, 21, 22, 23].map((i) => pair.compress(data(i)));
  for (const i of [2, 0, 1, 3]) expect(pair.decompress(rohc[i])).toEqual(data(20 + i));
});
