import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { draftConfig } from '../../src/config/draft.ts';
import { parseConfig } from '../../src/config/load.ts';
import { rohcd, scratchFolder } from '../support/cli.ts';

const MAC = '02:00:00:00:00:02';
const settingsOf = (text) => parseConfig(text, 'a.yaml').config;

test('rohcd init writes a file once, and warns of an interface that is not there', async () => {
  const file = join(scratchFolder(), 'new', 'a.yaml');
  const args = ['init', file, '-i', 'absent0', '--address', '10.0.0.1/24', '--peer', MAC];
  expect(await rohcd(args)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(`rohcd run --config ${file}`),
    stderr: expect.stringContaining('there is no "absent0"'),
  });
  expect(settingsOf(readFileSync(file, 'utf8')).peers).toEqual([{ mac: MAC, routes: [] }]);
  expect(await rohcd(args)).toMatchObject({ status: 1, stderr: expect.stringMatching(/exists/) });
  expect(await rohcd(['init'])).toMatchObject({ status: 2, stdout: '' });
});

test.each([
  [{}, { discovery: { enabled: true }, peers: [] }],
  [
    { peer: '192.0.2.2', carrier: 'udp' },
    { link: { carrier: 'udp' }, peers: [{ address: '192.0.2.2' }] },
  ],
  [
    { peer: MAC, address: '10.0.0.1/24,fd00::1/64', routes: '192.168.2.0/24', tunnel: 'null' },
    {
      tunnel: { name: 'null' },
      peers: [{ routes: ['10.0.0.0/24', 'fd00::/64', '192.168.2.0/24'] }],
    },
  ],
])('the draft for %j is valid, also with all that it suggests', (choices, expected) => {
  const text = draftConfig({ interface: 'eth0', ...choices });
  expect(settingsOf(text)).toMatchObject(expected);
  const uncommented = text.replace(/^# (?= |\w+:$)/gm, '').replace(/^( +)# (?=\w+: \S+$)/gm, '$1');
  expect(settingsOf(uncommented)).toMatchObject({
    link: { bundle_ms: 5 },
    metrics: { enabled: true },
  });
});

test.each([
  [{ address: '10.0.0.300/24' }, /^tunnel.addresses\[0\]: "10.0.0.300\/24" is not an address/],
  [{ interface: 'eth0\n  guard: true' }, /^link.interface: .* is not an interface name/],
])('the choice %j is refused', (choices, message) => {
  expect(() => draftConfig({ interface: 'eth0', ...choices })).toThrow(message);
});
