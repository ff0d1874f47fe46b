import { describe, expect, test } from 'vitest';
import { Segment } from '../../src/lab/network/segment.ts';

const macOf = (host) => (host === 'all' ? 'ffffffffffff' : `02000000000${host + 1}`);

function threeHosts() {
  const delivered = [];
  const segment = new Segment(3, (to, bytes) => delivered.push({ to, bytes }) > 0);
  const send = (from, to, nowMs = 0, payload = '01') => {
    segment.receive(from, Buffer.from(`${macOf(to)}${macOf(from)}8889${payload}`, 'hex'), nowMs);
    return segment.advance(nowMs);
  };
  for (const host of [0, 1, 2]) send(host, 'all');
  delivered.length = 0;
  return { segment, send, delivered };
}

describe("the lab's segment", () => {
  test('pads short frames to 60 bytes with bytes that are not zero, and leaves long ones', () => {
    const { send, delivered } = threeHosts();
    send(0, 1);
    send(0, 1, 0, '00'.repeat(47));
    expect(delivered.map(({ bytes }) => bytes.length)).toEqual([60, 61]);
    expect([...delivered[0].bytes.subarray(15)]).not.toContain(0);
  });

  test('switches frames for a known host, and floods the others', () => {
    const { send, delivered } = threeHosts();
    send(0, 2);
    send(1, 'all');
    send(2, 7);
    expect(delivered.map(({ to }) => to)).toEqual([2, 0, 2, 0, 1]);
  });

  test('loses frames in one direction only, and counts and records them', () => {
    const { segment, send, delivered } = threeHosts();
    segment.setChannel({ from: 0, to: 1 }, { loss: 1 }, 1, 0);
    segment.startRecording();
    send(0, 1);
    send(1, 0);
    expect(delivered.map(({ to }) => to)).toEqual([0]);
    expect(segment.stopRecording().map(({ arrived, bytes }) => [arrived, bytes.length])).toEqual([
      [false, 15],
      [true, 15],
    ]);
    expect(segment.counters()).toContainEqual({
      from: 0,
      to: 1,
      etherType: 0x8889,
      frames: 2,
      bytes: 120,
      lost: 1,
    });
  });

  test('keeps the frames under way, and their order, when the channel changes', () => {
    const { segment, send, delivered } = threeHosts();
    segment.setChannel({ from: 0, to: 1 }, { delayMs: 100 }, 1, 1000);
    send(0, 1, 1000, '01');
    segment.setChannel({ from: 0, to: 1 }, {}, 1, 1010);
    expect(send(0, 1, 1020, '02')).toBe(1100);
    expect(delivered).toEqual([]);
    expect(segment.advance(1100)).toBe(Infinity);
    expect(delivered.map(({ bytes }) => bytes[14])).toEqual([1, 2]);
  });

  test('times outages from when the channel was set', () => {
    const { segment, send, delivered } = threeHosts();
    segment.setChannel({ from: 0, to: 1 }, { outages: [{ startMs: 10, durationMs: 10 }] }, 1, 500);
    for (const nowMs of [505, 515, 525]) send(0, 1, nowMs);
    expect(delivered).toHaveLength(2);
  });
});
