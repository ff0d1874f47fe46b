import { describe, expect, test } from 'vitest';
import { Compressor, Decompressor } from '../../../../src/index.ts';
import { Random } from '../../../../src/lab/random.ts';
import { formatsFor } from '../../../../src/codec/rohc/tcp/formats.ts';
import { NO_FAULTS, Pair, sameBytes } from '../../../support/pair.ts';
import { HOSTS, transfer } from './wandering.ts';

const SEEDS = Number(process.env.SEEDS ?? 12);
const PACKETS = 900;

/** Counts the packets that the fast paths take, or turns them off. */
function watch({ compressor, decompressor }, isOn) {
  const taken = { compress: 0, decompress: 0 };
  for (const [end, method] of [
    [compressor.bulk, 'compress'],
    [decompressor.bulk, 'decompress'],
  ]) {
    const original = end[method].bind(end);
    end[method] = (...args) => {
      const length = isOn ? original(...args) : 0;
      if (length > 0) taken[method]++;
      return length;
    };
  }
  return taken;
}

/** Everything that can be seen of a pair while three transfers cross a link that is bad at times. */
function run(mode, seed, isOn) {
  const random = new Random(seed);
  const cid = seed % 2 ? 'small' : 'large';
  const pair = new Pair({ mode, cid, dialect: seed % 4 === 0 ? 'rohc-lib' : 'rfc' });
  const taken = watch(pair, isOn);
  const rate = [0.02, 0.1, 0.3][seed % 3];
  const hosts = Object.values(HOSTS);
  const flows = [0, 1, 2].map((i) =>
    transfer(random, rate, 40000 + 2 * i, hosts[(seed + (seed >> 1) + i) % hosts.length]),
  );
  // So that large CIDs take two octets.
  if (seed % 4 === 2) {
    for (let port = 0; port < 130; port++) pair.send(transfer(random, 0, port)());
  }
  const seen = [];
  const feedback = [];
  let lag = 0;
  let burst = 0;
  for (let i = 0; i < PACKETS; i++) {
    pair.nowMs += random.chance(0.004) ? random.between(0, 150_000) : 20;
    if (random.chance(0.01)) lag = random.between(0, 1) * random.between(0, 20);
    if (random.chance(0.01)) burst = random.between(1, 2) ** 4;
    const packet = flows[random.between(0, Math.floor((3 * i) / PACKETS))]();
    if (random.chance(0.02))
      packet[random.between(0, Math.min(packet.length, 64) - 1)] ^= 1 << random.between(0, 7);
    const rohc = pair.compress(packet);
    seen.push(rohc.slice());
    if (random.chance(0.01)) rohc[random.between(0, 9)] ^= 1 << random.between(0, 7);
    const arrived = random.chance(0.01) ? rohc.subarray(0, random.between(0, 12)) : rohc;
    if (burst-- <= 0) seen.push(pair.decompress(arrived));
    seen.push(Uint8Array.of(pair.decompressor.feedbackUrgency));
    feedback.push(pair.takeFeedback());
    seen.push(feedback.at(-1));
    while (feedback.length > lag) pair.compressor.receiveFeedback(feedback.shift(), pair.nowMs);
  }
  const { compressor, decompressor } = pair;
  return { seen, taken, totals: [compressor.stats, compressor.flows(), decompressor.stats] };
}

describe('the fast path for bulk TCP', () => {
  test.each(['u', 'o', 'r'])('does what the slow path does in mode %s', (mode) => {
    const taken = { compress: 0, decompress: 0 };
    for (let seed = 1; seed <= SEEDS; seed++) {
      const short = run(mode, seed, true);
      const plain = run(mode, seed, false);
      const first = short.seen.findIndex((bytes, i) => !sameBytes(bytes, plain.seen[i]));
      expect({ seed, bytes: short.seen[first] }).toEqual({ seed, bytes: plain.seen[first] });
      expect(short.totals).toEqual(plain.totals);
      taken.compress += short.taken.compress;
      taken.decompress += short.taken.decompress;
    }
    expect(Math.min(taken.compress, taken.decompress)).toBeGreaterThan((SEEDS * PACKETS) / 10);
  });

  /** Sends a transfer with and without it, and returns the formats that both its ends served. */
  function servedFormats(host, options, { lag = 0, rate, packets, seed }) {
    const [short, plain] = [new Pair(options), new Pair(options)];
    const taken = watch(short, true);
    watch(plain, false);
    short.feedbackLag = plain.feedbackLag = lag;
    const next = transfer(new Random(seed), rate, 40000, host);
    const names = [];
    for (let i = 0; i < packets; i++) {
      const packet = next();
      const before = taken.compress + taken.decompress;
      const [actual, expected] = [short.send(packet), plain.send(packet)];
      if (!sameBytes(actual.rohc, expected.rohc) || !sameBytes(actual.feedback, expected.feedback))
        expect.fail(`packet ${i}`);
      if (taken.compress + taken.decompress < before + 2) continue;
      const { isSequential } = plain.compressor.table.at(0).context.flow.chain.inner;
      names.push(formatsFor(isSequential).ofType(actual.rohc[0])?.name ?? 'co_common');
    }
    expect(short.faults).toEqual(NO_FAULTS);
    return names;
  }

  test.each(Object.keys(HOSTS))('serves every format without a list for %s', (name) => {
    const names = servedFormats(HOSTS[name], { mode: 'o' }, { rate: 0.25, packets: 5000, seed: 1 });
    const family = name.startsWith('counting') ? 'seq' : 'rnd';
    for (let n = 1; n <= 7; n++) expect(names).toContain(`${family}_${n}`);
    expect(names).toContain('co_common');
  });

  test.each(Object.keys(HOSTS))('keeps up with hundreds in flight for %s', (name) => {
    for (const lag of [14, 40, 300]) {
      const terms = { lag, rate: 0.01, packets: 2000, seed: lag };
      expect(servedFormats(HOSTS[name], { mode: 'r' }, terms).length).toBeGreaterThan(500);
    }
  });

  const layouts = ['one array', 'two arrays'].flatMap((arrays) =>
    Object.keys(HOSTS).map((name) => [arrays, name]),
  );

  test.each(layouts)('keeps to its slots in %s for %s', (arrays, name) => {
    const options = { mode: 'o' };
    const ends = { compressor: new Compressor(options), decompressor: new Decompressor(options) };
    const { compressor, decompressor } = ends;
    const taken = watch(ends, true);
    const next = transfer(new Random(1), 0, 40000, HOSTS[name]);
    const arena = new Uint8Array(1000);
    const link = arrays === 'one array' ? arena : new Uint8Array(1000);
    for (let i = 0; i < 40; i++) {
      const packet = next();
      arena.fill(0xee).set(packet, 3);
      const length = compressor.compress(arena, link, i, 3, 3 + packet.length, 300);
      const end = 600 + packet.length;
      expect(decompressor.decompress(link, arena, i, 300, 300 + length, 600, end)).toBe(end - 600);
      expect(arena.slice(600, end)).toEqual(Uint8Array.from(packet));
      expect(arena.slice(3, 3 + packet.length)).toEqual(Uint8Array.from(packet));
      expect([arena[299], arena[599], arena[end]]).toEqual([0xee, 0xee, 0xee]);
    }
    expect(Math.min(taken.compress, taken.decompress)).toBeGreaterThan(20);
  });
});
