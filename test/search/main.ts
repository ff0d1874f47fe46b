// Searches for packets that arrive and are delivered wrongly, or not at all.
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { loadBuild, OWN_BUILD } from './build.ts';
import { runCase, searchExhaustively, setupNames } from './exhaustive.ts';
import { Tally } from './ledger.ts';
import { runEpisode, searchRandomly } from './random.ts';
import { Trace } from './trace.ts';
import { loadCaptures } from './traffic.ts';

const USAGE = `usage: npm run search -- exhaustive|library|link [options]
  --build FOLDER        the build to examine (default: dist)
  --one-way             mode u with toleratedLoss, in place of mode r
  --replay CASE|SEED    run that alone, and tell what led to its first fault
  --lines N             how much to tell (default: 60)
exhaustive:
  --only PATTERN        the setups whose names match
  --every N             every Nth of them (default: 1)
library and link, which are random:
  --arrivals N          when to stop (default: 1e6)
  --seed N              the first seed (default: 1)
  --captures FOLDER     may be repeated (default: ../shared/captures and ../shared/telemetry)
  --forward-delay-ms N  the longest delay of a packet (default: 2000)
  --within-tolerance    with --one-way, lose no more in a row than is tolerated`;

const SHARED = join(OWN_BUILD, '..', '..', 'shared');
const NUMBERS = { lines: 60, every: 1, arrivals: 1e6, seed: 1, 'forward-delay-ms': 2000 };
const FAILURES_SHOWN = 10;

function readArguments() {
  const text = { type: 'string' };
  const options = {
    ...Object.fromEntries(Object.keys(NUMBERS).map((name) => [name, text])),
    ...{ build: text, replay: text, only: text, captures: { ...text, multiple: true } },
    ...{ 'one-way': { type: 'boolean' }, 'within-tolerance': { type: 'boolean' } },
  };
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    for (const [name, fallback] of Object.entries(NUMBERS)) {
      values[name] = Number(values[name] ?? fallback);
      if (!Number.isInteger(values[name]) || values[name] < Math.min(1, fallback - 1)) {
        throw new Error(`--${name} takes a positive whole number`);
      }
    }
    if (/^(exhaustive|library|link)$/.test(positionals.join())) return [positionals[0], values];
  } catch (error) {
    console.error(error.message);
  }
  console.error(USAGE);
  process.exit(2);
}

function exhaustiveSearch(build, flags) {
  const names = [...setupNames(flags['one-way'] ? 'u' : 'r')]
    .filter((name) => new RegExp(flags.only ?? '').test(name))
    .filter((_, index) => index % flags.every === 0);
  return {
    all: () => searchExhaustively(build, names),
    one: (name, trace) => runCase(build, name, trace),
  };
}

function randomSearch(build, flags, through) {
  const folders = flags.captures ?? ['captures', 'telemetry'].map((name) => join(SHARED, name));
  const plan = {
    through,
    captures: loadCaptures(folders),
    oneWay: flags['one-way'],
    withinTolerance: flags['within-tolerance'],
    forwardDelayMs: flags['forward-delay-ms'],
  };
  return {
    all: () => searchRandomly(build, plan, flags.seed, flags.arrivals),
    one: (seed, trace) => runEpisode(build, plan, Number(seed), trace),
  };
}

const figures = ({ sent, arrived, wrong, wrongForExcused, undelivered, excused }) =>
  `${sent} sent, ${arrived} arrived: ${wrong} wrong, ${undelivered} undelivered, ${excused} excused` +
  (wrongForExcused > 0 ? ` (${wrongForExcused} were wrong where a drop had an excuse)` : '');

function replay(search, { replay: name, lines }) {
  const trace = new Trace();
  const { setup, tally } = search.one(name, trace);
  console.log([JSON.stringify(setup), ...trace.lines(lines), figures(tally)].join('\n'));
  return tally;
}

function searchAll(search) {
  const total = new Tally();
  const shown = new Set();
  let [runs, failures] = [0, 0];
  for (const { name, tally } of search.all()) {
    total.add(tally);
    runs++;
    if (tally.faults === 0) continue;
    failures++;
    // One case of a setup is enough.
    const [setup] = String(name).split(':');
    if (shown.size === FAILURES_SHOWN || shown.has(setup)) continue;
    shown.add(setup);
    console.log(`--replay '${name}'  ${figures(tally)}`);
  }
  const seconds = Math.round(process.cpuUsage().user / 1e6);
  console.log(`${failures} of ${runs} runs failed, in ${seconds} s of CPU. ${figures(total)}`);
  if (failures > 0) console.log('For a trace, add one of the --replay flags to the same command.');
  return total;
}

const [kind, flags] = readArguments();
const build = await loadBuild(flags.build);
const search = (kind === 'exhaustive' ? exhaustiveSearch : randomSearch)(build, flags, kind);
const { faults } = flags.replay === undefined ? searchAll(search) : replay(search, flags);
process.exitCode = faults > 0 ? 1 : 0;
