// Starting tshark or editcap for each file would take minutes, so the files are merged first.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CaptureInput } from '../../src/capture/input.ts';
import { LINK_LAYERS } from '../../src/capture/layers/table.ts';
import { ipPacketOf } from '../../src/capture/link-layer.ts';
import { readFrames } from '../support/captures.ts';
import { scratchFolder } from '../support/cli.ts';
import { describeNeeding, program, sharedFiles, sharedPath } from '../support/needs.ts';
import { tsharkFields } from '../support/tshark.ts';

/** IP that tshark restores from compressed headers is for `decompress` to find. */
const FOUND_IP = /^((?!rohc|vjc)[^:]+:)*ip(v6)?(:|$)/;

/** For each frame, 1 if it holds IP. A raw record is taken even if it does not. */
async function marksOf(path) {
  const marks = [];
  for await (const batch of new CaptureInput(path).batches()) {
    for (const packet of batch.map(ipPacketOf)) {
      marks.push(typeof packet !== 'string' && [4, 6].includes(packet[0] >> 4) ? 1 : 0);
    }
  }
  return marks.join('');
}

const needs = [sharedFiles, ...['tshark', 'editcap', 'mergecap'].map(program)];

describeNeeding(needs, 'the shared captures whose link types are read', () => {
  const files = readdirSync(sharedPath(), { recursive: true })
    .filter((name) => /\.pcap(ng)?$/.test(name))
    .map((name) => sharedPath(name))
    .map((path) => ({ path, types: [...new Set(readFrames(path).map((f) => f.linkType))] }))
    .filter(({ types }) => types.every((type) => LINK_LAYERS.has(type)));

  function merged(some) {
    const path = join(scratchFolder(), 'merged');
    execFileSync('mergecap', ['-a', '-w', path, ...some.map((file) => file.path)]);
    return path;
  }

  test('have IP in the very frames in which tshark finds it', async () => {
    const quick = ['tcp', 'udp'].flatMap((name) => ['--disable-protocol', name]);
    const theirs = tsharkFields(merged(files), ['frame.protocols'], ...quick);
    expect(files.length).toBeGreaterThan(500);
    for (const { path } of files) {
      const ours = await marksOf(path);
      const marks = theirs.splice(0, ours.length).map(([stack]) => Number(FOUND_IP.test(stack)));
      expect(ours, path).toBe(marks.join(''));
    }
    expect(theirs).toEqual([]);
  });

  // A pcap file has one link type.
  const groups = new Map();
  for (const file of files.filter(({ types }) => types.length === 1)) {
    groups.set(file.types[0], [...(groups.get(file.types[0]) ?? []), file]);
  }

  test.each([...groups])('of link type %d have the same after editcap', async (_, group) => {
    let expected = '';
    for (const { path } of group) expected += await marksOf(path);
    const path = merged(group);
    for (const format of ['pcap', 'nsecpcap', 'modpcap', 'pcapng']) {
      execFileSync('editcap', ['-F', format, path, `${path}.${format}`]);
      expect((await marksOf(`${path}.${format}`)) === expected, format).toBe(true);
    }
  });
});
