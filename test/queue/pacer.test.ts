import { expect, test } from 'vitest';
import { Pacer } from '../../src/queue/pacer.ts';

/** A carrier that takes 1000 bytes every `intervalMs`, for two seconds. */
function measured(intervalMs) {
  const pacer = new Pacer();
  for (let nowMs = 0; nowMs <= 2000; nowMs += intervalMs) {
    pacer.sent(1000, nowMs);
    pacer.waiting(true, nowMs);
  }
  pacer.idle();
  return pacer;
}

test('the rate of a full carrier is measured, and forgotten after 30 s', () => {
  const pacer = measured(100);
  expect([pacer.rate(2000), pacer.rate(33_000)]).toEqual([10, Infinity]);
});

test('a stall is forgotten as soon as the carrier has taken far more', () => {
  const pacer = measured(1000);
  expect(pacer.rate(2010)).toBe(1);
  pacer.sent(50_000, 2010);
  expect(pacer.rate(2010)).toBe(Infinity);
});

test('frames that wait for no turn run up a bounded debt', () => {
  const pacer = new Pacer();
  pacer.setRate(64);
  for (let count = 0; count < 1000; count++) pacer.sent(800, 0);
  expect(pacer.readyMs).toBe((8192 + 800) / 8);
});
