import { describe, expect, test } from 'vitest';
import { Random } from '../../../../src/lab/random.ts';
import { NO_FAULTS, Pair } from '../../../support/pair.ts';
import { STACKS, wanderingFlow } from './wandering.ts';

const SEEDS = Number(process.env.SEEDS ?? 8);
const PACKETS = 400;

/** Runs `check(pair, nextPacket, random)` for each seed, with two flows between the same hosts. */
function forEachSeed(stack, options, check) {
  for (let seed = 1; seed <= SEEDS; seed++) {
    const random = new Random(seed, stack.length);
    const cid = seed % 2 ? 'small' : 'large';
    const pair = new Pair({ cid, dialect: seed % 4 === 0 ? 'rohc-lib' : 'rfc', ...options });
    const rate = [0.03, 0.15, 0.5][seed % 3];
    const flows = [40000, 40002].map((port) => wanderingFlow(stack, random, rate, port));
    let sent = 0;
    check(pair, () => flows[Number(++sent > PACKETS / 2 && random.chance(0.5))](), random);
    expect({ seed, ...pair.faults }).toEqual({ seed, ...NO_FAULTS });
  }
}

describe.each(Object.keys(STACKS))('TCP over %s, with every field wandering', (stack) => {
  test.each(['u', 'o'])('is exact in mode %s if no two packets in a row are lost', (mode) => {
    forEachSeed(stack, { mode }, (pair, nextPacket, random) => {
      for (let i = 0; i < PACKETS; i++) {
        // The second flow begins half-way; a flow's losses must be apart, not just the link's.
        pair.send(nextPacket(), { lost: i < PACKETS / 2 - 4 && i % 2 === 1 && random.chance(0.3) });
      }
    });
  });

  test('is exact in mode r under any loss and feedback delay', () => {
    forEachSeed(stack, { mode: 'r' }, (pair, nextPacket, random) => {
      let burst = 0;
      for (let i = 0; i < PACKETS; i++) {
        if (random.chance(0.02)) pair.feedbackLag = random.between(0, 1) * random.between(0, 30);
        if (burst === 0 && random.chance(0.04)) burst = random.between(1, 40);
        const lost = burst > 0 ? burst-- > 0 : random.chance(0.15);
        pair.send(nextPacket(), { lost, feedbackLost: random.chance(0.2) });
      }
    });
  });

  test('recovers from damaged, cut and arbitrary packets', () => {
    forEachSeed(stack, { mode: 'r' }, (pair, nextPacket, random) => {
      for (let i = 0; i < PACKETS; i++) {
        const rohc = pair.compress(nextPacket());
        pair.decompress(random.chance(0.3) ? damaged(rohc, random) : rohc);
        pair.compressor.receiveFeedback(pair.takeFeedback(), (pair.nowMs += 20));
      }
      const { drops } = pair.decompressor.stats;
      expect(drops.malformed + drops.crc_mismatch).toBeGreaterThan(0);
      // Damage that passed a CRC may last, but not into a later flow on the same CID.
      pair.nowMs += 120_000;
      pair.sendRange(wanderingFlow(stack, random, 0.1), 0, 20);
    });
  });
});

function damaged(rohc, random) {
  const kind = random.between(0, 2);
  if (kind === 0) return rohc.subarray(0, random.between(0, rohc.length));
  const at = random.between(0, Math.min(rohc.length - 1, 60));
  if (kind === 1) rohc[at] ^= 1 << random.between(0, 7);
  else random.fill(rohc, at);
  return rohc;
}
