import { expect, test } from 'vitest';
import { Random } from '../../../../src/lab/random.ts';
import { NO_FAULTS, Pair } from '../../../support/pair.ts';
import { anyOptions, wanderingFlow } from './wandering.ts';

const SEEDS = 150;
const PACKETS = 300;
const TIMEOUT_MS = 120_000;

/** Runs `check(pair, nextPacket, random)` for each seed, and names the seed that fails. */
function forEachSeed(mode, check) {
  for (let seed = 1; seed <= SEEDS; seed++) {
    const random = new Random(seed, mode.charCodeAt(0));
    const pair = new Pair({ ...anyOptions(random), mode });
    check(pair, wanderingFlow(random), random);
    expect(pair.faults, `seed ${seed}`).toEqual(NO_FAULTS);
  }
}

test.each(['u', 'o'])(
  'mode %s restores any flow if no two packets in a row are lost',
  (mode) => {
    forEachSeed(mode, (pair, nextPacket, random) => {
      const lossRate = random.chance(0.5) ? 0 : 0.2;
      let lost = true;
      for (let n = 0; n < PACKETS; n++) {
        lost = !lost && n > 4 && random.chance(lossRate);
        pair.send(nextPacket(), { lost });
      }
    });
  },
  TIMEOUT_MS,
);

test(
  'mode r restores any flow under any loss and feedback delay',
  () => {
    forEachSeed('r', (pair, nextPacket, random) => {
      pair.feedbackLag = random.chance(0.5) ? 0 : random.between(1, 40);
      const feedbackLoss = random.fraction() / 2;
      const burstChange = 1 / random.between(2, 60);
      let lost = false;
      for (let n = 0; n < PACKETS; n++) {
        if (random.chance(burstChange)) lost = !lost;
        pair.send(nextPacket(), { lost, feedbackLost: random.chance(feedbackLoss) });
      }
    });
  },
  TIMEOUT_MS,
);

function damage(bytes, random) {
  const damaged = bytes.slice(0, random.chance(0.3) ? random.between(0, bytes.length) : undefined);
  if (random.chance(0.2)) random.fill(damaged, random.between(0, 3));
  else damaged[random.between(0, damaged.length)] ^= 1 << random.between(0, 7);
  return damaged;
}

test(
  'damaged and arbitrary bytes are counted or delivered, and the flow recovers',
  () => {
    forEachSeed('o', (pair, nextPacket, random) => {
      const { stats } = pair.decompressor;
      for (let n = 0; n < PACKETS / 3; n++) {
        const { rohc, feedback } = pair.send(nextPacket());
        for (let i = 0; i < 3; i++) pair.decompress(damage(rohc, random));
        pair.compressor.receiveFeedback(damage(feedback, random), pair.nowMs);
      }
      expect(Object.values(stats.drops).reduce((a, b) => a + b)).toBeGreaterThan(0);

      // Damage that passed a CRC lasts until a header with the whole context, as after an idle day.
      pair.nowMs += 100_000_000;
      pair.undelivered = pair.wrong = 0;
      pair.takeFeedback();
      pair.sendRange(nextPacket, 0, 20);
    });
  },
  TIMEOUT_MS,
);

test(
  'damaged IP packets are restored as they are',
  () => {
    forEachSeed('r', (pair, nextPacket, random) => {
      for (let n = 0; n < PACKETS / 3; n++) {
        const packet = random.chance(0.5) ? nextPacket() : damage(nextPacket(), random);
        if (packet.length > 0) pair.send(packet);
      }
    });
  },
  TIMEOUT_MS,
);
