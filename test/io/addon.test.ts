import { constants } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { loadAddon } from '../../src/io/addon.ts';
import { makeEndpoint } from '../../src/io/udp-socket.ts';
import { describeNeeding } from '../support/needs.ts';
import { addon as isBuilt } from './namespace.ts';

const { EAGAIN, EBADF } = constants.errno;

function openSocket() {
  const addon = loadAddon();
  const handle = addon.openUdpSocket(makeEndpoint(Uint8Array.of(127, 0, 0, 1), 0), '');
  onTestFinished(() => addon.close(handle));
  return { addon, handle };
}

const slot = (start, size) => Int32Array.of(start, size, size, 0);

describeNeeding([isBuilt], 'the addon', () => {
  const arena = new Uint8Array(256);

  test('takes a slot that ends where the arena does', () => {
    const { addon, handle } = openSocket();
    expect(addon.receive(handle, arena, slot(200, 56), 0, 1)).toBe(-EAGAIN);
  });

  test.each([
    ['a slot that ends after the arena', slot(200, 57), 0, 1],
    ['a negative start', slot(-1, 50), 0, 1],
    ['a negative size', slot(0, -1), 0, 1],
    ['a start and size whose sum wraps', slot(0x7fffffff, 0x7fffffff), 0, 1],
    ['a slot too short for its endpoint', slot(0, 17), 0, 1],
    ['more slots than the table has', slot(0, 50), 0, 2],
    ['a first slot after the table', slot(0, 50), 1, 1],
    ['a negative first slot', slot(0, 50), -1, 1],
    ['a count that wraps to 1', slot(0, 50), 0, 2 ** 32 + 1],
    ['a count that is no integer', slot(0, 50), 0, NaN],
    ['more slots than one call takes', new Int32Array(4096).fill(20), 0, 257],
  ])('refuses %s', (_, slots, first, count) => {
    const { addon, handle } = openSocket();
    expect(() => addon.receive(handle, arena, slots, first, count)).toThrow(RangeError);
    expect(() => addon.send(handle, arena, slots, first, count)).toThrow(RangeError);
  });

  test('refuses an arena that was transferred away', () => {
    const { addon, handle } = openSocket();
    const gone = new Uint8Array(256);
    structuredClone(gone.buffer, { transfer: [gone.buffer] });
    expect(() => addon.receive(handle, gone, slot(0, 50), 0, 1)).toThrow(RangeError);
  });

  test('refuses arguments of the wrong type or number in every call', () => {
    const { addon, handle } = openSocket();
    for (const call of Object.values(addon)) {
      for (let count = 0; count <= 5; count++) {
        for (const wrong of [undefined, null, {}, () => {}, new Float64Array(8)]) {
          expect(() => call(...Array(count).fill(wrong))).toThrow(TypeError);
        }
      }
    }
    expect(() => addon.send(handle, slot(0, 50), arena, 0, 1)).toThrow(TypeError);
    expect(() => addon.listen(handle, 'no function')).toThrow(TypeError);
  });

  test('refuses names, filters and endpoints of the wrong length', () => {
    const addon = loadAddon();
    expect(() => addon.openTun('sixteen-letters!', false)).toThrow(RangeError);
    expect(() => addon.openTun('a\0b', false)).toThrow(RangeError);
    expect(() => addon.openPacketSocket('lo', new Uint8Array(7), false)).toThrow(RangeError);
    expect(() => addon.openUdpSocket(new Uint8Array(17), '')).toThrow(RangeError);
  });

  test('does not reach a reused descriptor through a closed handle', () => {
    const { addon, handle } = openSocket();
    addon.listen(handle, () => {});
    addon.close(handle);
    const next = openSocket();

    addon.close(handle);
    addon.watch(handle, 1);
    expect(addon.receive(handle, arena, slot(0, 50), 0, 1)).toBe(-EBADF);
    expect(addon.send(handle, arena, slot(0, 50), 0, 1)).toBe(-EBADF);
    expect(() => addon.countDrops(handle)).toThrow(/EBADF/);
    expect(addon.receive(next.handle, arena, slot(0, 50), 0, 1)).toBe(-EAGAIN);
  });
});
