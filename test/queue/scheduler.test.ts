import { describe, expect, test } from 'vitest';
import { CLASS_NAMES, classOf, TrafficClass } from '../../src/queue/classes.ts';
import { Codel, CodelTimes } from '../../src/queue/codel.ts';
import { flowQueueOf } from '../../src/queue/flow-hash.ts';
import { Pacer } from '../../src/queue/pacer.ts';
import { Scheduler } from '../../src/queue/scheduler.ts';
import { ipv4, ipv6, payload, udp } from '../support/packets.ts';

test.each([
  ['expedited', [0xb8, 0xb0, 0xa0, 0xc0, 0xe0, 0xbb]],
  ['interactive', [0x10, 0x48, 0x60, 0x88, 0x98]],
  ['default', [0, 0x03, 0x28, 0x38]],
  ['bulk', [0x20, 0x04, 0x08]],
])('the %s class has the TOS octets %j', (name, octets) => {
  expect(octets.map((tos) => CLASS_NAMES[classOf(tos)])).toEqual(octets.map(() => name));
});

test.each([ipv4, ipv6])('flows spread over the queues by their ports alone (%#)', (ip) => {
  const queueOf = (sourcePort, length = 8) => {
    const packet = ip({}, udp({ sourcePort }, payload(length, length)));
    return flowQueueOf(7, packet, 0, packet.length);
  };
  expect(queueOf(1, 99)).toBe(queueOf(1));
  expect(new Set(Array.from({ length: 100 }, (_, port) => queueOf(port))).size).toBeGreaterThan(88);
});

describe('CoDel', () => {
  const dropTimes = (waitedMs, times, isLast = false) => {
    const codel = new Codel();
    return [...Array(400).keys()].filter((nowMs) => codel.drops(waitedMs, isLast, nowMs, times));
  };
  const fast = new CodelTimes().follow(0.1);

  test('drops after an interval, and then by the square root of the count', () => {
    expect(dropTimes(5, fast)).toEqual([100, 200, 271, 329, 379]);
  });

  test('spares a short wait, a last packet, and the wait for one packet on a slow link', () => {
    expect(dropTimes(4, fast)).toEqual([]);
    expect(dropTimes(50, fast, true)).toEqual([]);
    expect(dropTimes(250, new CodelTimes().follow(190))).toEqual([]);
  });
});

function scheduler(rateKbps) {
  const pacer = new Pacer();
  pacer.setRate(rateKbps);
  const queue = new Scheduler(pacer);
  const peers = [0, 1].map(() => {
    const drops = [];
    return { drops, account: { drop: (reason) => drops.push(reason) } };
  });
  /** `cost` is what each packet comes to once it is compressed. */
  const add = (
    count,
    { peer = 0, flow = 0, length = 100, cost = length, trafficClass = TrafficClass.Default },
  ) => {
    for (let left = count; left > 0; left--) {
      const packet = { kind: { flow, cost }, bytes: new Uint8Array(length), queuedMs: 0 };
      queue.add(queue.queueFor(peers[peer], trafficClass), flow, packet);
    }
  };
  /** The share of the first `bytes` that each flow gets. */
  const shares = (bytes) => {
    const sent = [];
    for (let left = bytes; left > 0;) {
      const next = queue.next();
      const { flow, cost } = queue.take(next, 0).kind;
      queue.charge(next, cost);
      sent[flow] = (sent[flow] ?? 0) + cost / bytes;
      left -= cost;
    }
    return Array.from(sent, (share = 0) => Math.round(20 * share) / 20);
  };
  return { queue, peers, add, shares };
}

describe('the scheduler', () => {
  test('shares by what packets cost, not by their length', () => {
    const { add, shares } = scheduler();
    add(5000, { flow: 0, length: 100, cost: 25 });
    add(1000, { flow: 1, length: 1000 });
    expect(shares(100_000)).toEqual([0.5, 0.5]);
  });

  test('gives a peer with one flow as much as a peer with five', () => {
    const { add, shares } = scheduler();
    for (const flow of [0, 1, 2, 3, 4, 5]) add(1000, { peer: flow === 0 ? 0 : 1, flow });
    expect(shares(100_000)).toEqual([0.5, 0.1, 0.1, 0.1, 0.1, 0.1]);
  });

  test('serves the top class first, but leaves a fifth to the rest', () => {
    const { add, shares } = scheduler();
    add(1000, { flow: 1, length: 1500 });
    add(8000, { flow: 0, trafficClass: TrafficClass.Expedited });
    expect(shares(1500)).toEqual([1]);
    expect(shares(600_000)).toEqual([0.8, 0.2]);
  });

  test('serves a new flow before those that have been waiting', () => {
    const { add, shares } = scheduler();
    for (const flow of [1, 2, 3]) add(100, { flow });
    shares(3000);
    add(1, { flow: 0 });
    expect(shares(100)).toEqual([1]);
  });

  test('holds 128 KiB on a slow link, at the cost of the fattest flow', () => {
    const { queue, peers, add } = scheduler(64);
    add(10, { peer: 1, flow: 1 });
    add(1000, { length: 1000, trafficClass: TrafficClass.Bulk });
    const status = queue.status(0);
    expect(status.bulk.bytes).toBeLessThan(128 << 10);
    expect(status.bulk.packets + peers[0].drops.length).toBe(1000);
    expect([status.default.packets, peers[1].drops]).toEqual([10, []]);
  });

  test("counts a removed peer's packets as dropped", () => {
    const { queue, peers, add } = scheduler();
    add(3, {});
    queue.clear(peers[0], 'no_route');
    expect([queue.next(), queue.length, peers[0].drops.length]).toEqual([undefined, 0, 3]);
  });
});
