import { describe, expect, test } from 'vitest';
import { Code } from '../../src/link/native/wire/control.ts';
import { hex, ipv6, payload, udp } from '../support/packets.ts';
import {
  codeOf,
  countArrivals,
  datagram,
  etherTypeOf,
  isControl,
  isOrdinary,
  isRohc,
  KEY,
  pair,
  peer,
  seeds,
  Segment,
  unsettledPair,
  voice,
  wrongPackets,
} from './segment.ts';

const states = (...stations) => stations.map((station) => station.peer().state);

describe('settling', () => {
  test('crossed Hellos lead to one session', () => {
    const { segment, a, b } = unsettledPair();
    a.pump();
    segment.run(1000);
    expect(states(a, b)).toEqual(['up', 'up']);
    expect([a.eventTypes, b.eventTypes]).toEqual([['peer_up'], ['peer_up']]);
  });

  test("ROHC's defaults are mode r, large CIDs and the static IP-ID flag", () => {
    expect(pair().a.peer().sending).toMatchObject({ mode: 'r', cid: 'large', staticIpId: true });
  });

  test('unequal settings settle, by Nak, on what both can do', () => {
    const { segment, a, b } = unsettledPair(
      { rohc: { mode: 'r', cid: 'large', profiles: [1, 2, 4] } },
      { b: { guard: true, rohc: { mode: 'o', cid: 'small', maxCid: 7, profiles: [2, 3, 4] } } },
    );
    segment.run(1000);
    const shared = { mode: 'o', maxCid: 7, profiles: [0, 2, 4], guard: true };
    expect(a.peer().sending).toMatchObject({ ...shared, cid: 'small' });
    expect(b.peer().sending).toMatchObject({ ...shared, cid: 'large' });
    expect(a.peer().sending).toEqual(b.peer().receiving);
    expect(a.sent.map(codeOf)).toContain(Code.ConfigureNak);

    segment.repeat(0, 50, (index) => [a.send(voice(1, 2, index)), b.send(voice(2, 1, index))]);
    expect(b.delivered).toEqual(a.offered);
    expect(a.delivered).toEqual(b.offered);
  });

  test('the static IP-ID flag is used only if both ends announce it', () => {
    const { a, b } = pair({}, { b: { rohc: { mode: 'r', staticIpId: false } } });
    expect([a.peer().sending.staticIpId, b.peer().sending.staticIpId]).toEqual([false, false]);
    expect(pair({ negotiate: false }).a.peer().sending.staticIpId).toBe(false);
  });

  test('no packet that arrives is lost or misread, whichever messages are lost', () => {
    for (const seed of seeds(50)) {
      const other = { guard: seed % 2 === 0, rohc: { mode: 'r', cid: 'small', maxCid: 3 } };
      const { segment, a, b } = unsettledPair({}, { seed, b: other, delayMs: 5 * (seed % 30) });
      segment.loses = (frame) => isControl(frame) && segment.random.chance(0.5);
      segment.repeat(0, 100, (i) => [a.send(voice(1, 2, i)), b.send(voice(2, 1, i))], 200);
      expect(b.delivered).toEqual(a.offered);
      expect(a.delivered).toEqual(b.offered);
      segment.loses = () => false;
      segment.run(31_000);
      expect(states(a, b)).toEqual(['up', 'up']);
    }
  });

  test.each([{}, { key: KEY }])('it converges after any history of restarts (%#)', (settings) => {
    for (const seed of seeds(50)) {
      const { segment, a, b } = unsettledPair({ guard: true, ...settings }, { seed });
      const model = { loss: 0.3, duplicate: 0.3, reorder: 0.3, delayMs: 30 };
      segment.impair(a, b, model);
      segment.impair(b, a, model);
      segment.repeat(0, 100, (index) => {
        if (segment.random.chance(0.05)) (segment.random.chance(0.5) ? a : b).start();
        a.send(voice(1, 2, index));
      });
      const sent = new Set(a.offered.map(String));
      expect(b.delivered.filter((packet) => !sent.has(String(packet)))).toEqual([]);
      segment.impair(a, b, {});
      segment.impair(b, a, {});
      segment.run(5000);
      b.clear();
      a.clear();
      segment.repeat(100, 105, (index) => a.send(voice(1, 2, index)));
      segment.run(1000);
      expect(states(a, b)).toEqual(['up', 'up']);
      expect(b.delivered).toEqual(a.offered);
    }
  });
});

describe('a neighbour that has never answered', () => {
  test('gets ordinary frames, and compressed ones as soon as it does', () => {
    const segment = new Segment();
    const a = segment.add(1, { peers: [peer(2)] });
    const packets = [datagram(1, 2), ipv6({}, udp({}, payload(9)))];
    a.clear();
    packets.forEach((packet) => a.send(packet));
    expect(a.sent).toEqual([
      Uint8Array.of(...hex('020000000002 020000000001 0800'), ...packets[0]),
      Uint8Array.of(...hex('020000000002 020000000001 86dd'), ...packets[1]),
    ]);
    expect(a.peer().state).toBe('unanswered');

    segment.run(600_000);
    const b = segment.add(2, { peers: [peer(1)] });
    segment.run(10);
    a.clear();
    a.send(packets[0]);
    expect(a.sent.map(etherTypeOf)).toEqual([0x8888]);
    expect(states(a, b)).toEqual(['up', 'up']);
  });

  test('is asked only twice a minute', () => {
    const segment = new Segment();
    const a = segment.add(1, { peers: [peer(2)] });
    segment.run(120_000);
    a.clear();
    segment.run(600_000);
    expect(a.sent.length).toBe(20);
  });

  test("does not get the tunnel's multicast in ordinary frames", () => {
    const a = new Segment().add(1, { peers: [peer(2)] });
    a.send(datagram(1, 2, 8, { destination: [224, 0, 0, 5] }));
    expect(a.sent.filter(isOrdinary)).toEqual([]);
  });

  test('on a small link, gets a long packet once it has answered', () => {
    const { segment, a, b } = unsettledPair({ mtu: 256 });
    a.send(datagram(1, 2, 1000));
    expect(a.link.heldPackets).toBe(1);
    segment.run(100);
    expect(b.delivered).toEqual(a.offered);
  });

  test('is what a peer becomes when it shuts down', () => {
    const { segment, a, b } = pair();
    b.stop();
    segment.run(10);
    a.send(datagram(1, 2));
    expect(a.eventTypes).toEqual(['peer_left']);
    expect(a.sent.map(etherTypeOf)).toEqual([0x0800]);
  });
});

describe('one end that does not negotiate', () => {
  test('shows in the drops of both', () => {
    const { segment, a, b } = pair({}, { b: { negotiate: false } });
    b.send(datagram(2, 1));
    segment.run(10);
    expect(Object.keys(a.drops)).toEqual(['not_negotiated']);
    expect(Object.keys(b.drops)).toEqual(['negotiation_off']);
    expect(b.sent.filter(isControl)).toEqual([]);
  });
});

describe('liveness', () => {
  test('an idle link carries one exchange in 30 s', () => {
    const { segment, a, b } = pair();
    segment.run(600_000);
    expect(a.sent.length + b.sent.length).toBeLessThanOrEqual(40);
    expect(states(a, b)).toEqual(['up', 'up']);
    expect([...a.eventTypes, ...b.eventTypes]).toEqual([]);
  });

  test.each([{}, { guard: true }, { key: KEY }])('an outage is no restart (%#)', (settings) => {
    const { segment, a, b } = pair(settings);
    const talk = (index) => a.send(voice(1, 2, index));
    segment.repeat(0, 100, talk, 200);
    segment.loses = () => true;
    segment.repeat(100, 3100, talk, 200);
    expect(states(a, b)).toEqual(['silent', 'silent']);
    segment.loses = () => false;
    segment.repeat(3100, 3200, talk, 200);
    expect(b.delivered).toEqual(a.offered.toSpliced(100, 3000));
    expect(a.eventTypes).toEqual(['peer_silent', 'peer_back']);
    expect(a.peer()).toMatchObject({ state: 'up', restarts: 0 });
  });

  test('waking cuts the backoff short', () => {
    const { segment, a, b } = unsettledPair();
    segment.loses = () => true;
    a.start();
    b.start();
    segment.run(100_000);
    segment.loses = () => false;
    a.call((link, nowMs) => link.wake(nowMs));
    segment.run(20);
    expect(states(a, b)).toEqual(['up', 'up']);
  });
});

describe.each([
  ['default', {}, 300],
  ['guarded and bundled', { guard: true, bundleMs: 5 }, 300],
  ['keyed', { key: KEY }, 100],
  ['fixed', { negotiate: false }, 200],
  ['fixed, guarded and keyed', { negotiate: false, guard: true, key: KEY }, 200],
])('a restart on a %s link', (_, settings, longestDelayMs) => {
  test.each(['a', 'b'])('of %s stops a call for under 1 s, and delivers nothing wrong', (end) => {
    for (const seed of seeds(5)) {
      const stations = pair(settings, { seed, delayMs: (longestDelayMs * seed) / 5 });
      const { segment, a, b } = stations;
      // The second call takes the first one's CID after the restart.
      const talk = (index) => {
        const call = index < 100 ? 0 : 1;
        if (call === 0) a.send(voice(1, 2, index));
        a.send(voice(1, 2, index, { call: 1 }));
        b.send(voice(2, 1, index));
      };
      segment.repeat(0, 100, talk);
      stations[end].kill();
      const backAt = 100 + 7 * (seed % 4);
      segment.repeat(100, backAt, talk);
      stations[end].start();
      segment.repeat(backAt, backAt + 50, talk);
      const resumed = [a.delivered.length, b.delivered.length];
      segment.repeat(backAt + 50, backAt + 100, talk);
      expect(a.delivered.length - resumed[0]).toBeGreaterThanOrEqual(49);
      expect(b.delivered.length - resumed[1]).toBeGreaterThanOrEqual(49);
      expect([wrongPackets(a, b), wrongPackets(b, a)]).toEqual([0, 0]);
    }
  });
});

describe('a restart', () => {
  test('whose Hellos are lost shows in the answer to an Echo-Request', () => {
    const { segment, a, b } = pair();
    segment.repeat(0, 100, (index) => a.send(voice(1, 2, index)));
    segment.loses = (frame) => codeOf(frame) === Code.Hello;
    b.start();
    a.call((link, nowMs) => link.wake(nowMs));
    segment.run(100);
    b.clear();
    segment.repeat(100, 110, (index) => a.send(voice(1, 2, index)));
    expect(b.delivered).toEqual(a.offered.slice(-10));
  });

  test('is reported as one', () => {
    const { segment, a, b } = pair();
    b.start();
    segment.run(100);
    expect(a.eventTypes).toEqual(['peer_restarted', 'peer_up']);
    expect(a.peer().restarts).toBe(1);
  });

  test.each([{}, { key: KEY }])('in an outage is noticed when that ends (%#)', (settings) => {
    const { segment, a, b } = pair(settings);
    const talk = (index) => a.send(voice(1, 2, index));
    segment.repeat(0, 50, talk);
    segment.loses = () => true;
    b.start();
    segment.run(300_000);
    segment.loses = () => false;
    b.clear();
    segment.repeat(50, 100, talk);
    expect(b.delivered.length).toBeGreaterThan(45);
    expect(wrongPackets(a, b)).toBe(0);
  });

  test('with other CIDs leaves the frames still in flight unread', () => {
    const { segment, a, b } = pair({}, { delayMs: 200 });
    segment.repeat(0, 20, (call) => a.send(voice(1, 2, 0, { call })));
    b.start({ rohc: { mode: 'r', cid: 'small' } });
    segment.repeat(20, 150, (call) => a.send(voice(1, 2, 0, { call })));
    expect(Object.keys(b.drops)).toEqual(['not_negotiated']);
    expect(wrongPackets(a, b)).toBe(0);
    expect(a.peer().sending.cid).toBe('small');
  });

  test('with the guard, leaves no frame of the earlier channel readable, however late', () => {
    const { segment, a, b } = pair({ guard: true });
    segment.repeat(0, 100, (index) => a.send(voice(1, 2, index)));
    const earlier = a.sent.filter(isRohc);
    a.start();
    segment.settle();
    segment.repeat(0, 100, (index) => {
      b.receive(earlier[index]);
      a.send(voice(1, 2, index, { call: 1 }));
    });
    expect(b.delivered).toEqual(a.offered);
    expect(b.drops.damaged).toBe(100);
  });
});

describe('a reload', () => {
  const CHANGES = [
    { rohc: { mode: 'r', cid: 'small' } },
    { guard: true },
    { mtu: 400 },
    { bundleMs: 10 },
    { rohc: { mode: 'r', cid: 'large', profiles: [0, 2] } },
    { guard: false, bundleMs: 0 },
  ];

  test.each([{}, { key: KEY }])('loses no packet while parameters change (%#)', (settings) => {
    for (const seed of seeds(9)) {
      const { segment, a, b } = pair(settings, { seed, delayMs: 9 * seed });
      // With a key, packets wait for the session, and the backlog outlasts only so much loss.
      segment.loses = (frame) =>
        isControl(frame) && segment.random.chance(a.settings.key ? 0 : 0.4);
      segment.repeat(0, 60 * CHANGES.length, (index) => {
        const changing = [[a], [b], [a, b]][seed % 3];
        if (index % 60 === 0) changing.forEach((end) => end.reconfigure(CHANGES[index / 60]));
        a.send(voice(1, 2, index));
        b.send(voice(2, 1, index));
      });
      segment.run(3000);
      expect([b.delivered.length, a.delivered.length]).toEqual([360, 360]);
      expect([wrongPackets(a, b), wrongPackets(b, a)]).toEqual([0, 0]);
      expect(a.peer().restarts).toBe(0);
    }
  });

  test('of tuning and addresses keeps the contexts', () => {
    const { segment, a, b } = pair();
    const arrived = countArrivals(segment, b);
    segment.repeat(0, 50, (index) => a.send(voice(1, 2, index)));
    const [before] = a.link.flows();
    a.reconfigure({ bundleMs: 2, resequenceMs: 5, addresses: [] });
    segment.run(100);
    expect(a.link.flows()).toEqual([before]);
    expect(states(a, b)).toEqual(['up', 'up']);
    expect(b.delivered.length).toBe(arrived.packets);
  });

  test('can turn a key on, change it, and turn negotiation off', () => {
    const { segment, a, b } = pair();
    for (const change of [{ key: KEY }, { key: KEY.toReversed() }, { negotiate: false }]) {
      a.reconfigure(change);
      b.reconfigure(change);
      segment.settle();
      segment.repeat(0, 10, (index) => a.send(voice(1, 2, index)));
      expect(b.delivered).toEqual(a.offered);
    }
  });
});
