import { expect, test } from 'vitest';
import { Diagnosis } from '../../src/daemon/status/diagnosis.ts';

/** Returns a function that shows a diagnosis one peer at a time in seconds, and gives the kinds. */
function observer() {
  const diagnosis = new Diagnosis(0);
  return (seconds, { packets = 0, feedbackBytes = 0, mode = 'r', drops = {}, ...rest } = {}) => {
    const figures = {
      sent: { packets, uncompressedPackets: 0 },
      received: { feedbackBytes },
      drops,
    };
    const peer = {
      name: 'hill',
      state: 'up',
      msSinceHeard: 0,
      sending: { mode },
      ...figures,
      ...rest,
    };
    const problems = diagnosis.examine({ peers: [peer], totals: { drops } }, seconds * 1000);
    return problems.map(({ kind, severity }) => `${severity} ${kind}`).join();
  };
}

test('feedback that stops is a problem after a round trip, until more comes', () => {
  const at = observer();
  expect(at(5, { packets: 1000, feedbackBytes: 50 })).toBe('');
  expect(at(500, { packets: 1100, feedbackBytes: 50 })).toBe('');
  expect(at(505, { packets: 1300, feedbackBytes: 50 })).toBe('');
  expect(at(510, { packets: 1300, feedbackBytes: 50 })).toBe('error no_feedback');
  expect(at(515, { packets: 1400, feedbackBytes: 55 })).toBe('');
});

test('feedback may take longer where the round trip is long', () => {
  const at = observer();
  const looks = [5, 20, 25].map((seconds) => at(seconds, { packets: 20, roundTripMs: 5000 }));
  expect(looks).toEqual(['', '', 'error no_feedback']);
});

test.each([
  ['u', 0, ''],
  ['o', 5, ''],
  ['o', 0, 'error no_feedback'],
])(
  'in mode %s, with %i bytes of feedback ever, the problem is "%s"',
  (mode, feedbackBytes, kinds) => {
    const at = observer();
    const looks = [1, 2, 3].map((n) => at(5 * n, { mode, feedbackBytes, packets: 1000 * n }));
    expect(looks.at(-1)).toBe(kinds);
  },
);

test('a wrong key is blamed until the peer is heard, and not for a later silence', () => {
  const at = observer();
  const drops = { unauthenticated: 3 };
  expect(at(5, { drops, state: 'unanswered', msSinceHeard: undefined })).toBe(
    'error peer_mismatch',
  );
  expect(at(10, { drops })).toBe('');
  expect(at(60, { drops, state: 'silent', msSinceHeard: 50_000 })).toBe('error peer_silent');
});

test('a drop is a warning for half a minute', () => {
  const at = observer();
  const looks = [5, 30, 40].map((seconds) => at(seconds, { drops: { no_route: 1 } }));
  expect(looks).toEqual(['warning dropping', 'warning dropping', '']);
});

test('a discovered peer may go, but not the last one', () => {
  const kinds = observer()(5, { discovered: true, state: 'silent' });
  expect(kinds).toBe('warning peer_silent,error no_peers');
});
