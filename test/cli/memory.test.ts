// The limit is a promise of these commands and does not depend on the machine's speed.
import { expect, test } from 'vitest';
import { CaptureCompression } from '../../src/capture/compress.ts';
import { pcapOf, readFrames } from '../support/captures.ts';
import { rohcd, scratchFolder } from '../support/cli.ts';
import { ipv4, payload, u32, udp } from '../support/packets.ts';

const REPORT_PEAK = 'process.on("exit", () => console.error(process.resourceUsage().maxRSS))';

async function measure(args, input) {
  const preload = `--import=data:text/javascript,${encodeURIComponent(REPORT_PEAK)}`;
  const options = { input, cwd: scratchFolder(), env: { ...process.env, NODE_OPTIONS: preload } };
  const { stdout, stderr } = await rohcd([...args, '--json'], options);
  return { ...JSON.parse(stdout), megabytes: (parseInt(stderr) * 1024) / 1e6 };
}

test('decompress restores 20 MB in 1,000 directions within 256 MB', async () => {
  const compression = new CaptureCompression({});
  const packets = Array.from({ length: 14 }, (_, id) => ipv4({ id }, udp({}, payload(1400))));
  for (const frame of readFrames(pcapOf(packets))) compression.take(frame);
  const frames = readFrames(compression.output.finish()).flatMap(({ bytes }) =>
    Array.from({ length: 1000 }, (_, station) => bytes.with(10, station >> 8).with(11, station)),
  );
  const result = await measure(['decompress', '-', 'out'], pcapOf(frames, 1));
  expect(result).toMatchObject({ packets: 14_000, evicted: 0 });
  expect(result.megabytes).toBeLessThan(256);
});

// Flows past the 16,384 that fill every context add only time.
test('analyze takes more flows than there are contexts within 256 MB', async () => {
  const packets = Array.from({ length: 30_000 }, (_, n) => ipv4({ source: u32(n) }, udp({}, [])));
  const result = await measure(['analyze', '-', '--idle-timeout-ms', '86400000'], pcapOf(packets));
  expect(result.packets).toBe(30_000);
  expect(result.megabytes).toBeLessThan(256);
});
