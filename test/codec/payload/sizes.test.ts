// The benchmark's sizes, which do not depend on the machine.
import { expect, test, vi } from 'vitest';
import {
  geometricMean,
  o2scStreams,
  readFolder,
  replay,
  savingOf,
} from '../../../bench/payload.ts';
import { describeNeeding, sharedFiles } from '../../support/needs.ts';

// The benchmark imports the built files, from which constant enums are gone.
vi.mock('../../../dist/packet/packet.js', () => import('../../../src/packet/packet.ts'));
vi.mock(
  '../../../dist/codec/payload/index.js',
  () => import('../../../src/codec/payload/index.ts'),
);

test('the four O2SC streams shrink by 80% on average', () => {
  const savings = Object.values(o2scStreams(1000)).map((stream) =>
    savingOf(stream, 100, 'learned'),
  );
  expect(savings.reduce((a, b) => a + b) / 4).toBeGreaterThan(0.8);
});

describeNeeding([sharedFiles], 'telemetry at a round trip of 100 ms', () => {
  test.each([
    ['learned', 0.38],
    ['deflate', 0.5],
  ])(
    'takes with %s at most %f of its IP bytes, and no file of 100 packets grows by a hundredth',
    (coder, target) => {
      const shares = readFolder('telemetry').map(([name, traffic]) => {
        const { share } = replay(traffic, 100, coder);
        if (traffic.length >= 100)
          expect(share / replay(traffic, 100).share, name).toBeLessThan(1.01);
        return share;
      });
      expect(geometricMean(shares)).toBeLessThan(target);
    },
  );
});
