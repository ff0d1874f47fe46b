import { describe, expect, test } from 'vitest';
import { SfhcDecompressor } from '../../../src/codec/lowpan/sfhc/decompressor.ts';
import { Sfhc } from '../../../src/codec/lowpan/sfhc/node.ts';
import { Random } from '../../../src/lab/random.ts';
import { pick } from '../../fuzz/engine/mutate.ts';
import { hex, toHex } from '../../support/packets.ts';
import { isControl, Radio } from './radio.ts';
import { frameOf, LONG, SHORT } from './support.ts';

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const controlBytes = (radio) => sum(radio.air.filter(isControl).map(({ length }) => length + 2));
const out = new Uint8Array(127);

function inState(state, addresses = [1, 2]) {
  const radio = new Radio(addresses);
  while (radio.flow(...addresses)?.state !== state) radio.send(addresses[0], addresses[1]);
  return radio;
}

describe('frames', () => {
  test('are a reference, a request, an accept, and then C-DEST', () => {
    const radio = new Radio([1, 2]);
    radio.sendMany(1, 2, 2);
    radio.send(1, 2, [0x41, 1]);
    const frames = [
      '6188 00 2300 0200 0100 7a01',
      'c403 0200 0100 feffffffffffffff',
      'cc07 0100 0200',
    ];
    expect(radio.air).toEqual([...frames, '6404 0200 01', 'b404 0200 41 01'].map(hex));
  });

  test('of C-LONG are polls, answers, a request and an accept', () => {
    const { air } = inState('C-LONG');
    const poll = (from, to) =>
      Array(3)
        .fill([`d403 ffff ${from}`, `dc03 ${from} ${to} 0000000000000000`])
        .flat();
    const request = 'e403 0200 0100 0040555555555555';
    const frames = [...poll('0100', '0200'), request, ...poll('0200', '0100'), 'ec3b 0100 0200'];
    expect(air.filter(isControl).slice(2)).toEqual(frames.map(hex));
  });

  test('6c 0c is C-LONG, ACK wanted, difference 1, CID 3', () => {
    const observer = new SfhcDecompressor();
    const lengths = ['4188 ff 2300 0200 0100 7a', 'ec0f 0100 0200', '6c0c aa'].map((text) =>
      observer.decompress(hex(text), out, 0),
    );
    expect(out.subarray(0, lengths[2])).toEqual(hex('6188 00 2300 0200 0100 7a aa'));
  });

  test.each([
    ['', 'malformed'],
    ['2c0c', 'malformed'],
    ['6404 02', 'malformed'],
    ['fc03 0200 0100', 'malformed'],
    ['c403 0200 0100 ff', 'malformed'],
    ['6404 0200', 'no_context'],
    ['6404 0300', 'other_destination'],
    ['6c0c', 'other_destination'],
  ])('"%s" is dropped as %s', (text, reason) => {
    expect(new Sfhc({ address: 2, pan: 0x23 }).decompress(hex(text), out, 0)).toBe(reason);
  });

  test.each([
    ['an EUI-64', { destination: LONG.destination }],
    ['everyone', { destination: hex('ffff') }],
    ['another PAN', { pan: 9 }],
    ['a node that need not acknowledge', { ackWanted: false }],
    ['a node for which more is pending', { pending: true }],
  ])('to %s stay plain', (_, fields) => {
    const { sfhc } = inState('C-DEST').nodes.get(1);
    const frame = frameOf({ ...SHORT, sequence: 1, ackWanted: true, ...fields }, [0x7a]);
    expect(out.subarray(0, sfhc.compress(frame, out, 100))).toEqual(frame);
  });

  test('can be restored by one who only listens', () => {
    const radio = new Radio([1, 2, 3]);
    for (let i = 0; i < 300; i++) radio.send(1 + (i % 3), 1 + ((i + 1) % 3));
    const observer = new SfhcDecompressor();
    const sources = radio.air.flatMap((frame) =>
      observer.decompress(frame, out, 0) ? [out[7]] : [],
    );
    expect(sources).toEqual(Array.from({ length: 300 }, (_, i) => 1 + (i % 3)));
  });
});

describe('headers', () => {
  test('average 2.53 bytes in C-LONG', () => {
    const radio = inState('C-LONG');
    expect(sum(radio.sendMany(1, 2, 600)) / 600).toBeCloseTo(38 / 15);
    expect(radio.nodes.get(2).sfhc.flows(radio.nowMs)).toMatchObject([
      { direction: 'in', neighbour: '0x0001', state: 'C-LONG', cid: 14 },
    ]);
  });

  test('average at most 2.6 bytes amid traffic to others', () => {
    const radio = new Radio([1, 2, 3]);
    const round = (i) => [radio.send(1, 2), radio.send(1, 3), i % 9 || radio.send(1, 0xffff)][0];
    const sizes = Array.from({ length: 700 }, (_, i) => round(i)).slice(100);
    expect(sum(sizes) / 600).toBeLessThanOrEqual(2.6);
  });

  test('repay the setup of C-DEST within 5 packets', () => {
    const radio = new Radio([1, 2]);
    expect(sum(radio.sendMany(1, 2, 5)) + controlBytes(radio)).toBeLessThanOrEqual(5 * 10);
  });

  test.each([
    [1, 23],
    [2, 36],
    [4, 62],
  ])('with %i neighbours repay the setup of C-LONG within %i packets', (neighbours, packets) => {
    const radio = inState(
      'C-LONG',
      Array.from({ length: neighbours + 1 }, (_, i) => i + 1),
    );
    const setup = controlBytes(radio) - controlBytes(inState('C-DEST'));
    expect(Math.ceil(setup / (10 - 38 / 15))).toBe(packets);
  });
});

test('sequence numbers move on even for frames that are not compressed', () => {
  const { sfhc } = inState('C-DEST').nodes.get(1);
  expect([0, 1, 2].map(() => sfhc.nextSequence(SHORT.destination))).toEqual([1, 2, 3]);
});

describe('negotiation', () => {
  test.each([1, 2])('stays in C-DEST if node %i is mobile', (address) => {
    const radio = new Radio([1, 2]);
    radio.start(address, { isMobile: true });
    expect(new Set(radio.sendMany(1, 2, 600))).toEqual(new Set([10, 4]));
    expect(controlBytes(radio)).toBeLessThan(600);
  });

  test('reaches C-LONG both ways when two ask each other at once', () => {
    const radio = new Radio([1, 65]);
    for (let i = 0; i < 80; i++) {
      radio.send(1, 65, undefined, 0);
      radio.send(65, 1);
    }
    expect([radio.flow(1, 65).state, radio.flow(65, 1).state]).toEqual(['C-LONG', 'C-LONG']);
  });

  test.each([0xc4, 0xcc, 0xe4, 0xec])('survives the loss of control frame %i', (first) => {
    const radio = new Radio([1, 2]);
    radio.reaches = (from, to, frame) =>
      frame !== radio.air.find((f) => isControl(f) && f[0] === first) || !frame;
    radio.sendMany(1, 2, 120);
    expect(radio.flow(1, 2).state).toBe('C-LONG');
  });

  test('avoids a CID that only the answer to a poll reveals', () => {
    // Both pairs prefer the same CID.
    const radio = inState('C-LONG', [1, 2]);
    [33, 34].forEach((address) => radio.start(address));
    radio.reaches = (from, to) => from + to !== 1 + 33 && from + to !== 2 + 33;
    radio.sendMany(33, 34, 80);
    expect([radio.flow(1, 2).cid, radio.flow(33, 34).cid]).toEqual([14, 16]);
  });

  test('offers every CID once its own are refused', () => {
    const radio = inState('C-DEST', [63, 2, 127]);
    radio.sendMany(127, 2, 22);
    expect(radio.flow(127, 2)).toMatchObject({ state: 'C-DEST', cid: 0 });
  });

  test('costs a neighbour without the scheme nothing, and asks again after 20 packets', () => {
    const radio = new Radio([1, 3]);
    radio.start(2, { hasScheme: false });
    const random = new Random(1);
    const targets = Array.from({ length: 3000 }, () => pick(random, [2, 3, 3, 0xffff]));
    for (const to of targets) radio.send(1, to);
    const countOf = (...tos) => targets.filter((to) => tos.includes(to)).length;
    expect(radio.nodes.get(2).delivered).toBe(countOf(2, 0xffff));
    expect(radio.nodes.get(3).delivered).toBe(countOf(3, 0xffff));
    const requests = radio.air.filter((frame) => toHex(frame).startsWith('c4030200')).length;
    expect(requests).toBeGreaterThan(countOf(2) / 25);
    expect(requests).toBeLessThan(countOf(2) / 20 + 3);
  });
});

describe('fallback', () => {
  test.each(['C-DEST', 'C-LONG'])('from %s heals a restart, and loses nothing', (state) => {
    const radio = inState(state);
    radio.start(2);
    expect(radio.sendMany(1, 2, 3)).toEqual([10, 4, 4]);
    expect(radio.nodes.get(2).delivered).toBe(3);
  });

  test('after mere loss returns to C-LONG without a poll', () => {
    const radio = inState('C-LONG');
    let lost = 0;
    radio.air = [];
    radio.reaches = (from, to, frame) => frame?.[0] % 8 !== 4 || lost++ >= 3;
    expect(radio.sendMany(1, 2, 3)).toEqual([10, 2, 2]);
    expect(radio.air.filter(isControl)).toEqual(
      ['e403 0200 0100 0040000000000000', 'ec3b 0100 0200'].map(hex),
    );
  });

  test('comes after 60 s of silence', () => {
    const radio = inState('C-LONG');
    radio.wait(59_800);
    expect(radio.send(1, 2)).toBe(2);
    radio.wait(59_900);
    expect(radio.send(1, 2)).toBe(10);
  });

  test('comes when the receiver missed a reference that seemed acknowledged', () => {
    const radio = new Radio([1, 2]);
    radio.sendMany(1, 2, 15);
    const { sfhc } = radio.nodes.get(1);
    sfhc.compress(frameOf({ ...SHORT, sequence: 15, ackWanted: true }, [0x41]), out, radio.nowMs);
    sfhc.report(true, radio.nowMs);
    expect(radio.send(1, 2, [0x41, 0])).toBe(10);
    expect(radio.wrong).toEqual([]);
  });

  test.each([
    ['out of earshot', 3, (from, to) => from === 2 || to === 2],
    ['that prefers the same CID', 65, () => true],
  ])(
    "keeps a restarted receiver from taking one sender's frames for another's, %s",
    (_, other, reaches) => {
      const radio = inState('C-DEST', [1, 2, other]);
      radio.start(2);
      // The first sender misses even the accept, unless it must hear it.
      radio.reaches = (from, to, frame) => reaches(from, to) && !(other === 3 && to === 1 && frame);
      radio.send(other, 2);
      radio.sendMany(1, 2, 3);
      expect([radio.wrong, radio.nodes.get(2).delivered]).toEqual([[], 4]);
    },
  );
});

test.each([
  ['three neighbours', [1, 2, 3], () => true],
  ['six nodes in a row', [1, 2, 3, 4, 5, 6], (from, to) => Math.abs(from - to) <= 2],
])('%s never confuse CIDs, under loss and restarts', (_, addresses, inRange) => {
  const random = new Random(5);
  const radio = new Radio(addresses);
  radio.reaches = (from, to) => inRange(from, to) && !random.chance(0.1);
  const sizes = [];
  while (sizes.length < 6000) {
    const [from, to] = [pick(random, addresses), pick(random, addresses)];
    if (from === to || !inRange(from, to)) continue;
    if (random.chance(0.002)) radio.start(to, { firstSequence: random.int32() });
    sizes.push(
      radio.send(from, to, [pick(random, [0x7a, 0x7a, 0x7e]), from], random.between(0, 200)),
    );
  }
  expect(radio.wrong).toEqual([]);
  expect(sizes.filter((size) => size <= 3).length).toBeGreaterThan(500);
});
