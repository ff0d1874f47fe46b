import { describe, expect, test } from 'vitest';
import { DeliveryCounter, Fate, FATE_NAMES } from '../../src/lab/delivery.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';

const packets = [...builtInTraffic({ kind: 'testbed', packets: 3 }, 1)].map(({ bytes }) => bytes);

/** A counter at which `sent` have arrived in one frame, at time 0. */
function arrival(sent, { damaged = false, holdMs = 0 } = {}) {
  const counter = new DeliveryCounter(holdMs);
  const records = sent.map((bytes) => Object.assign(counter.sent(bytes, 0), { headerBytesIn: 28 }));
  counter.arrived(records, damaged, 0);
  return {
    counter,
    records,
    deliver: (bytes, nowMs = 0) => counter.delivered(bytes, nowMs),
    fates: () => records.map(({ fate }) => FATE_NAMES[fate]),
  };
}

const flipped = (packet, at) => packet.map((byte, index) => (index === at ? byte ^ 1 : byte));

describe('the counter of delivery', () => {
  test('tells apart the packets of one frame: exact, wrong and missing', () => {
    const { counter, deliver, fates } = arrival(packets);
    deliver(flipped(packets[1], 5));
    deliver(packets[0]);
    expect(fates()).toEqual(['delivered', 'wrong', 'undelivered']);
    expect([counter.wrong, counter.count(Fate.Undelivered)]).toEqual([1, 1]);
  });

  test.each([
    ['the first byte of the payload', (packet) => flipped(packet, 28), true, 'damaged_payload'],
    ['the last byte of the headers', (packet) => flipped(packet, 27), true, 'wrong'],
    ['the length', (packet) => packet.subarray(0, -1), true, 'wrong'],
    ['a payload that no bit error hit', (packet) => flipped(packet, 40), false, 'wrong'],
  ])('judges a change to %s', (_, change, damaged, fate) => {
    const { deliver, fates } = arrival([packets[0]], { damaged });
    deliver(change(packets[0]));
    expect(fates()).toEqual([fate]);
  });

  test('does not blame us for dropping a damaged frame', () => {
    expect(arrival([packets[0]], { damaged: true }).fates()).toEqual(['discarded']);
  });

  test('counts a packet as wrong if nothing like it has arrived', () => {
    const { counter, deliver } = arrival([]);
    deliver(packets[0]);
    expect(counter.wrong).toBe(1);
  });

  test('does not take equal packets for duplicates, nor a duplicate for a new packet', () => {
    const { counter, records, deliver } = arrival([packets[0], packets[0]]);
    deliver(packets[0]);
    deliver(packets[0]);
    counter.arrived([records[0]], false, 0);
    deliver(packets[0]);
    expect([counter.count(Fate.Delivered), counter.duplicates]).toEqual([2, 1]);
  });

  test('lays two wrong packets to two equal ones', () => {
    const { deliver, fates } = arrival([packets[0], packets[0]]);
    deliver(flipped(packets[0], 5));
    deliver(flipped(packets[0], 5));
    expect(fates()).toEqual(['wrong', 'wrong']);
  });

  test('knows packets in whatever order the sender takes them, until it has dropped them', () => {
    const counter = new DeliveryCounter(0);
    const records = [...packets, packets[0]].map((bytes) => counter.sent(bytes, 0));
    const taken = [2, 0, 0, 0].map((n) => records.indexOf(counter.take(Buffer.from(packets[n]))));
    expect(taken).toEqual([2, 0, 3, -1]);
    counter.forgetWaiting();
    expect(counter.take(packets[1])).toBeUndefined();
  });

  test('waits for a packet as long as the receiver may hold it', () => {
    const { counter, deliver, fates } = arrival([packets[0]], { holdMs: 100 });
    counter.arrived([counter.sent(packets[1], 100)], false, 100);
    deliver(packets[0], 100);
    expect([fates(), counter.maxDelayMs]).toEqual([['delivered'], 100]);
  });
});
