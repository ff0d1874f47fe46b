// The link's data structures, each against a slow and obvious twin.
import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Hmac } from '../../src/link/native/seal/hmac.ts';
import { REPLAY_WINDOW, ReplayWindow } from '../../src/link/native/seal/replay.ts';
import { AddressTable } from '../../src/link/core/address-table.ts';
import { RouteTable } from '../../src/link/core/routes.ts';
import { Timer, Timers } from '../../src/link/core/timers.ts';
import { checkHeaders, crc16 } from '../../src/link/native/wire/checks.ts';

const SEEDED = { seed: 1, numRuns: 200 };

test('the route table finds the longest matching prefix', () => {
  const bits = (address) => [...address].map((byte) => byte.toString(2).padStart(8, '0')).join('');
  // Few values, so that prefixes nest.
  const byte = fc.constantFrom(0, 1, 0x80, 0xff);
  const address = fc
    .constantFrom(4, 4, 16)
    .chain((size) => fc.array(byte, { minLength: size, maxLength: size }))
    .map((bytes) => Uint8Array.from(bytes));
  const prefix = address.chain((bytes) =>
    fc.nat(8 * bytes.length).map((length) => ({ address: bytes, length })),
  );
  const property = fc.property(fc.array(prefix, { size: 'medium' }), address, (prefixes, other) => {
    const table = new RouteTable(prefixes.map((each) => ({ prefix: each, target: each })));
    for (const wanted of [other, ...prefixes.map((each) => each.address)]) {
      const longest = prefixes
        .filter((each) => each.address.length === wanted.length)
        .filter((each) => bits(wanted).startsWith(bits(each.address).slice(0, each.length)))
        .sort((a, b) => a.length - b.length)
        .at(-1);
      expect(table.find(wanted, 0, wanted.length)).toBe(longest);
      // Again, now that it is the one that is remembered.
      expect(table.find(wanted, 0, wanted.length)).toBe(longest);
    }
  });
  fc.assert(property, { ...SEEDED, numRuns: 50 });
});

test('the CRCs equal a division bit by bit, at any length and offset', () => {
  const divide = (width, polynomial, seed, bytes) =>
    bytes.reduce((crc, byte) => {
      for (let bit = 7; bit >= 0; bit--) {
        const carry = ((crc >> (width - 1)) ^ (byte >> bit)) & 1;
        crc = ((crc << 1) & ((1 << width) - 1)) ^ (carry ? polynomial : 0);
      }
      return crc;
    }, seed);
  const input = fc.uint8Array({ minLength: 5, maxLength: 300, size: 'max' });
  const property = fc.property(input, fc.nat(5), fc.nat(0xffff), (bytes, start, seed) => {
    const part = bytes.subarray(start);
    expect(crc16(seed, bytes, start, bytes.length)).toBe(divide(16, 0x1021, seed, part));
    expect(checkHeaders(seed & 0xff, bytes, start, bytes.length)).toBe(
      divide(8, 0x2f, seed & 0xff, part.subarray(0, 168)),
    );
  });
  fc.assert(property, SEEDED);
});

test("one Hmac gives Node's result for each key and message in turn", () => {
  const hmac = new Hmac();
  const bytes = (maxLength) => fc.uint8Array({ maxLength, size: 'max' });
  const messages = fc.array(fc.array(bytes(300), { maxLength: 4 }), { maxLength: 3 });
  const property = fc.property(bytes(100), messages, (key, all) => {
    for (const parts of all) {
      const result = Buffer.alloc(32);
      hmac.begin(key);
      for (const part of parts) hmac.add(Uint8Array.of(1, ...part, 2), 1, 1 + part.length);
      hmac.finish(result, 0, 32);
      expect(result).toEqual(createHmac('sha256', key).update(Buffer.concat(parts)).digest());
    }
  });
  fc.assert(property, SEEDED);
});

test('timers fire once, in order of their last setting', () => {
  const move = fc.tuple(fc.nat(19), fc.oneof(fc.nat(1000), fc.constant(Infinity)));
  const property = fc.property(fc.array(move, { size: 'medium' }), (moves) => {
    const timers = new Timers();
    const dueMs = Array(20).fill(Infinity);
    const fired = [];
    const all = dueMs.map((_, index) => new Timer(timers, () => fired.push(dueMs[index])));
    for (const [index, atMs] of moves) {
      all[index].set((dueMs[index] = atMs));
      expect(timers.nextDeadlineMs).toBe(Math.min(...dueMs));
    }
    timers.run(500);
    expect(fired).toEqual(dueMs.filter((atMs) => atMs <= 500).sort((a, b) => a - b));
  });
  fc.assert(property, SEEDED);
});

test('the replay window admits a counter once, unless too many have overtaken it', () => {
  const steps = fc.array(fc.integer({ min: -700, max: 20 }), { minLength: 1000 });
  const property = fc.property(steps, (offsets) => {
    const window = new ReplayWindow(5);
    const seen = [];
    const expected = offsets.map((offset, index) => {
      const counter = 2 * index + offset;
      const overtakers = seen.filter((other) => other > counter).length;
      const fresh = counter > 5 && !seen.includes(counter) && overtakers < REPLAY_WINDOW;
      if (fresh) seen.push(counter);
      return fresh;
    });
    expect(offsets.map((offset, index) => window.admit(2 * index + offset))).toEqual(expected);
  });
  fc.assert(property, { ...SEEDED, numRuns: 10 });
});

test('addresses with the same hash are told apart', () => {
  // The hash reads an address as a number in base 257, modulo 2³⁰.
  const digitsOf = (number) =>
    Uint8Array.from([5, 4, 3, 2, 1, 0], (place) => Math.floor(number / 257 ** place) % 257);
  const macs = [0, 1, 2].map((times) => digitsOf(times * 2 ** 30));
  const table = new AddressTable(6);
  table.add(macs[0], 'first');
  table.add(macs[1], 'second');
  expect(macs.map((mac) => table.find(mac, 0))).toEqual(['first', 'second', undefined]);
});
