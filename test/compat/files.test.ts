// What the release shipped or wrote must open today, and mean the same.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LinkType } from '../../src/capture/frame.ts';
import { readKeyFile } from '../../src/config/key.ts';
import { loadConfig, parseConfig } from '../../src/config/load.ts';
import { pcapOf, readIpPackets } from '../support/captures.ts';
import { scratchFolder } from '../support/cli.ts';
import { toHex } from '../support/packets.ts';
import { describeRelease, expectKept, fieldsOf, mixedTraffic, release, today } from './builds.ts';
import { Pair } from './pair.ts';

const PACKETS = mixedTraffic(40);

function captureFile(...content) {
  const file = join(scratchFolder(), 'capture.pcap');
  writeFileSync(file, pcapOf(...content));
  return file;
}

async function expectRestored(build, file, ...flags) {
  const restored = join(scratchFolder(), 'restored.pcap');
  const summary = await build.run('decompress', file, restored, '--json', ...flags);
  expect(readIpPackets(restored).map(toHex)).toEqual(PACKETS.map(toHex));
  return JSON.parse(summary);
}

describeRelease("the release's files", () => {
  test('its sample configurations, and what `check` printed of them, mean the same', async () => {
    const [before, { formatConfig }] = await Promise.all(
      ['config/load.js', 'config/print.js'].map((path) => release.load(path)),
    );
    const folder = join(release.root, 'config');
    const samples = readdirSync(folder).filter((name) => name.endsWith('.yaml'));
    expect(samples.length).toBeGreaterThan(0);
    for (const file of samples.map((name) => join(folder, name))) {
      const { config } = before.loadConfig(file);
      // No sample sets the idle timeout, whose default now follows how scarce CIDs are.
      const rohc = { ...config.rohc };
      delete rohc.idle_timeout_ms;
      expect(loadConfig(file).config).toMatchObject({ ...config, rohc });
      expect(parseConfig(formatConfig(config), file).config).toMatchObject(config);
    }
  });

  test('a key from `genkey` is read as the same key', async () => {
    const file = join(scratchFolder(), 'key');
    await release.run('genkey', file);
    const before = await release.load('config/key.js');
    expect(toHex(readKeyFile(file))).toBe(toHex(before.readKeyFile(file)));
  });

  test.each(['--mode u', '--mode r --cid large', '--mode o --profiles v2', '--dialect rohc-lib'])(
    'a capture from `compress %s` is restored without flags',
    async (flags) => {
      const compressed = join(scratchFolder(), 'rohc.pcap');
      await release.run('compress', captureFile(PACKETS), compressed, ...flags.split(' '));
      await expectRestored(today, compressed);
    },
  );

  test("the release restores today's captures, and `decompress --json` has its fields", async () => {
    const compressed = join(scratchFolder(), 'rohc.pcap');
    await today.run('compress', captureFile(PACKETS), compressed);
    await expectKept(async (build) => fieldsOf(await expectRestored(build, compressed)));
  });

  test('a capture of its link, with guard, bundles, key and segments, is restored', async () => {
    const settings = { guard: true, bundleMs: 20, key: new Uint8Array(32), mtu: 576 };
    const pair = await Pair.open([release, release], settings);
    pair.exchange(PACKETS, []);
    await expectRestored(today, captureFile(pair.frames, LinkType.Ethernet));
  });
});
