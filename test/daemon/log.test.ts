import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Log } from '../../src/daemon/base/log.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function logAt(level) {
  const lines = [];
  const stream = { write: (line) => lines.push(JSON.parse(line)) };
  return { lines, log: new Log({ level, format: 'json' }, stream, 'other') };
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

test.each([
  ['journal', 'auto', /^<4>peer is silent peer="a\\n<0>b" link.mtu=1500\n$/],
  ['journal', 'json', /^<4>\{"level":"warn",.*\}\n$/],
  ['terminal', 'auto', /^\S+Z WARN {2}peer is silent peer="a\\n<0>b" link.mtu=1500\n$/],
  ['other', 'auto', /^\{"level":"warn",.*\}\n$/],
  ['other', 'text', /^\S+Z WARN {2}peer is silent /],
])('a line for the place "%s" in the format "%s"', (place, format, expected) => {
  const write = vi.fn();
  const log = new Log({ level: 'info', format }, { write }, place);
  log.write('warn', 'peer is silent', { peer: 'a\n<0>b', link: { mtu: 1500 }, fix: undefined });
  expect(write.mock.calls).toEqual([[expect.stringMatching(expected)]]);
});
