import { describe, expect, test } from 'vitest';
import { MAX_EXPANSION } from '../../../../src/index.ts';
import { Random } from '../../../../src/lab/random.ts';
import { NO_FAULTS, Pair, sameBytes } from '../../../support/pair.ts';
import { MutatingFlow } from './mutating-flow.ts';

const SEEDS = Number(process.env.ROHCD_SEEDS ?? 150);
const seeds = Array.from({ length: SEEDS }, (_, seed) => seed);

function pairFor(seed, mode) {
  const random = new Random(seed, 1);
  const pair = new Pair({
    mode,
    cid: random.chance(0.5) ? 'small' : 'large',
    maxCid: random.chance(0.2) ? random.between(0, 2) : undefined,
    dialect: random.chance(0.15) ? 'rohc-lib' : 'rfc',
    staticIpId: random.chance(0.5),
    rtpPorts: random.chance(0.5) ? [5001] : [],
    timerBasedJitterMs: random.chance(0.3) ? 20 : undefined,
    idleTimeoutMs: random.chance(0.3) ? 500 : undefined,
  });
  pair.feedbackLag = random.chance(0.5) ? 0 : random.between(1, 100);
  return { pair, random };
}

/** One or two flows, with pauses. */
function* packets(seed, pair, count) {
  const random = new Random(seed, 2);
  const flows = [new MutatingFlow(seed), new MutatingFlow(~seed)].slice(0, 1 + (seed % 2));
  let flow = flows[0];
  for (let i = 0; i < count; i++) {
    if (random.chance(0.02)) flow = flows[random.between(0, flows.length - 1)];
    if (random.chance(0.02)) pair.nowMs += random.between(1, 100) * pair.intervalMs;
    yield flow.next();
  }
}

/** Returns a function that says whether the next packet is lost. */
function burstyLoss(random) {
  let losing = false;
  const meanBurst = [1.5, 10, 80][random.between(0, 2)];
  return () => (losing = random.chance(1 / meanBurst) ? !losing : losing);
}

describe('while every header field changes', () => {
  test.each(['u', 'o', 'r'])('mode %s restores every packet on a clean link', (mode) => {
    for (const seed of seeds) {
      const { pair } = pairFor(seed, mode);
      let growth = 0;
      for (const packet of packets(seed, pair, 250)) {
        growth = Math.max(growth, pair.send(packet).rohc.length - packet.length);
      }
      expect({ seed, ...pair.faults }).toEqual({ seed, ...NO_FAULTS });
      expect(growth).toBeLessThanOrEqual(MAX_EXPANSION);
    }
  });

  test('mode r restores every packet that arrives, whatever is lost in either direction', () => {
    for (const seed of seeds) {
      const { pair, random } = pairFor(seed, 'r');
      const [forward, reverse] = [burstyLoss(random), burstyLoss(random)];
      for (const packet of packets(seed, pair, 600)) {
        pair.send(packet, { lost: forward(), feedbackLost: reverse() });
      }
      expect({ seed, ...pair.faults }).toEqual({ seed, ...NO_FAULTS });
    }
  });

  test('mode changes under loss of feedback cost no packet', () => {
    for (const seed of seeds) {
      const { pair, random } = pairFor(seed, 'uor'[seed % 3]);
      const reverse = burstyLoss(random);
      for (const packet of packets(seed, pair, 400)) {
        if (random.chance(0.02)) pair.decompressor.requestMode('uor'[random.between(0, 2)]);
        pair.send(packet, { feedbackLost: reverse() });
      }
      expect({ seed, ...pair.faults }).toEqual({ seed, ...NO_FAULTS });
    }
  });
});

describe('damaged and arbitrary bytes', () => {
  function damaged(random, bytes) {
    const copy = random.chance(0.2)
      ? bytes.slice(0, random.between(0, bytes.length))
      : bytes.slice();
    if (random.chance(0.1)) random.fill(copy);
    for (let i = random.between(0, 3); i > 0; i--) {
      copy[random.between(0, random.chance(0.7) ? 8 : copy.length)] ^= 1 << random.between(0, 7);
    }
    return copy;
  }

  test.each(['u', 'o', 'r'])(
    'make neither end throw in mode %s, and each is accounted for',
    (mode) => {
      for (const seed of seeds.slice(0, SEEDS / 2)) {
        const { pair, random } = pairFor(seed, mode);
        const { stats } = pair.decompressor;
        let delivered = 0;
        for (const packet of packets(seed, pair, 200)) {
          const { rohc, feedback, restored } = pair.send(packet);
          delivered += Number(restored.length > 0);
          delivered += Number(pair.decompress(damaged(random, rohc)).length > 0);
          pair.compressor.receiveFeedback(
            damaged(random, feedback.length ? feedback : rohc),
            pair.nowMs,
          );
        }
        expect(stats.packets).toBe(delivered);
        expect(Object.values(stats.drops).some((count) => count > 0)).toBe(true);
      }
    },
  );

  test('given to the compressor come back as they were', () => {
    for (const seed of seeds) {
      const { pair, random } = pairFor(seed, 'uor'[seed % 3]);
      for (const packet of packets(seed, pair, 150)) {
        const bytes = random.chance(0.5) ? damaged(random, packet) : packet;
        if (!sameBytes(pair.send(bytes).restored, bytes)) expect.fail(`seed ${seed}`);
      }
    }
  });
});
