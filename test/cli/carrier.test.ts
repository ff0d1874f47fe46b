import { expect, test } from 'vitest';
import { parseConfig } from '../../src/config/load.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { pcapOf } from '../support/captures.ts';
import { rohcd } from '../support/cli.ts';

const jsonOf = async (args, options) =>
  JSON.parse((await rohcd([...args, '--json'], options)).stdout);

test('analyze and simulate charge the UDP carrier its headers and its guard', async () => {
  const call = [...builtInTraffic({ kind: 'g729', packets: 500 }, 1)].map(({ bytes }) => bytes);
  const [analysis, simulation] = await Promise.all([
    jsonOf(['analyze', '-', '--carrier', 'udp'], { input: pcapOf(call) }),
    jsonOf(['simulate', '--carrier', 'udp', '--traffic', 'g729', '--packets', '500']),
  ]);
  const { wireBytes, contentBytes } = analysis.unbundled;
  expect([analysis.plainWireBytes, simulation.mean.plainWireBytes]).toEqual([30_000, 30_000]);
  expect(wireBytes - contentBytes).toBeGreaterThanOrEqual(28 * 500);
  expect(contentBytes).toBeGreaterThan((20 + 1 + 5) * 500);
  const { mean } = simulation;
  const payloadBytes = 500 * 60 - mean.headerBytesIn;
  expect(mean.wireBytes).toBe(500 * (28 + 5) + payloadBytes + mean.headerBytesOut);
  expect(parseConfig(analysis.config, 'suggested').config.link.carrier).toBe('udp');
});

test('an MTU that leaves the UDP carrier too little is refused', async () => {
  const { status, stderr } = await rohcd(['simulate', '--carrier', 'udp', '--mtu', '91']);
  expect([status, stderr]).toEqual([2, expect.stringContaining('at least 92')]);
});
