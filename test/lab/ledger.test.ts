import { describe, expect, test } from 'vitest';
import { Fate, FATE_NAMES, Ledger } from '../../src/lab/simulation/ledger.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';

const packets = [...builtInTraffic({ kind: 'testbed', packets: 3 }, 1)].map(({ bytes }) => bytes);

/** A ledger at which `sent` have arrived in one frame, at time 0. */
function arrival(sent, { damaged = false, holdMs = 0 } = {}) {
  const ledger = new Ledger(holdMs);
  const entries = sent.map((bytes) => Object.assign(ledger.open(bytes, 0), { headerBytesIn: 28 }));
  ledger.arrived(entries, damaged, 0);
  return {
    ledger,
    entries,
    deliver: (bytes, nowMs = 0) => ledger.delivered(bytes, 0, bytes.length, nowMs),
    fates: () => entries.map(({ fate }) => FATE_NAMES[fate]),
  };
}

const flipped = (packet, at) => packet.map((byte, index) => (index === at ? byte ^ 1 : byte));

describe('the ledger', () => {
  test('tells apart the packets of one frame: exact, wrong and missing', () => {
    const { ledger, deliver, fates } = arrival(packets);
    deliver(flipped(packets[1], 5));
    deliver(packets[0]);
    expect(fates()).toEqual(['delivered', 'wrong', 'undelivered']);
    expect([ledger.wrong, ledger.count(Fate.Undelivered)]).toEqual([1, 1]);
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
    const { ledger, deliver } = arrival([]);
    deliver(packets[0]);
    expect(ledger.wrong).toBe(1);
  });

  test('does not take equal packets for duplicates, nor a duplicate for a new packet', () => {
    const { ledger, entries, deliver } = arrival([packets[0], packets[0]]);
    deliver(packets[0]);
    deliver(packets[0]);
    ledger.arrived([entries[0]], false, 0);
    deliver(packets[0]);
    expect([ledger.count(Fate.Delivered), ledger.duplicates]).toEqual([2, 1]);
  });

  test('lays two wrong packets to two equal ones', () => {
    const { deliver, fates } = arrival([packets[0], packets[0]]);
    deliver(flipped(packets[0], 5));
    deliver(flipped(packets[0], 5));
    expect(fates()).toEqual(['wrong', 'wrong']);
  });

  test('waits for a packet as long as the receiver may hold it', () => {
    const { ledger, deliver, fates } = arrival([packets[0]], { holdMs: 100 });
    ledger.arrived([ledger.open(packets[1], 100)], false, 100);
    deliver(packets[0], 100);
    expect([fates(), ledger.maxDelayMs]).toEqual([['delivered'], 100]);
  });
});
