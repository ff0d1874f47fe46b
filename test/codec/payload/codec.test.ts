import { describe, expect, test } from 'vitest';
import {
  CpuBudget,
  MAX_UNIT_GROWTH,
  MemoryPool,
  Urgency,
} from '../../../src/codec/payload/index.ts';
import { Random } from '../../../src/lab/random.ts';
import { hex } from '../../support/packets.ts';
import {
  CODERS,
  createEnd,
  encode,
  packetFrom,
  Pair,
  reading,
  takeFeedback,
  text,
} from './ends.ts';

/** A reading is 44 octets, and no coder gets one alone below this. */
const WITH_HISTORY = 20;
const HOUR_MS = 3_600_000;

function noise(random, length) {
  const bytes = new Uint8Array(length);
  random.fill(bytes, 1);
  return bytes;
}

describe.each(CODERS)('%s', (coder) => {
  function warmPair(...settings) {
    const pair = new Pair(coder, ...settings);
    expect(pair.sendReadings(0, 20).length).toBeLessThan(WITH_HISTORY);
    return pair;
  }

  test('restores messages of every length, with headers of any length', () => {
    const pair = new Pair(coder);
    const random = new Random(1);
    for (const length of [1, 2, 15, 16, 255, 256, 1500, 9216, 9217, 9216, 9216, 9216, 9216, 40]) {
      const message = Uint8Array.from({ length }, () => random.between(0, 3));
      const unit = pair.send(message, packetFrom(1), random.between(0, length));
      expect(unit.length).toBeLessThanOrEqual(length + MAX_UNIT_GROWTH);
    }
    expect(pair.sender.encoder.stats).toMatchObject({ untouched: { too_long: 1 } });
    expect(pair.sender.encoder.stats.withHistory).toBeGreaterThan(4);
  });

  test('codes each packet alone when there is no way back', () => {
    const pair = new Pair(coder, { send: { histories: 'none' } });
    const message = text('ab'.repeat(40));
    const units = [1, 2, 3].map(() => pair.send(message));
    expect(units[2]).toEqual(units[0]);
    expect(units[0].length).toBeLessThan(20);
    expect(pair.receiver.stats.feedbackBytesOut).toBe(0);
  });

  test.each([30, 31, 32, 128, 2048])('goes on learning after %i units are lost', (lost) => {
    for (const pair of [warmPair(), new Pair(coder)]) {
      for (let i = 0; i < lost; i++) pair.encode(reading(i));
      const units = Array.from({ length: lost > 200 ? 300 : 80 }, (_, i) =>
        pair.send(text(`${i} Quick, brown foxes jump over it`)),
      );
      expect(units.at(-1).length).toBeLessThan(WITH_HISTORY);
    }
  });

  test('restores a unit that 32 others have overtaken, and its duplicate', () => {
    const pair = warmPair();
    for (let round = 0; round < 6; round++) {
      const late = pair.encode(reading(round));
      pair.sendReadings(100 * round, 32);
      expect([pair.decode(late), pair.decode(late)]).toEqual([reading(round), reading(round)]);
    }
    expect(pair.sender.encoder.stats.resets).toBe(0);
  });

  test('restores a unit that any number of another lane have overtaken', () => {
    const pair = warmPair();
    const late = pair.encode(reading(20));
    pair.sendReadings(0, 300, packetFrom(1), 0, 1);
    expect(pair.decode(late)).toEqual(reading(20));
  });

  test('is not misled by ACKs of 10 s ago, however fast the numbers come round', () => {
    const pair = warmPair();
    const acks = [];
    for (let i = 0; i < 2600; i++) {
      pair.nowMs -= 19;
      expect(pair.decode(pair.encode(reading(i)))).toEqual(reading(i));
      const ack = takeFeedback(pair.receiver);
      if (ack.length === 0) continue;
      acks.push(ack);
      for (const old of acks) pair.sender.receiveFeedback(old, pair.nowMs);
    }
    expect(pair.sender.encoder.stats.resets).toBe(0);
  });

  test('heals when the receiver has restarted', () => {
    const pair = warmPair();
    pair.receiver = createEnd(coder);
    expect(pair.decode(pair.encode(reading(20)))).toHaveLength(0);
    expect(pair.receiver.decoder.stats.drops.payload_no_history).toBe(1);
    expect(pair.receiver.feedbackUrgency).toBe(Urgency.Prompt);
    pair.answer();
    expect(pair.sendReadings(21, 10).length).toBeLessThan(WITH_HISTORY);
  });

  test('loses nothing when the sender restarts, even with the same seed', () => {
    const pair = warmPair();
    pair.sender = createEnd(coder);
    const units = Array.from({ length: 80 }, (_, i) => pair.send(reading(i, 'x'.repeat(30))));
    expect(units.at(-1).length).toBeLessThan(WITH_HISTORY);
  });

  test('refuses a damaged unit, and heals', () => {
    const pair = warmPair();
    const unit = pair.encode(reading(20));
    unit[3] ^= 1;
    expect(pair.decode(unit)).toHaveLength(0);
    expect(pair.receiver.decoder.stats.drops.payload_check).toBe(1);
    pair.answer();
    expect(pair.sendReadings(21, 10).length).toBeLessThan(WITH_HISTORY);
  });

  test('writes nothing past the room that it is given', () => {
    const pair = new Pair(coder);
    const unit = pair.encode(new Uint8Array(9000).fill(7));
    const out = new Uint8Array(9000);
    expect(pair.receiver.decoder.decode(unit, out, 0, 0, unit.length, 0, 1500)).toBe(0);
    expect(out.includes(7)).toBe(false);
  });

  test('passes random bytes by, mostly without trying, and notices when they stop', () => {
    const pair = new Pair(coder);
    const random = new Random(2);
    let tries = 0;
    pair.sender = createEnd(coder, { budget: new CpuBudget(1, () => (tries += 0.5) * 0) });
    for (let i = 0; i < 1000; i++) pair.send(noise(random, 44));
    const { bytesIn, bytesOut } = pair.sender.encoder.stats;
    expect(bytesOut + pair.receiver.stats.feedbackBytesOut).toBeLessThan(1.003 * bytesIn);
    expect(tries).toBeLessThan(100);
    expect(pair.sendReadings(0, 10).length).toBeLessThan(WITH_HISTORY);
  });

  test('keeps to its share of the time, and starts again when there is time', () => {
    let [clockMs, stepMs] = [0, 10];
    const budget = new CpuBudget(0.1, () => (clockMs += stepMs));
    const pair = new Pair(coder, { budget });
    pair.sendReadings(0, 500);
    expect(budget.spentMs).toBeLessThan(0.11 * pair.nowMs);
    expect(pair.sender.encoder.stats.untouched.cpu).toBeGreaterThan(350);
    stepMs = 0;
    expect(pair.sendReadings(500, 30).length).toBeLessThan(WITH_HISTORY);
  });

  test('stops the sender when the receiver is short of time', () => {
    let clockMs = 0;
    const budget = new CpuBudget(0.1, () => (clockMs += 10));
    const pair = new Pair(coder, {}, { budget });
    pair.sendReadings(0, 500);
    expect(budget.spentMs).toBeLessThan(0.11 * pair.nowMs);
  });

  test('relies on nothing that the receiver has no memory for', () => {
    const pair = new Pair(coder, {}, { pool: new MemoryPool(100) });
    pair.sendReadings(0, 100);
    expect(pair.sender.encoder.stats.withHistory).toBe(0);
  });

  describe('with a pool that has room for one history', () => {
    function crowded() {
      const pool = new MemoryPool(1e9);
      const calls = [];
      const first = warmPair({}, { pool, onFeedback: () => calls.push(1) });
      pool.limitBytes = pool.usedBytes;
      const second = new Pair(coder, {}, { pool });
      return { first, second, calls };
    }

    test("takes an idle peer's memory only once that peer has let go", () => {
      const { first, second, calls } = crowded();
      second.nowMs = first.nowMs = 20_000;
      second.sendReadings(0, 5);
      expect(calls).toHaveLength(1);
      const onItsWay = first.encode(reading(20));
      first.answer();
      second.sendReadings(5, 5);
      expect(second.sender.encoder.stats.withHistory).toBe(0);
      expect(first.decode(onItsWay)).toEqual(reading(20));
      second.nowMs += 11_000;
      expect(second.sendReadings(10, 200).length).toBeLessThan(WITH_HISTORY);
    });

    test("takes a silent peer's memory when its lease has run out", () => {
      const { first, second } = crowded();
      second.nowMs = first.nowMs = 1.02 * HOUR_MS;
      expect(second.sendReadings(0, 10).length).toBeLessThan(WITH_HISTORY);
      expect(first.decode(first.encode(reading(20)))).toEqual(reading(20));
    });
  });

  test('gives the slot of an idle pair of hosts to a new one', () => {
    const pair = new Pair(coder);
    for (let host = 0; host < 300; host++) {
      pair.nowMs += 100;
      const units = [0, 1, 2].map((i) => pair.send(reading(i, 'x'.repeat(30)), packetFrom(host)));
      expect(units[2].length).toBeLessThan(WITH_HISTORY);
    }
  });
});

describe('framing', () => {
  const untouched = { send: { excludedPorts: [5001] } };

  test.each([
    [false, '00 01', '00 01'],
    [false, 'fa 01', 'fa 01'],
    [false, 'e3 01', 'e0 e3 01'],
    [true, 'e3 01', 'e3 01'],
    [true, 'e0 01', 'e0 e0 e0 01'],
  ])('escapes only what could be taken for a tag (narrow: %s, %s)', (narrow, message, unit) => {
    const pair = new Pair('deflate', { ...untouched, narrow }, { narrow });
    expect(pair.send(hex(message))).toEqual(hex(unit));
  });

  test('finds the unit behind feedback, and rejects feedback that is cut short', () => {
    const end = createEnd('deflate');
    expect(end.receiveFeedback(hex('ec 001000 81 01  e3 00 ff  e1 00 4b'), 0)).toBe(9);
    expect(end.receiveFeedback(hex('00 ec'), 0)).toBe(0);
    expect(end.receiveFeedback(hex('ec 001000 81'), 0)).toBe(5);
    expect(end.stats.feedbackRejected).toBe(1);
  });

  test('keeps feedback that does not fit', () => {
    const pair = new Pair('learned');
    pair.decode(pair.encode(reading(0)));
    expect(pair.receiver.takeFeedback(new Uint8Array(3))).toBe(0);
    expect(pair.receiver.feedbackUrgency).toBe(Urgency.Lazy);
    expect(takeFeedback(pair.receiver)).toHaveLength(4);
    expect(pair.receiver.feedbackUrgency).toBe(Urgency.None);
  });

  test('says so if a unit has no room to grow', () => {
    const { encoder } = createEnd('deflate');
    expect(() => encoder.encode(reading(0), 0, 40, 0, 0, packetFrom(1))).toThrow(RangeError);
    expect(encode(createEnd('deflate'), new Uint8Array(0), 0)).toHaveLength(0);
  });
});
