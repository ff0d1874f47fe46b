// The tables of docs/vj-crtp.md. The targets are those of Knutsson,
// "Evaluation and Implementation of Header Compression Algorithm ECRTP", 2004.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { VjCompressor } from '../../../src/codec/vj/compressor.ts';
import { VjDecompressor } from '../../../src/codec/vj/decompressor.ts';
import { Random } from '../../../src/lab/random.ts';
import { builtInTraffic } from '../../../src/lab/traffic/index.ts';
import { HOSTS, transfer } from '../rohc/tcp/wandering.ts';
import { projectRoot } from '../../support/needs.ts';
import { runOverLink } from '../vj/lossy-link.ts';
import { Pair } from '../vj/pair.ts';
import { interleaved, withValidChecksum } from '../vj/traffic.ts';
import { crtpPair } from './support.ts';

const CHANNELS = [
  { loss: 0.1, delayMs: 15 },
  { loss: 0.1, delayMs: 105 },
  { late: 0.1, delayMs: 15 },
  { late: 0.1, delayMs: 105 },
];

/** For each channel, his percentages of header bytes saved and of packets undelivered. */
const HIS = {
  auto: [79.06, 0.04, 78.97, 0.3, 71.87, 32.15, 72.73, 35.15],
  'ip-id': [80.93, 0.02, 80.96, 0, 73.85, 23.87, 74.28, 28.08],
  all: [67.46, 0, 67.46, 0, 67.46, 0, 67.46, 0],
};

const VOICE = [...builtInTraffic({ kind: 'voice', packets: 25_000, ipId: 'jumping' }, 1)];
const PAGE = readFileSync(join(projectRoot, 'docs/vj-crtp.md'), 'utf8').replace(/ +/g, ' ');

function expectInManual(row) {
  const cells = row.map((cell) => cell.map((x) => (x ? x.toFixed(2) : 0)).join(' / '));
  const text = `| ${cells.join(' | ')} |`;
  expect(PAGE.includes(text), `the manual lacks ${text}`).toBe(true);
}

/** Percentages saved, undelivered and wrong. Feedback counts against the saving. */
function measure(pair, traffic, channel) {
  const { sent, arrived, undelivered, wrong } = runOverLink(pair, traffic, channel, 1);
  const bytes = pair.compressor.stats.headerBytesOut + pair.decompressor.stats.feedbackBytes;
  return [1 - bytes / (40 * sent), undelivered / arrived, wrong / arrived].map((x) => 100 * x);
}

const inHisChannels = (options) =>
  CHANNELS.map((channel) => measure(crtpPair(options), VOICE, channel));

test.each(Object.keys(HIS))('ECRTP with absolute values %s does as well as his', (absolute) => {
  const row = inHisChannels({ absolute });
  row.forEach(([saved, undelivered, wrong], i) => {
    expect(saved).toBeGreaterThanOrEqual(HIS[absolute][2 * i] - 2);
    expect(undelivered).toBeLessThanOrEqual(HIS[absolute][2 * i + 1]);
    expect(wrong).toBe(0);
  });
  expectInManual(row);
});

test('CRTP delivers nothing wrong in his channels', () => {
  const row = inHisChannels({ variant: 'crtp' });
  expect(row.map(([, , wrong]) => wrong)).toEqual([0, 0, 0, 0]);
  expectInManual(row);
});

test.each(['voice', 'testbed', 'tcp'])('the manual has what loss does to %s traffic', (kind) => {
  const random = new Random(1);
  const segments = transfer(random, 0.2, 1, HOSTS['counting IP-ID and no options']);
  const traffic =
    kind === 'tcp'
      ? interleaved(random, [() => withValidChecksum(segments())], 10_000)
      : [...builtInTraffic({ kind, packets: 10_000 }, 1)];
  const vjPair = () => new Pair(new VjCompressor(), new VjDecompressor());
  for (const pairOf of [kind === 'tcp' ? vjPair : () => crtpPair({ variant: 'crtp' }), crtpPair]) {
    const channels = [{ loss: 0.01 }, { burstLoss: 0.1, burstLength: 10 }, { late: 0.1 }];
    expectInManual(
      channels.map((channel) => measure(pairOf(), traffic, { ...channel, delayMs: 105 }).slice(1)),
    );
  }
});
