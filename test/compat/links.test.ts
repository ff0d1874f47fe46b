// The release's link and today's talk to each other, in both directions at once.
import { describe, expect, test } from 'vitest';
import { payload, toHex } from '../support/packets.ts';
import { describeRelease, mixedTraffic, release, today } from './builds.ts';
import { Pair } from './pair.ts';

const ROUNDS = 30;
const TRAFFIC = [1, 2].map((seed) => mixedTraffic(3 * ROUNDS, seed));
/** Three parts of the same flows, each with what both ends send. */
const [FIRST, SECOND, THIRD] = [0, 1, 2].map((part) =>
  TRAFFIC.map((all) => all.slice((part * all.length) / 3, ((part + 1) * all.length) / 3)),
);
const inHex = (part) => part.map((packets) => packets.map(toHex));

/** The release takes no MTU below 160. */
const CHOICES = [
  { Ethernet: { carrier: 'ethernet' }, UDP: { carrier: 'udp' } },
  { '': {}, 'MTU 160': { mtu: 160 } },
  { '': {}, guard: { guard: true } },
  { '': {}, bundles: { bundleMs: 20 } },
  { '': {}, key: { key: Uint8Array.from(payload(32)) } },
];

/** With UDP the guard is always on. */
const MATRIX = CHOICES.reduce(
  (rows, choice) =>
    rows.flatMap(([names, settings]) =>
      Object.entries(choice).map(([name, more]) => [[...names, name], { ...settings, ...more }]),
    ),
  [[[], {}]],
)
  .filter(([, { carrier, guard }]) => !(carrier === 'udp' && guard))
  .map(([names, settings]) => [names.filter(Boolean).join(', '), settings]);

function expectExactAndCompressed(pair, state = 'up') {
  expect(pair.exchange(...FIRST)).toEqual(inHex(FIRST));
  for (const { peers, totals } of pair.statuses) {
    expect(peers[0].state).toBe(state);
    expect(Object.entries(totals.drops).filter(([, count]) => count > 0)).toEqual([]);
    expect(totals.sent.uncompressedPackets).toBe(0);
    expect(totals.headerBytesOut).toBeLessThan(0.7 * totals.headerBytesIn);
  }
}

describeRelease("the release's link and today's", () => {
  describe.each(MATRIX)('%s', (_, settings) => {
    test('deliver every packet, nothing wrong under loss, and every packet after it', async () => {
      const pair = await Pair.open([release, today], settings);
      expectExactAndCompressed(pair);

      pair.loses = () => pair.random.chance(0.2);
      pair.exchange(...SECOND).forEach((arrived, from) => {
        const sent = inHex(SECOND)[from];
        expect(arrived).toEqual(sent.filter((packet) => arrived.includes(packet)));
        expect(arrived.length).toBeGreaterThan(0.5 * sent.length);
      });
      pair.loses = () => false;
      expect(pair.exchange(...THIRD)).toEqual(inHex(THIRD));
    });

    test('carry on when one end is upgraded, and when it is put back', async () => {
      const pair = await Pair.open([release, release], settings);
      pair.exchange(...FIRST);
      for (const [build, part] of [
        [today, SECOND],
        [release, THIRD],
      ]) {
        await pair.start(1, build, settings);
        pair.run(1000);
        expect(pair.exchange(...part)).toEqual(inHex(part));
      }
    });

    test('deliver every packet without negotiation', async () => {
      const fixed = { ...settings, negotiate: false, rohc: { mode: 'o' } };
      expectExactAndCompressed(await Pair.open([release, today], fixed), 'fixed');
    });
  });

  test.each([
    ['the guard', { guard: true }],
    ['a small MTU', { mtu: 300 }],
    ['mode u', { rohc: { mode: 'u' } }],
    ['mode o and small CIDs', { rohc: { mode: 'o', cid: 'small' } }],
    ['fewer profiles and CIDs', { rohc: { profiles: [0, 1, 2, 4, 6], maxCid: 7 } }],
    ["rohc-lib's dialect", { rohc: { dialect: 'rohc-lib' } }],
  ])('agree as two releases do when only one end wants %s', async (_, wish) => {
    const agreed = ({ statuses }) =>
      statuses.map(({ peers: [{ sending, receiving }] }) => ({ sending, receiving }));
    const expected = agreed(await Pair.open([release, release], wish, {}));
    for (const builds of [
      [release, today],
      [today, release],
    ]) {
      const pair = await Pair.open(builds, wish, {});
      expect(agreed(pair)).toMatchObject(expected);
      expectExactAndCompressed(pair);
    }
  });

  test('deliver every packet with ROHCv2', async () => {
    expectExactAndCompressed(await Pair.open([release, today], { rohc: { profiles: 'v2' } }));
  });
});
