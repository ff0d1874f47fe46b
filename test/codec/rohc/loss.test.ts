// The testbed's table on a few seeds. docs/robustness.md has it on a hundred.
import { describe, expect, test } from 'vitest';
import { EXPERIMENTS } from '../../../src/lab/experiments.ts';
// As built, because it then runs several times as fast.
import { simulate } from '../../../dist/lab/simulation/simulate.js';

const ORDERED = EXPERIMENTS.filter(({ forward }) => !forward.reorder);
const BURSTS = ORDERED.filter(({ forward }) => forward.burstLoss);

const run = ({ forward, reverse, packets }, kind, mode) =>
  simulate(
    { traffic: { kind, packets }, forward, reverse, rohc: { mode, cid: 'small' } },
    { seeds: 2 },
  );

describe.each(['testbed', 'voice'])('the %s flow', (kind) => {
  const outage = { startMs: 30_000, durationMs: 600_000 };
  const harder = [
    ...BURSTS.map((row) => ({
      ...row,
      name: `${row.name} × 175`,
      forward: { ...row.forward, burstLength: 175 },
    })),
    {
      name: 'a 10-minute outage',
      forward: { outages: [outage] },
      reverse: { outages: [outage] },
      packets: 32_000,
    },
  ];

  test.each([...ORDERED, ...harder])('loses and corrupts nothing in mode r: $name', (row) => {
    const { max, perPacket } = run(row, kind, 'r');
    expect(max).toMatchObject({ undelivered: 0, wrong: 0 });
    if (kind !== 'testbed' || harder.includes(row)) return;
    const bytes = perPacket.headerBytesOut + perPacket.feedbackBytes;
    expect(bytes).toBeLessThanOrEqual(row.name === 'clean' ? 3.3 : 4.5);
  });

  test.each(BURSTS)('has a tenth of the faults of rohc-lib in mode o: $name', (row) => {
    const { mean } = run(row, kind, 'o');
    expect(mean.undelivered).toBeLessThanOrEqual(row.rohcLib.undelivered / 10);
    expect(mean.wrong).toBeLessThanOrEqual(row.rohcLib.wrong / 10);
  });
});
