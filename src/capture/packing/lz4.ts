// Unpacks the LZ4 frame format. The library decodes blocks; its reader of frames needs a whole file
// in memory and verifies nothing.
//
//   frame:  magic(4) flags(1) block limit(1) size(0-8) dictionary(0-4) check(1) blocks 0(4) check(0-4)
//   block:  stored(1 bit) length(31), little-endian; contents; check(0-4)
import lz4 from 'lz4js';
import xxhash, { type XXHashAPI } from 'xxhash-wasm';
import { BadPacking, ByteSource } from './source.ts';

const MAGIC = 0x184d2204;

const enum Flag {
  VersionMask = 0xc0,
  Version1 = 0x40,
  BlockChecksums = 0x10,
  ContentSize = 0x08,
  ContentChecksum = 0x04,
  Dictionary = 0x01,
}

const STORED = 2 ** 31;
/** How far back a match can reach, also into earlier blocks. */
const HISTORY = 64 * 1024;
const MAX_BLOCK_LENGTH = 4 * 1024 * 1024;

export async function* unpack(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const hashes = await xxhash();
  const source = new ByteSource(chunks);
  const window = new Uint8Array(HISTORY + MAX_BLOCK_LENGTH);
  while (await source.nextFrame(MAGIC)) yield* unpackFrame(source, window, hashes);
}

async function* unpackFrame(
  source: ByteSource,
  window: Uint8Array,
  hashes: XXHashAPI,
): AsyncGenerator<Uint8Array> {
  const readU32 = async (): Promise<number> => (await source.read(4)).readUInt32LE();
  const verify = async (hash: number): Promise<void> => {
    if ((await readU32()) !== hash >>> 0) throw new BadPacking('a checksum fails');
  };
  const [flags] = await source.read(2);
  if ((flags & (Flag.VersionMask | Flag.Dictionary)) !== Flag.Version1) {
    throw new BadPacking('a frame needs a dictionary, or is of an unknown version');
  }
  await source.read(flags & Flag.ContentSize ? 9 : 1);

  const content = hashes.create32();
  for (let word = await readU32(); word !== 0; word = await readU32()) {
    const length = word % STORED;
    if (length > MAX_BLOCK_LENGTH) throw new BadPacking(`a block claims ${length} bytes`);
    const block = await source.read(length);
    if (flags & Flag.BlockChecksums) await verify(hashes.h32Raw(block));
    let end = HISTORY + length;
    if (word >= STORED) window.set(block, HISTORY);
    else end = lz4.decompressBlock(block, window, 0, length, HISTORY);
    if (!(end <= window.length)) throw new BadPacking('a block does not decode');
    content.update(window.subarray(HISTORY, end));
    for (let at = HISTORY; at < end; at += HISTORY) {
      yield window.slice(at, Math.min(at + HISTORY, end));
    }
    window.copyWithin(0, end - HISTORY, end);
  }
  if (flags & Flag.ContentChecksum) await verify(content.digest());
}
