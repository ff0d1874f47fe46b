// The fast path for steady flows must be the slow path, only faster.
import { expect, test } from 'vitest';
import { Random } from '../../../src/lab/random.ts';
import { ipv4, ipv6, payload, rtp, toHex, udp } from '../../support/packets.ts';
import { NO_FAULTS, Pair, sameBytes } from '../../support/pair.ts';
import { datagram, voice } from './v1/flows.ts';

const SEEDS = Number(process.env.ROHCD_SEEDS ?? 25);

/** Returns a function that gives the packets of a flow which is steady, but for now and then. */
function mostlySteady(random, index) {
  const pick = (choices) => choices[random.between(0, choices.length - 1)];
  const rarely = () => random.chance(0.004);
  const [v4, isRtp] = [random.chance(0.7), random.chance(0.6)];
  const ip = { id: pick([0, 0xffc0, 7]), flowLabel: index };
  const fields = { sn: pick([0, 0xffa0]), ts: pick([0, 2 ** 32 - 160 * 90]), ssrc: index };
  const ports = { sourcePort: 5000 + (index % 3) };
  let [idStep, stride] = [pick([0, 1, 1, 'random']), 160];
  return () => {
    if (rarely()) idStep = pick([0, 1, 'random']);
    if (rarely()) stride = pick([160, 320, 1, 0]);
    if (rarely()) ip[pick(['tos', 'ttl'])] = random.between(0, 255);
    if (rarely()) ports.checksum = pick([undefined, 0, 0x1234]);
    if (rarely()) fields.payloadType = pick([0, 13, 72]);
    ip.id = (idStep === 'random' ? random.int32() : ip.id + idStep + (rarely() ? 3 : 0)) & 0xffff;
    fields.sn += rarely() ? pick([0, 2, 20]) : 1;
    fields.ts += stride * (rarely() ? 30 : 1);
    const data = payload(rarely() ? random.between(0, 13) : pick([20, 50]), random.int32());
    const transport = udp(ports, isRtp ? rtp({ ...fields, marker: rarely() }, data) : data);
    const packet = (v4 ? ipv4 : ipv6)(ip, transport);
    if (rarely()) packet[random.between(0, 47) % packet.length] ^= 1 << random.between(0, 7);
    return packet;
  };
}

function withoutShortPath(pair) {
  pair.compressor.steady.offer = pair.decompressor.steady.offer = () => {};
  return pair;
}

/** Counts the calls of `object[name]` that return a length. */
function counting(object, name) {
  const counter = { served: 0 };
  const method = object[name].bind(object);
  object[name] = (...args) => {
    const length = method(...args);
    if (length > 0) counter.served++;
    return length;
  };
  return counter;
}

test.each(['u', 'o', 'r'])('gives the same packets, feedback and figures in mode %s', (mode) => {
  let [sent, compressed, decompressed] = [0, 0, 0];
  for (let seed = 0; seed < SEEDS; seed++) {
    const random = new Random(seed);
    const options = {
      mode,
      cid: random.chance(0.5) ? 'small' : 'large',
      dialect: random.chance(0.2) ? 'rohc-lib' : 'rfc',
      staticIpId: random.chance(0.5),
      idleTimeoutMs: random.chance(0.3) ? 1500 : undefined,
    };
    const pairs = [new Pair(options), withoutShortPath(new Pair(options))];
    const [fast, plain] = pairs;
    const counters = [
      counting(fast.compressor.steady, 'compress'),
      counting(fast.decompressor.steady, 'decompress'),
    ];
    const flows = Array.from({ length: random.between(1, 4) }, (_, i) => mostlySteady(random, i));
    const lag = random.chance(0.5) ? 0 : random.between(1, 200);
    const lossiness = random.chance(0.5) ? 0 : 0.01;
    let toLose = 0;
    for (let i = 0; i < 900; i++, sent++) {
      const packet = flows[i % flows.length]();
      const pauseMs = random.chance(0.005) ? random.between(0, 5000) : random.fraction();
      const request = random.chance(0.001) && 'uor'[random.between(0, 2)];
      if (random.chance(lossiness)) toLose = random.between(1, 40);
      const fate = { lost: toLose-- > 0, feedbackLost: random.chance(20 * lossiness) };
      const damage = random.chance(lossiness) && [random.between(0, 4), random.between(1, 255)];
      const [actual, expected] = pairs.map((pair) => {
        pair.feedbackLag = lag;
        pair.nowMs += pauseMs;
        if (request) pair.decompressor.requestMode(request);
        const { rohc, restored, feedback } = pair.send(packet, fate);
        const echo = damage && pair.decompress(rohc.with(damage[0], rohc[damage[0]] ^ damage[1]));
        return [rohc, restored, feedback, echo]
          .map((bytes) => (bytes ? toHex(bytes) : ''))
          .join(' ');
      });
      if (actual !== expected) expect(actual, `seed ${seed}, packet ${i}`).toBe(expected);
      if (i % 300 === 299) expect(fast.compressor.flows()).toEqual(plain.compressor.flows());
    }
    expect(fast.compressor.stats).toEqual(plain.compressor.stats);
    expect(fast.decompressor.stats).toEqual(plain.decompressor.stats);
    compressed += counters[0].served;
    decompressed += counters[1].served;
  }
  expect(compressed / sent).toBeGreaterThan(0.5);
  expect(decompressed / sent).toBeGreaterThan(0.5);
});

test.each([100, 300, 900])('keeps up with %i packets in flight in mode r', (lag) => {
  for (const [flow, options] of [
    [datagram, {}],
    [voice, {}],
    [(i) => voice(i, {}, { id: 0 }), { staticIpId: true }],
    [(i) => datagram(i, { id: 0 }), { cid: 'large' }],
  ]) {
    const [fast, plain] = [0, 1].map(() => new Pair({ mode: 'r', ...options }));
    withoutShortPath(plain);
    const counters = [
      counting(fast.compressor.steady, 'compress'),
      counting(fast.decompressor.steady, 'decompress'),
    ];
    fast.feedbackLag = plain.feedbackLag = lag;
    for (let i = 0; i < 3 * lag + 400; i++) {
      const packet = flow(i);
      const [actual, expected] = [fast.send(packet), plain.send(packet)];
      if (!sameBytes(actual.rohc, expected.rohc) || !sameBytes(actual.feedback, expected.feedback))
        expect.fail(`packet ${i}`);
    }
    expect(fast.faults).toEqual(NO_FAULTS);
    expect(Math.min(counters[0].served, counters[1].served)).toBeGreaterThan(300);
  }
});

test('serves CIDs of two octets, and flows that come and go', () => {
  const options = { mode: 'r', cid: 'large', idleTimeoutMs: 200 };
  const [fast, plain] = [new Pair(options), withoutShortPath(new Pair(options))];
  const counter = counting(fast.compressor.steady, 'compress');
  fast.intervalMs = plain.intervalMs = 0.05;
  for (let round = 0; round < 100; round++) {
    for (let flow = 2 * round; flow < 2 * round + 140; flow++) {
      const packet = ipv4({ id: round }, udp({ sourcePort: flow }, payload(8)));
      if (!sameBytes(fast.send(packet).rohc, plain.send(packet).rohc)) expect.fail(`flow ${flow}`);
    }
  }
  expect(fast.faults).toEqual(plain.faults);
  expect(counter.served).toBeGreaterThan(7000);
});

test('renews the reference in mode r without leaving the fast path', () => {
  const pair = new Pair({ mode: 'r' });
  for (let i = 0; i < 50; i++) pair.send(voice(i));
  const counters = [
    counting(pair.compressor.steady, 'compress'),
    counting(pair.decompressor.steady, 'decompress'),
  ];
  let acks = 0;
  for (let i = 50; i < 450; i++) if (pair.send(voice(i)).feedback.length > 0) acks++;
  expect(pair.faults).toEqual(NO_FAULTS);
  expect([acks, counters[0].served, counters[1].served]).toEqual([10, 400, 400]);
});

test('references thin out while many are in flight, and come back when few are', () => {
  const pair = new Pair({ mode: 'r' });
  let sent = 0;
  const referencesIn = (packets, fate) => {
    const types = Array.from({ length: packets }, () => pair.send(datagram(sent++), fate).rohc[0]);
    return types.filter((type) => type >> 5 === 0b110).length;
  };
  pair.feedbackLag = 600;
  referencesIn(3000);
  expect(referencesIn(1290)).toBe(10);
  pair.feedbackLag = 0;
  referencesIn(1000);
  referencesIn(130, { feedbackLost: true });
  expect(referencesIn(330, { feedbackLost: true })).toBe(10);
  expect(pair.faults).toEqual(NO_FAULTS);
});

test('takes packets of any length from part of a reused array', () => {
  const pair = new Pair({ mode: 'o' });
  const { compressor, decompressor } = pair;
  const counter = counting(decompressor.steady, 'decompress');
  const [input, link, out] = [0, 1, 2].map(() => new Uint8Array(1000));
  for (let i = 0; i < 300; i++) {
    const packet = ipv4({ id: i }, udp({}, [0, ...payload(i, i)]));
    input.set(packet, 7);
    const end = 3 + compressor.compress(input, link, 20 * i, 7, 7 + packet.length, 3);
    const length = decompressor.decompress(link, out, 20 * i, 3, end, 5);
    expect(toHex(out.subarray(5, 5 + length))).toBe(toHex(packet));
  }
  expect(counter.served).toBeGreaterThan(250);
});
