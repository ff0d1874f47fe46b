import { describe, expect, test } from 'vitest';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { TRAFFIC_KINDS } from '../../src/lab/traffic/spec.ts';
import { pcapOf } from '../support/captures.ts';
import { describeNeeding, program } from '../support/needs.ts';
import { tsharkFields } from '../support/tshark.ts';

const generate = (spec, seed = 1) => [...builtInTraffic({ packets: 1000, ...spec }, seed)];
const steps = (values, modulus) =>
  values.slice(1).map((v, i) => (v - values[i] + modulus) % modulus);

function rtpOf(kind) {
  return generate({ kind }).map(({ atMs, bytes }) => ({
    atMs,
    marker: bytes[29] >= 0x80,
    sequence: bytes.readUInt16BE(30),
    timestamp: bytes.readUInt32BE(32),
  }));
}

describe('built-in traffic', () => {
  test("has the testbed's flow: 64 bytes of UDP with TOS 0x28, five times a second", () => {
    const packets = generate({ kind: 'testbed', ipId: 'constant', packets: 3 });
    expect(packets.map(({ atMs }) => atMs)).toEqual([0, 200, 400]);
    expect(packets[2].bytes.toString('hex', 0, 26)).toBe(
      '4528005c000040004011b6ffc0a8010cc0a8010d1389138a0048',
    );
  });

  test.each([
    ['constant', 0, 0],
    ['rising', 1, 1],
    ['jumping', 1, 50],
  ])('moves a %s IP-ID by %d to %d', (ipId, least, most) => {
    const ids = generate({ kind: 'testbed', ipId }).map(({ bytes }) => bytes.readUInt16BE(4));
    const moves = steps(ids, 2 ** 16);
    expect([Math.min(...moves), Math.max(...moves)]).toEqual([least, most]);
  });

  test('marks the packet after a pause in speech, whose timestamp has run on', () => {
    const packets = rtpOf('voice');
    const ticks = steps(
      packets.map(({ timestamp }) => timestamp),
      2 ** 32,
    );
    expect(ticks).toEqual(
      steps(
        packets.map(({ atMs }) => 8 * atMs),
        2 ** 32,
      ),
    );
    expect(packets.slice(1).map(({ marker }) => marker)).toEqual(ticks.map((tick) => tick > 160));
    expect(ticks.filter((tick) => tick > 160).length).toBeGreaterThan(10);
    expect(
      new Set(
        steps(
          packets.map(({ sequence }) => sequence),
          2 ** 16,
        ),
      ),
    ).toEqual(new Set([1]));
  });

  test('gives the packets of a picture one timestamp, and marks the last', () => {
    const packets = rtpOf('video');
    const ticks = steps(
      packets.map(({ timestamp }) => timestamp),
      2 ** 32,
    );
    expect(ticks).toEqual(packets.slice(0, -1).map(({ marker }) => (marker ? 3600 : 0)));
    expect(ticks).toContain(0);
  });

  test('merges flows in order of time', () => {
    const packets = generate({ kind: 'voice', flows: 7 });
    const times = packets.map(({ atMs }) => atMs);
    expect(times).toEqual(times.toSorted((a, b) => a - b));
    expect(new Set(packets.map(({ bytes }) => bytes.readUInt16BE(20))).size).toBe(7);
  });

  test.each(TRAFFIC_KINDS)('of kind %s depends on the seed alone', (kind) => {
    const spec = { kind, packets: 20 };
    expect(generate(spec)).toEqual(generate(spec));
    expect(generate(spec, 2)).not.toEqual(generate(spec));
  });
});

describeNeeding([program('tshark')], 'built-in traffic as tshark reads it', () => {
  const captureOf = (specs) => pcapOf(specs.flatMap((s) => generate(s)).map(({ bytes }) => bytes));

  test('has valid checksums, over IPv4 and IPv6', () => {
    const specs = TRAFFIC_KINDS.flatMap((kind) =>
      [4, 6].map((ipVersion) => ({ kind, ipVersion, packets: 100 })),
    );
    const layers = ['ip', 'udp', 'tcp'];
    const rows = tsharkFields(
      captureOf(specs),
      layers.map((layer) => `${layer}.checksum.status`),
      ...layers.flatMap((layer) => ['-o', `${layer}.check_checksum:TRUE`]),
    );
    expect(rows).toHaveLength(1200);
    expect(new Set(rows.map(String))).toEqual(new Set(['1,1,', ',1,', '1,,1', ',,1']));
  });

  test('has TCP with timestamps, segments sent again, SACKs and no gaps', () => {
    const rows = tsharkFields(captureOf([{ kind: 'tcp' }, { kind: 'tcp-acks', ipVersion: 6 }]), [
      'tcp.options.timestamp.tsval',
      'tcp.analysis.lost_segment',
      'tcp.analysis.retransmission',
      'tcp.options.sack_le',
    ]);
    const [timestamps, gaps, repeats, sacks] = [0, 1, 2, 3].map(
      (column) => rows.filter((row) => row[column]).length,
    );
    expect([timestamps, gaps]).toEqual([2000, 0]);
    expect(Math.min(repeats, sacks)).toBeGreaterThan(0);
  });
});
