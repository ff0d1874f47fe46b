// The benchmark. docs/performance.md gives its method and its figures.
import { cpus, release } from 'node:os';
import { parseArgs } from 'node:util';
import { reasonOf } from '../dist/errors.js';
import { delay } from './daemon/delay.ts';
import { idle, memory, soak } from './daemon/footprint.ts';
import { overload } from './daemon/overload.ts';
import { iperf, otherSettings, peakRate } from './daemon/throughput.ts';
import { manyFlows } from './engine/flows.ts';
import { heap } from './engine/heap.ts';
import { manyPeers } from './engine/peers.ts';
import { modes, opening, steadyState } from './engine/speed.ts';
import { chosenTraffic } from './engine/workload.ts';
import { payload } from './payload.ts';
import { check, type Plan, type Section } from './report.ts';

const PARTS: Record<string, Record<string, Section>> = {
  engine: { speed: steadyState, modes, flows: manyFlows, peers: manyPeers, opening, heap },
  daemon: { rate: peakRate, settings: otherSettings, iperf, delay, overload, memory, idle, soak },
  codec: { payload },
};

const USAGE = `Usage: npm run bench -- [PART | SECTION]... [--quick] [--only TRAFFIC] [--soak-minutes N]

${Object.entries(PARTS)
  .map(([part, sections]) => `  ${part}: ${Object.keys(sections).join(' ')}`)
  .join('\n')}`;

function parse(): { sections: Section[]; plan: Plan } {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      quick: { type: 'boolean', default: false },
      only: { type: 'string', default: '' },
      'soak-minutes': { type: 'string' },
    },
  });
  const { quick, only } = values;
  const plan = { quick, only, soakMinutes: Number(values['soak-minutes'] ?? (quick ? 1 : 10)) };
  check(plan.soakMinutes > 0, '--soak-minutes must be a number above 0');
  check(chosenTraffic(plan).length > 0, `no kind of traffic has "${only}" in its name`);
  const names = positionals.length > 0 ? positionals : Object.keys(PARTS);
  return { sections: names.flatMap(sectionsNamed), plan };
}

function sectionsNamed(name: string): Section[] {
  const found = Object.entries(PARTS).flatMap(([part, sections]) =>
    Object.entries(sections).filter(([section]) => name === part || name === section),
  );
  check(found.length > 0, `there is no part or section "${name}"`);
  return found.map(([, section]) => section);
}

function parseOrExit(): ReturnType<typeof parse> {
  try {
    return parse();
  } catch (error) {
    console.error(`${reasonOf(error)}\n\n${USAGE}`);
    process.exit(2);
  }
}

const { sections, plan } = parseOrExit();
console.log(`${cpus().length} × ${cpus()[0].model}, Linux ${release()}, Node ${process.version}`);
console.log('Each figure is a median, ± half the range between the quartiles.');
for (const section of sections) await section(plan);
