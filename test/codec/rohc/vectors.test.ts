import { expect, test } from 'vitest';
import { describeNeeding, sharedFiles } from '../../support/needs.ts';
import { firstDifference, vectorStreams } from '../../support/vectors.ts';

describeNeeding([sharedFiles], 'the streams of other implementations', () => {
  const streams = vectorStreams();

  test('are all here', () => expect(streams.length).toBeGreaterThanOrEqual(441));

  test.each(streams)('$name decodes byte for byte', (stream) => {
    expect(firstDifference(stream)).toBeUndefined();
  });
});
