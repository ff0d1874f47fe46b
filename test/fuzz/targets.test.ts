import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Decompressor } from '../../src/index.ts';
import { Random } from '../../src/lab/random.ts';
import { profileIds } from '../../src/codec/rohc/options.ts';
import { ipv4, payload, udp } from '../support/packets.ts';
import { Pair } from '../support/pair.ts';
import { formatInput, parseInput } from './engine/input.ts';
import { checkMemory } from './engine/memory.ts';
import { mutate, pick } from './engine/mutate.ts';
import * as capture from './targets/capture.ts';
import { Slots, withoutCrcs } from './targets/channel.ts';
import * as compressor from './targets/compressor.ts';
import * as crtp from './targets/crtp.ts';
import * as decompressor from './targets/decompressor.ts';
import * as feedback from './targets/feedback.ts';
import * as icn from './targets/icn.ts';
import * as link from './targets/link.ts';
import * as lowpan from './targets/lowpan.ts';
import * as payloadCodec from './targets/payload.ts';
import * as sfhc from './targets/sfhc.ts';
import * as tcphc from './targets/tcphc.ts';
import * as vj from './targets/vj.ts';

const TARGETS = {
  decompressor,
  feedback,
  compressor,
  capture,
  lowpan,
  tcphc,
  sfhc,
  icn,
  vj,
  crtp,
  payload: payloadCodec,
  link,
};
/** Inputs that the fuzzer has reported, each named after its target and then what it shows. */
const CASES = join(import.meta.dirname, 'cases');

test.each(Object.keys(TARGETS))('the %s target passes some seeds and their mutations', (name) => {
  const target = TARGETS[name];
  const random = new Random(1);
  const seeds = [...target.seeds(random, 15)];
  const mutants = Array.from({ length: 60 }, () =>
    mutate(random, pick(random, seeds), pick(random, seeds)),
  );
  for (const input of [...seeds, ...mutants]) expect(() => target.run(input)).not.toThrow();
  expect(() => checkMemory(target, seeds[0].slice(0, 8))).not.toThrow();
});

test.each(readdirSync(CASES))('%s passes', (file) => {
  const input = parseInput(readFileSync(join(CASES, file), 'utf8'));
  const target = TARGETS[file.split('-')[0]];
  expect(() => target.run(input)).not.toThrow();
  expect(() => checkMemory(target, input)).not.toThrow();
});

describe('the harness', () => {
  test('has seeds for every profile', () => {
    const flows = [...compressor.seeds(new Random(1), 150)].flatMap((seed) =>
      compressor.run(seed).compressor.flows(),
    );
    const all = new Set([...profileIds('v1'), ...profileIds('v2')]);
    expect(new Set(flows.map(({ profile }) => profile))).toEqual(all);
  });

  test.each(['v1', 'v2'])('gets a damaged header of %s past its CRC', (profiles) => {
    withoutCrcs(() => {
      const pair = new Pair({ profiles });
      const packetAt = (id) => ipv4({ id }, udp({}, payload(4)));
      const [{ rohc: ir }] = pair.sendRange(packetAt, 1, 10);
      const compressed = pair.compress(packetAt(10));
      compressed[0] ^= 0x20;
      ir[8] ^= 1;
      expect(pair.decompress(compressed)).toHaveLength(32);
      expect(new Decompressor({ profiles }).decompress(ir, new Uint8Array(99), 0)).toBe(32);
    });
  });

  test('notices a write just outside a slot', () => {
    const slots = new Slots(0).load(Uint8Array.of(1, 2), 4);
    slots.bytes[slots.outEnd] = 1;
    expect(() => slots.result(4)).toThrow('outside its slot');
  });

  test('notices a leak of one small object for each event', () => {
    const leaking = { run: (records) => records.map(() => ({})) };
    expect(() => checkMemory(leaking, Array(20).fill(Uint8Array.of(0)))).toThrow('memory grows');
  });

  test('reads back the inputs that it saves', () => {
    const input = [Uint8Array.of(1, 0xfe), Uint8Array.of(), Uint8Array.of(3)];
    expect(parseInput(`# a comment\n${formatInput(input)}`)).toEqual(input);
  });
});
