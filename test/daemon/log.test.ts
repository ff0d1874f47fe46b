import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Log } from '../../src/daemon/log.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function logAt(level) {
  const lines = [];
  return { lines, log: new Log(level, { write: (line) => lines.push(JSON.parse(line)) }) };
}

test('a flood of one message is cut short and summed up, and hides no other', () => {
  const { log, lines } = logAt('info');
  for (let n = 0; n < 10_000; n++) log.write('warn', 'flood', { n });
  log.write('info', 'other');
  expect(lines.map(({ msg }) => msg)).toEqual([...Array(20).fill('flood'), 'other']);

  vi.advanceTimersByTime(60_000);
  log.write('warn', 'flood');
  expect(lines.slice(21)).toMatchObject([
    { level: 'warn', like: 'flood', count: 9980 },
    { msg: 'flood' },
  ]);
});

test('a message below the level leaves neither a line nor a timer', () => {
  const { log, lines } = logAt('warn');
  log.write('info', 'chatter');
  expect([lines.length, vi.getTimerCount()]).toEqual([0, 0]);
});
