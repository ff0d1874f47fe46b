// A quick share of each search; `npm run search` runs them at length. They examine the build.
import { beforeAll, describe, expect, test } from 'vitest';
import { describeNeeding, sharedFiles, sharedPath } from '../support/needs.ts';
import { buildRelease, releaseHistory } from '../support/release.ts';
import { loadBuild } from './build.ts';
import { searchExhaustively, setupNames } from './exhaustive.ts';
import { Tally } from './ledger.ts';
import { searchRandomly } from './random.ts';
import { loadCaptures } from './traffic.ts';

const build = await loadBuild();

/** The totals, and the first few runs that failed, named as `--replay` takes them. */
function outcomeOf(runs) {
  const [total, failed] = [new Tally(), []];
  for (const { name, tally } of runs) {
    total.add(tally);
    if (tally.faults > 0 && failed.length < 5) failed.push(name);
  }
  return { ...total, failed };
}

function expectNoFault(runs, leastArrivals) {
  const { failed, wrong, undelivered, arrived } = outcomeOf(runs);
  expect({ failed, wrong, undelivered }).toEqual({ failed: [], wrong: 0, undelivered: 0 });
  expect(arrived).toBeGreaterThanOrEqual(leastArrivals);
}

const everyNth = (mode, n) => [...setupNames(mode)].filter((_, index) => index % n === 0);

/** Each flow follows one of its own kind on the same CID, after idle expiry or a restart. */
const SUCCESSIONS = [...setupNames('r')].filter((name) =>
  /,1,([\w-]+),\1,0,(61000,A_BB|0,A!BB)$/.test(name),
);

describe('the exhaustive search', () => {
  test('finds no fault where a flow follows its like, in any profile', () => {
    expectNoFault(searchExhaustively(build, SUCCESSIONS), 10_000);
  });

  test('finds no fault in a share of the other setups', () => {
    const short = everyNth('r', 2503).filter((name) => !name.includes('*'));
    expectNoFault(searchExhaustively(build, short), 10_000);
  });

  test('finds no fault on a one-way link', () => {
    expectNoFault(searchExhaustively(build, everyNth('u', 197)), 10_000);
  });
});

describeNeeding([releaseHistory], 'the search of the first release', () => {
  test('finds its wrong and undelivered packets', async () => {
    const release = await loadBuild(await buildRelease());
    const some = SUCCESSIONS.filter((name) => /^r,v1,1,(udp|esp),/.test(name));
    const { wrong, undelivered } = outcomeOf(searchExhaustively(release, some));
    expect(wrong).toBeGreaterThan(0);
    expect(undelivered).toBeGreaterThan(0);
  });
});

describeNeeding([sharedFiles], 'the random search', () => {
  let captures;
  beforeAll(() => {
    captures = loadCaptures([sharedPath('captures'), sharedPath('telemetry')]);
  });

  test.each([
    ['library', 'mode r', false, 120_000],
    ['link', 'mode r', false, 60_000],
    ['library', 'mode u, within the tolerated loss', true, 100_000],
    ['link', 'mode u, within the tolerated loss', true, 50_000],
  ])('finds no fault through the %s in %s', (through, _, oneWay, arrivals) => {
    const plan = { captures, through, oneWay, withinTolerance: oneWay, forwardDelayMs: 2000 };
    expectNoFault(searchRandomly(build, plan, 1, arrivals), arrivals);
  });
});
