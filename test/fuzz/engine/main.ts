// npm run fuzz -- [TARGET] [--seconds N] [--seed N]
import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Campaign } from './campaign.ts';
import { Coverage } from './coverage.ts';
import { formatInput } from './input.ts';

const TARGETS = [
  'decompressor',
  'feedback',
  'compressor',
  'capture',
  'lowpan',
  'tcphc',
  'sfhc',
  'icn',
  'vj',
  'crtp',
  'payload',
  'link',
];
const RESULTS = join(import.meta.dirname, '../../../build/fuzz');

function readArguments() {
  const options = {
    seconds: { type: 'string', default: '60' },
    seed: { type: 'string', default: String(Date.now() % 1e6) },
  };
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const [seconds, seed] = [values.seconds, values.seed].map(Number);
    const isValid = seconds > 0 && Number.isInteger(seed);
    if (isValid && positionals.every((name) => TARGETS.includes(name))) {
      return { names: positionals.length > 0 ? positionals : TARGETS, seconds, seed };
    }
  } catch (error) {
    console.error(error.message);
  }
  console.error(`usage: npm run fuzz -- [${TARGETS.join('|')}] [--seconds N] [--seed N]`);
  process.exit(2);
}

/** Returns whether nothing was found. */
async function fuzz(name, seconds, seed) {
  const coverage = new Coverage();
  const { Random } = await import('../../../src/lab/random.ts');
  const target = await import(`../targets/${name}.ts`);
  coverage.add(coverage.take());
  const campaign = new Campaign(target, coverage, new Random(seed));
  const reached = () => [...coverage.lines(target.SCOPE)].filter(({ hasRun }) => hasRun).length;
  campaign.start();
  const reachedBySeeds = reached();
  const cpuBefore = process.cpuUsage();
  const endMs = performance.now() + 1000 * seconds;
  while (performance.now() < endMs && !campaign.findings.has('hang')) campaign.step();

  const cpuSeconds = Math.round(process.cpuUsage(cpuBefore).user / 1e6);
  const lines = [...coverage.lines(target.SCOPE)];
  console.log(
    `${name}: ${campaign.executions} inputs in ${seconds} s (${cpuSeconds} s of CPU) with seed ${seed}; ` +
      `${reached()} of ${lines.length} lines run (${reachedBySeeds} by the seeds alone)`,
  );
  const unreached = lines.filter(({ hasRun }) => !hasRun);
  save(`${name}-unreached.txt`, unreached.map(({ place, line }) => `${place}:${line}\n`).join(''));
  for (const [index, [kind, { input, error }]] of [...campaign.findings].entries()) {
    const path = save(`${name}-${seed}-${index}.hex`, `# ${kind}\n${formatInput(input)}`);
    console.log(`\n${error.stack}\nThe input is in ${path}`);
  }
  return campaign.findings.size === 0;
}

function save(name, text) {
  mkdirSync(RESULTS, { recursive: true });
  writeFileSync(join(RESULTS, name), text);
  return join(RESULTS, name);
}

/** Coverage is kept for a whole process, so each target needs its own. */
function fuzzApart(name, seconds, seed) {
  const args = [process.argv[1], name, `--seconds=${seconds}`, `--seed=${seed}`];
  return spawnSync(process.execPath, args, { stdio: 'inherit' }).status === 0;
}

const { names, seconds, seed } = readArguments();
const results =
  names.length === 1
    ? [await fuzz(names[0], seconds, seed)]
    : names.map((name) => fuzzApart(name, seconds, seed));
process.exitCode = results.every(Boolean) ? 0 : 1;
