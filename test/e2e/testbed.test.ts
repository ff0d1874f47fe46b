import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readIpPackets } from '../support/captures.ts';
import { rohcd, scratchFolder } from '../support/cli.ts';
import { namespaces } from '../support/lab.ts';
import { describeNeeding } from '../support/needs.ts';

async function testbed(flags, ...more) {
  const { status, stdout, stderr } = await rohcd(['testbed', ...flags.split(' '), ...more]);
  expect(status, stderr).toBe(0);
  return stdout;
}

describeNeeding([namespaces], 'rohcd testbed', () => {
  test('repeats an experiment with real daemons, and saves captures that decode', async () => {
    const folder = scratchFolder();
    const flags = '--experiment loss-50-reverse-delay --packets 300 --runs 2 --speed 100 --json';
    const page = join(scratchFolder(), 'page.html');
    const result = JSON.parse(await testbed(flags, '--captures', folder, '--html', page));
    expect(result.max).toMatchObject({ sent: 300, withheld: 0, undelivered: 0, wrong: 0 });
    expect(Math.abs(result.mean.delivered - 150)).toBeLessThan(50);
    expect(result.confidence95.sent).toBe(0);
    expect(result.perPacket.headerBytesOut).toBeLessThan(28);
    expect(result.perPacket.feedbackBytes).toBeGreaterThan(0);
    expect(readFileSync(page, 'utf8')).toContain('Of 600 packets in 2 runs');

    expect(readdirSync(folder)).toHaveLength(8);
    const [link, tunnel, restored] = ['link', 'tunnel', 'ip'].map((name) =>
      join(folder, `loss-50-reverse-delay-run1-near-${name}.pcap`),
    );
    await rohcd(['decompress', link, restored]);
    const flowIn = async (path) => (await readIpPackets(path)).filter((ip) => ip.length === 92);
    expect(await flowIn(restored)).toHaveLength(300);
    expect(await flowIn(restored)).toEqual(await flowIn(tunnel));
  });

  test('holds ordinary IP to a rate, and names its bridge', async () => {
    // Ten times what the link carries, so that even a stalled sender overloads it.
    const output = await testbed('--plain --traffic g729 --packets 200 --speed 10 --rate-kbps 3');
    expect(output).toMatch(/^Bridge +(built-in, because this kernel has no|the kernel's, with)/);
    expect(output).toMatch(/^Lost on the link +1\d\d /m);
    expect(output).toMatch(/^Arrived but undelivered +0 /m);
  });
});

test.each([
  ['--calls', '--calls needs --rate-kbps'],
  ['--calls --rate-kbps 64 --speed 2', '--calls takes no --speed'],
  ['--plain --guard', 'mutually exclusive'],
])('rohcd testbed refuses %s', async (flags, message) => {
  const result = await rohcd(['testbed', ...flags.split(' ')]);
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});
