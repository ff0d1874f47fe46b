// Set GUARD_SEEDS for a longer search. That also meets the rare runs that the numbers cannot decide,
// such as a wrap of which one frame arrives.
import { expect, test } from 'vitest';
import { Random } from '../../src/lab/random.ts';
import { CHANNELS, GuardedPath, LOST, NO_FAULTS, ON_TIME } from './guarded-path.ts';
import { seeds } from './segment.ts';

const SEEDS = Number(process.env.GUARD_SEEDS ?? 40);

/** Plays stretches of traffic, parted by bursts of loss, pauses, wraps and restarts. */
function play(seed) {
  const random = new Random(seed, 9);
  const pick = (...choices) => choices[random.between(0, choices.length - 1)];
  const channel = pick(...Object.keys(CHANNELS));
  const path = new GuardedPath(channel, {}, seed);
  // Mode u guesses from arrival times, which reordering changes. Fragments need no guess.
  if (CHANNELS[channel].rohc) path.fields = { fragment: 0x2000 };
  const intervalMs = pick(0.2, 2, 20, 200, 1500);
  const [loss, reorder, duplicate] = [pick(0, 0.02, 0.2), pick(0, 0, 0.02, 0.2), pick(0, 0.1)];
  const longestDelayMs = Math.min(900, intervalMs * pick(4, 30, 300));
  const delayMs = () => longestDelayMs * random.fraction();
  const fate = () => {
    if (random.chance(loss)) return LOST;
    const firstMs = random.chance(reorder) ? delayMs() : 0;
    return random.chance(duplicate) ? [firstMs, delayMs()] : [firstMs];
  };
  let restarted = false;
  let wrapped = false;
  path.send(3, intervalMs, ON_TIME);
  for (let stretch = 0; stretch < 8; stretch++) {
    path.send(pick(1, 5, 30, 200), intervalMs, fate);
    const event = pick('burst', 'burst', 'burst', 'pause', 'wrap', 'restart', 'restart');
    if (event === 'burst') path.send(random.between(2, pick(10, 100, 600)), intervalMs, LOST);
    if (event === 'pause') path.run(pick(100, 2000, 15_000));
    if (event === 'wrap' && !wrapped) {
      wrapped = true;
      path.send(4096 - random.between(0, pick(10, 100, 520)), intervalMs, LOST);
    }
    if (event === 'restart' && CHANNELS[channel].negotiate === false) {
      restarted = true;
      // Nothing can tell a frame of the earlier run, so those are let arrive.
      path.run(reorder + duplicate > 0 ? 2 * longestDelayMs : 0).run(pick(20, 300));
      path.restart(random.between(-20, pick(10, 100, 520)));
    }
  }
  path.send(10, intervalMs, ON_TIME);
  const about = JSON.stringify({ seed, channel, intervalMs, loss, reorder, duplicate, restarted });
  return { path, about, inOrder: reorder + duplicate === 0 && !restarted };
}

test('the guard loses nothing that an ideal one would deliver', { timeout: 3_600_000 }, () => {
  for (const seed of seeds(SEEDS)) {
    const { path, about, inOrder } = play(seed);
    expect.soft(path.faults(), about).toEqual(NO_FAULTS);
    if (inOrder) expect.soft(path.longestHoldMs(), about).toBeLessThanOrEqual(60);
  }
});
