// The release and today's code, behind one face, and ways to say that one has all of the other.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, expect } from 'vitest';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { describeNeeding, projectRoot } from '../support/needs.ts';
import { ipv4, payload, raw, udp } from '../support/packets.ts';
import { buildRelease, releaseHistory } from '../support/release.ts';

class Build {
  root = projectRoot;

  /** `path` is below `dist`. */
  load(path) {
    return import(pathToFileURL(join(this.root, 'dist', path)).href);
  }

  get cli() {
    return join(this.root, 'dist', 'cli', 'main.js');
  }

  /** Resolves to the standard output; fails unless the status is 0. */
  async run(...args) {
    const options = { maxBuffer: Infinity };
    return (await promisify(execFile)(process.execPath, [this.cli, ...args], options)).stdout;
  }
}

export const today = new Build();
/** Usable within the tests of `describeRelease`. */
export const release = new Build();

export function describeRelease(name, body, needs = []) {
  describeNeeding([releaseHistory, ...needs], name, () => {
    beforeAll(async () => {
      release.root = join(await buildRelease(), '..');
    });
    body();
  });
}

/** `factsOf` gives a build's facts as strings. Today's may have more than the release's, but no fewer. */
export async function expectKept(factsOf) {
  const [before, now] = await Promise.all([release, today].map(factsOf));
  expectAllAmong(before, now);
}

export function expectAllAmong(before, now) {
  const kept = new Set(now);
  expect(before.length).toBeGreaterThan(0);
  expect([...new Set(before)].filter((fact) => !kept.has(fact))).toEqual([]);
}

/** Each field's path and type, such as ".peers[].sent.packets: number". */
export function fieldsOf(value, path = '') {
  if (value === null || typeof value !== 'object') return [`${path}: ${typeof value}`];
  const stepTo = (key) => (Array.isArray(value) ? '[]' : `.${key}`);
  const inner = Object.entries(value).flatMap(([key, item]) => fieldsOf(item, path + stepTo(key)));
  return [`${path}: object`, ...inner];
}

/** Flows for the RTP, UDP, TCP and IP profiles, taking turns, with packets of up to 1500 bytes. */
export function mixedTraffic(rounds, seed = 1) {
  const specs = [
    { kind: 'voice', flows: 2 },
    { kind: 'g729', ipVersion: 6 },
    { kind: 'testbed', ipId: 'jumping' },
    { kind: 'tcp' },
    { kind: 'tcp-acks', ipVersion: 6 },
  ];
  const flows = specs.map((spec) => [...builtInTraffic({ ...spec, packets: rounds }, seed)]);
  const long = udp({ sourcePort: 9, destinationPort: 9 }, payload(1472));
  return Array.from({ length: rounds }, (_, id) => [
    ...flows.map((flow) => flow[id].bytes),
    ipv4({ id }, id % 10 === 9 ? long : raw(253, payload(30, id))),
  ]).flat();
}
