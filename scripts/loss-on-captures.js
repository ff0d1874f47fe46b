// Prints the robustness page's table of real captures under burst loss. Run `npm run build` first.
// usage: node scripts/loss-on-captures.js FOLDER [SEEDS]
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { FrameCounts } from '../dist/capture/conversion.js';
import { CaptureInput } from '../dist/capture/input.js';
import { simulate } from '../dist/lab/simulation/simulate.js';
import { recordedTraffic } from '../dist/lab/traffic/recorded.js';

const [folder, seeds = '10'] = process.argv.slice(2);

const SETUPS = {
  '`--mode u`': { rohc: { mode: 'u' } },
  '`--mode u --guard`': { rohc: { mode: 'u' }, link: { guard: true } },
  '`--mode u --tolerated-loss 32`': { rohc: { mode: 'u', toleratedLoss: 32 } },
  '`--mode u --tolerated-loss 256`': { rohc: { mode: 'u', toleratedLoss: 256 } },
  'The same, `--profiles v2`': { rohc: { mode: 'u', toleratedLoss: 256, profiles: 'v2' } },
  '`--mode o`': { rohc: { mode: 'o' } },
  '`--mode o --guard`': { rohc: { mode: 'o' }, link: { guard: true } },
  '`--mode r`': { rohc: { mode: 'r' } },
};

const captures = [];
for (const name of readdirSync(folder).filter((each) => each.includes('.pcap'))) {
  captures.push(await recordedTraffic(new CaptureInput(join(folder, name)), new FrameCounts()));
}

/** Undelivered and wrong packets in 1000 arrivals, and header bytes for each packet sent. */
function measure(setup, burstLoss) {
  const channels = { forward: { burstLoss, delayMs: 50 }, reverse: { delayMs: 50 } };
  const runs = captures.flatMap(
    (traffic) => simulate({ traffic, ...channels, ...setup }, { seeds: Number(seeds) }).runs,
  );
  const sum = (field) => runs.reduce((total, run) => total + run[field], 0);
  const arrived = sum('delivered') + sum('undelivered') + sum('wrong');
  const share = (field) => (sum(field) ? ((1000 * sum(field)) / arrived).toPrecision(2) : 0);
  return {
    faults: `${Number(share('undelivered'))} / ${Number(share('wrong'))}`,
    bytes: (sum('headerBytesOut') / sum('sent')).toFixed(1),
  };
}

console.log('| Flags | 20% loss | 50% loss | Header bytes at 20% |\n| - | -: | -: | -: |');
for (const [name, setup] of Object.entries(SETUPS)) {
  const [light, heavy] = [measure(setup, 0.2), measure(setup, 0.5)];
  console.log(`| ${name} | ${light.faults} | ${heavy.faults} | ${light.bytes} |`);
}
