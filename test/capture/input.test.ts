import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { constants, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { CaptureInput } from '../../src/capture/input.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { pcapOf } from '../support/captures.ts';
import { scratchFolder } from '../support/cli.ts';
import { describeNeeding, program } from '../support/needs.ts';
import { hex } from '../support/packets.ts';

const RECORD_LENGTH = 16 + 92;
const packets = [...builtInTraffic({ kind: 'testbed', packets: 5000 }, 1)];
const capture = pcapOf(packets.map(({ bytes }) => bytes));
const packed = gzipSync(capture);

async function readPath(path) {
  const input = new CaptureInput(path);
  let frames = 0;
  for await (const batch of input.batches()) frames += batch.length;
  return { frames, truncated: input.truncated };
}

function read(...parts) {
  const path = join(scratchFolder(), 'capture');
  writeFileSync(path, Buffer.concat(parts));
  return readPath(path);
}

describe('a capture file', () => {
  test.each([
    ['plain', [capture]],
    ['gzipped, whatever its name', [packed]],
    ['gzipped in two members', [gzipSync(capture.subarray(0, 99)), gzipSync(capture.subarray(99))]],
    ['gzipped and padded with zeros', [packed, Buffer.alloc(100_000)]],
  ])('is read when %s', async (_, parts) => {
    expect(await read(...parts)).toEqual({ frames: 5000, truncated: false });
  });

  test('that ends within a record gives those before it', async () => {
    expect(await read(capture.subarray(0, -1))).toEqual({ frames: 4999, truncated: true });
  });

  test.each([2000, 16_384, 100_001, -3])(
    'gzipped and cut at %d gives all it holds',
    async (end) => {
      const cut = packed.subarray(0, end);
      const held = gunzipSync(cut, { finishFlush: constants.Z_SYNC_FLUSH }).length;
      const frames = Math.floor((held - 24) / RECORD_LENGTH);
      expect(await read(cut)).toEqual({ frames, truncated: true });
    },
  );

  test('whose gzip check fails is refused', async () => {
    const damaged = read(packed.subarray(0, -8), Buffer.alloc(8));
    await expect(damaged).rejects.toThrow('its gzip data is damaged: incorrect data check');
  });

  test('of a link type that is not read is refused, with its name and a way out', async () => {
    await expect(read(pcapOf([hex('41')], 195))).rejects.toThrow(
      /capture is of link type 195 \(IEEE 802.15.4\), which rohcd does not read; .*tshark/,
    );
  });

  test('that is empty, missing or a folder is refused by name', async () => {
    const folder = scratchFolder();
    await expect(read()).rejects.toThrow('capture is empty');
    await expect(readPath(`${folder}/x`)).rejects.toThrow(`${folder}/x: no such file or directory`);
    await expect(readPath(folder)).rejects.toThrow(`${folder}: illegal operation on a directory`);
  });
});

describeNeeding([program('zstd'), program('lz4')], 'a compressed capture', () => {
  const pack = (line, input = capture) => {
    const [command, ...flags] = line.split(' ');
    return execFileSync(command, ['-qc', ...flags], { input });
  };
  const skippable = hex('502a4d18 02000000 ffff');

  test.each(['zstd', 'zstd -9 --no-check', 'lz4', 'lz4 -B4 -BD -BX'])(
    'is read after %s',
    async (line) => {
      const [first, rest] = [pack(line, capture.subarray(0, 99)), pack(line, capture.subarray(99))];
      expect(await read(first, skippable, rest)).toEqual({ frames: 5000, truncated: false });
    },
  );

  test.each(['zstd', 'lz4 -B4'])('by %s gives its whole blocks if it is cut', async (line) => {
    const whole = pack(line);
    const { frames, truncated } = await read(whole.subarray(0, whole.length * 0.6));
    expect([frames > 2000, frames < 3001, truncated]).toEqual([true, true, true]);
    expect(await read(whole.subarray(0, -2))).toEqual({ frames: 5000, truncated: true });
  });

  test.each(['zstd', 'lz4'])('by %s is refused wherever it is damaged', async (line) => {
    const whole = pack(line);
    for (const at of [12, 1000, whole.length >> 1, whole.length - 20, whole.length - 1]) {
      await expect(read(whole.with(at, whole[at] ^ 0x55))).rejects.toThrow(/damaged|not a pcap/);
    }
    await expect(read(whole, hex('01020304'))).rejects.toThrow('data is damaged');
  });

  test('whose window would not fit the memory is refused, with a way out', async () => {
    await expect(read(pack('zstd --long=27'))).rejects.toThrow(/over 32 MiB; pipe it in/);
  });
});
