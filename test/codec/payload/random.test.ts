import { expect, test } from 'vitest';
import { runTrial } from './trial.ts';

test.each([
  ['deflate', 60],
  ['learned', 25],
])('%s delivers all that arrives, and nothing wrong, whatever the link does', (coder, trials) => {
  const results = Array.from({ length: trials }, (_, seed) => runTrial(coder, seed, 600));
  for (const [seed, result] of results.entries()) {
    expect({ seed, ...result }).toMatchObject({
      wrong: 0,
      undelivered: 0,
      overPool: 0,
      leaked: 0,
    });
  }
  const total = (name) => results.reduce((sum, result) => sum + result[name], 0);
  expect(total('withHistory')).toBeGreaterThan(200 * trials);
  expect(total('late')).toBeGreaterThan(trials);
  expect(total('orphaned')).toBeGreaterThan(0);
});
