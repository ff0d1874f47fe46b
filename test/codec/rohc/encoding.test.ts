import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readI32 } from '../../../src/packet/bytes.ts';
import { crc32 } from '../../../src/packet/crc32.ts';
import { bothCrcsOfPeriod, CRC3, CRC7, CRC8 } from '../../../src/codec/rohc/encoding/crc.ts';
import { Reader, Writer } from '../../../src/packet/cursor.ts';
import { decodeLsb, lowBits, Spread } from '../../../src/codec/rohc/encoding/lsb.ts';
import { readSdvl, writeSdvl } from '../../../src/codec/rohc/encoding/sdvl.ts';
import { ReferenceWindow } from '../../../src/codec/rohc/encoding/window.ts';
import { slowCrc } from '../../support/crc.ts';
import { toHex } from '../../support/packets.ts';

const seeded = { seed: 3095, numRuns: 300 };

describe('CRCs', () => {
  const digits = new TextEncoder().encode('123456789');

  test('give the catalogued check values', () => {
    expect([CRC3, CRC7, CRC8].map((crc) => crc.of(digits, 0, 9))).toEqual([0x6, 0x53, 0xd0]);
    expect(~crc32(digits, 0, 9) >>> 0).toBe(0xcbf43926);
  });

  test.each([CRC3, CRC7, CRC8])('of $width bits agree with long division', (crc) => {
    const agrees = (bytes) => crc.of(bytes, 0, bytes.length) === slowCrc(crc.width, bytes);
    fc.assert(fc.property(fc.uint8Array({ maxLength: 80, size: 'max' }), agrees), seeded);
  });

  test('of 3 and 7 bits take a period at once as they take its octets', () => {
    const agrees = (bytes) => {
      const both = (CRC7.update(0, bytes, 0, 7) << 8) | CRC3.update(0, bytes, 0, 7);
      return bothCrcsOfPeriod(readI32(bytes, 0), readI32(bytes, 3)) === both;
    };
    fc.assert(fc.property(fc.uint8Array({ minLength: 7, maxLength: 7 }), agrees), seeded);
  });
});

describe('SDVL', () => {
  test.each([
    [127, '7f'],
    [128, '8080'],
    [16383, 'bfff'],
    [16384, 'c04000'],
    [2097151, 'dfffff'],
    [2097152, 'e0200000'],
    [536870911, 'ffffffff'],
  ])('%i is %s', (value, encoded) => {
    const writer = new Writer();
    writer.reset(new Uint8Array(4), 0);
    writeSdvl(writer, value);
    expect(toHex(writer.bytes.subarray(0, writer.at))).toBe(encoded);
    const reader = new Reader();
    reader.reset(writer.bytes, 0, writer.at);
    expect(readSdvl(reader)).toBe(value);
  });
});

test('low bits name the one value in the interval that has them', () => {
  const found = (reference, k, p, lsbs) => {
    const interval = Array.from({ length: 2 ** k }, (_, i) => (reference - p + i) | 0);
    const wanted = lowBits(lsbs, k);
    return decodeLsb(wanted, k, reference, p) === interval.find((v) => lowBits(v, k) === wanted);
  };
  const small = fc.integer({ min: -1, max: 8 });
  fc.assert(fc.property(fc.integer(), fc.nat(8), small, fc.nat(255), found), seeded);
});

describe('a reference window', () => {
  const step = fc.record({
    jump: fc.oneof(fc.integer({ min: -3, max: 40 }), fc.integer({ min: -3, max: 3 }), fc.integer()),
    changes: fc.constantFrom(0, 0, 0, 1, 2, 4),
    ack: fc.option(fc.nat(30), { freq: 2 }),
  });

  test.each([16, 32])('never claims more than the full list would, at %i bits', (width) => {
    const check = (steps) => {
      const window = new ReferenceWindow(2);
      const spread = new Spread(width);
      let references = [];
      let value = 0;
      for (const [sn, { jump, changes, ack }] of steps.entries()) {
        value = lowBits(value + jump, width);
        window.measure(1, value, spread);
        for (const k of [0, 4, 7, 13, 29].filter((k) => spread.fits(k, 1))) {
          for (const reference of references) {
            const decoded = decodeLsb(lowBits(value, k), k, reference.value, 1);
            expect(lowBits(decoded, width)).toBe(value);
          }
        }
        window.mark(changes);
        window.push(Int32Array.of(sn, value));
        references.push({ sn, value, changes });
        if (ack !== null && ack < references.length) {
          references = references.slice(-1 - ack);
          references[0].changes = 0;
          expect(window.acknowledge(references[0].sn, 16)).toBe(true);
        }
        const unsure = references.reduce((all, reference) => all | reference.changes, 0);
        expect(window.unsure & unsure).toBe(unsure);
      }
    };
    fc.assert(fc.property(fc.array(step, { maxLength: 60, size: 'max' }), check), seeded);
  });

  test('shrinks to one reference when the newest is acknowledged, however long the outage', () => {
    const window = new ReferenceWindow(1);
    const spread = new Spread(32);
    window.mark(1);
    for (let sn = 0; sn < 100_000; sn++) window.push(Int32Array.of(sn));
    window.measure(0, 100_000, spread);
    expect(spread).toMatchObject({ min: 1, max: 100_000 });
    window.acknowledge(99_999, 20);
    window.measure(0, 100_000, spread);
    expect([spread.min, spread.max, window.unsure]).toEqual([1, 1, 0]);
  });

  test('takes a change as known once it was sent as often as asked', () => {
    const window = new ReferenceWindow(1);
    window.mark(4);
    const unsure = [0, 1, 2, 3].map((sn) => {
      window.push(Int32Array.of(sn));
      window.assumeOneOfLast(3);
      return window.unsure;
    });
    expect(unsure).toEqual([4, 4, 0, 0]);
  });
});
