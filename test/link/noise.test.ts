import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { Random } from '../../src/lab/random.ts';
import { appendCheck, checkGuarded } from '../../src/link/native/wire/checks.ts';
import { hex, u16 } from '../support/packets.ts';
import {
  datagram,
  isControl,
  KEY,
  mesh,
  pair,
  scaled,
  seeds,
  unsettledPair,
  voice,
} from './segment.ts';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

function bytesInUse() {
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Random frames under both EtherTypes, most from a peer's MAC and the rest from anywhere. */
function flood(segment, station, count, random) {
  const frame = new Uint8Array(120);
  const header = hex('020000000002 020000000001 8889');
  for (let index = 0; index < count; index++) {
    const length = random.between(14, frame.length);
    frame.set(header);
    random.fill(frame, 14, length);
    if (index % 4 === 0) frame[13] = 0x88;
    if (index % 5 === 0) random.fill(frame, 6, 12);
    station.link.receive(frame, 0, length, segment.nowMs);
    if (index % 50 > 0) continue;
    station.pump();
    segment.run(1);
  }
}

function expectWorking(segment, a, b) {
  segment.recording = true;
  segment.settle();
  segment.repeat(0, 50, (index) => a.send(voice(1, 2, index, { call: 9 })));
  segment.run(1000);
  expect(b.delivered).toEqual(a.offered);
}

test.each([
  ['a key', { key: KEY }, 1_000_000],
  ['the guard', { guard: true }, 200_000],
  ['no protection', { rohc: { mode: 'r', cid: 'small' } }, 200_000],
])('with %s, random frames leave the link working and its memory flat', (_, settings, count) => {
  const { segment, a, b } = pair({ maxDiscoveredPeers: 4, ...settings });
  const random = new Random(1);
  let delivered = 0;
  segment.recording = false;
  b.deliver = () => delivered++;
  flood(segment, b, scaled(count / 10), random);
  const before = bytesInUse();
  flood(segment, b, scaled(count), random);
  expect(bytesInUse() - before).toBeLessThan(2 ** 21);
  // Without a key or the guard, noise that happens to be a ROHC packet is one.
  if (settings.key || settings.guard) expect(delivered).toBe(0);
  delete b.deliver;
  expectWorking(segment, a, b);
});

test('random control messages with a correct check never throw, and are recovered from', () => {
  for (const seed of seeds(50)) {
    const { segment, a, b } = unsettledPair({ maxDiscoveredPeers: 2 }, { seed });
    const { random } = segment;
    segment.onArrival = (frame) => {
      if (!isControl(frame) || random.chance(0.5)) return;
      const end = 14 + frame[16];
      frame[random.between(17, end - 1)] = random.chance(0.5)
        ? random.int32()
        : random.between(0, 9);
      appendCheck(frame, 14, end);
    };
    segment.repeat(0, 30, (index) => a.send(datagram(1, 2, 40 * index)));
    segment.onArrival = () => {};
    a.start();
    expectWorking(segment, a, b);
  }
});

test('random broadcasts that pass the guard never throw, and are recovered from', () => {
  const { segment, stations } = mesh(3, { guard: true });
  const [a, b] = stations;
  const { random } = segment;
  for (let index = 0; index < scaled(5000); index++) {
    const frame = new Uint8Array(60);
    const epoch = index >> 9;
    random.fill(frame);
    frame.set([...hex('ffffffffffff 020000000001 8889 c2'), ...u16(epoch), frame[17] | 0xf0]);
    frame.set(u16(checkGuarded(epoch, frame, 17, 60)), 20);
    b.receive(frame);
    segment.run(1);
  }
  segment.settle();
  a.send(datagram(1, 255));
  segment.run(10);
  expect(b.delivered).toEqual(a.offered);
});
