// Unpacks Zstandard (RFC 8878) with the reference decoder. That is handed one block at a time, which
// bounds what a step can produce, and lets a window be refused before it is allocated.
//
//   frame:  magic(4) descriptor(1) window(0-1) dictionary(0-4) size(0-8) blocks checksum(0-4)
//   block:  size(21 bits) type(2) last(1), little-endian; contents
import { ZSTDDecoder } from 'zstddec/stream';
import { Failure } from '../../errors.ts';
import { BadPacking, ByteSource } from './source.ts';

const MAGIC = Buffer.of(0x28, 0xb5, 0x2f, 0xfd);

const SINGLE_SEGMENT = 0x20;
const HAS_CHECKSUM = 0x04;
const RUN_LENGTH_BLOCK = 1;

/** Levels up to 19 need 8 MiB; only --ultra and --long go past this. */
const MAX_WINDOW_MIB = 32;

export async function* unpack(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const decoder = new ZSTDDecoder();
  await decoder.init();
  const given: Uint8Array[] = [];
  const output = decoder.decodeStreaming(
    (function* () {
      while (given.length > 0) yield given.pop()!;
    })(),
  );
  // The library hides the decoder's errors, and offers it the same bytes again. So a piece was good
  // if the next one is taken.
  const decode = (piece: Uint8Array): Uint8Array => {
    given.push(piece);
    const bytes = output.next().value as Uint8Array;
    if (given.length > 0) throw new BadPacking('a block does not decode, or fails its checksum');
    return bytes;
  };

  const source = new ByteSource(chunks);
  decode(MAGIC);
  while (await source.nextFrame(MAGIC.readUInt32LE())) {
    for await (const piece of piecesOfFrame(source)) yield decode(piece);
    decode(MAGIC);
  }
}

async function* piecesOfFrame(source: ByteSource): AsyncGenerator<Uint8Array> {
  const [descriptor] = await source.read(1);
  const single = (descriptor & SINGLE_SEGMENT) !== 0;
  const sizeLength = [Number(single), 2, 4, 8][descriptor >> 6];
  const header = await source.read(Number(!single) + [0, 1, 2, 4][descriptor & 3] + sizeLength);
  const window = single
    ? header.subarray(-sizeLength).reduceRight((size, byte) => size * 256 + byte, 0)
    : 2 ** (7 + (header[0] >> 3)) * (8 + (header[0] & 7));
  if (window > MAX_WINDOW_MIB * 2 ** 20) {
    throw new Failure(`its zstd window is over ${MAX_WINDOW_MIB} MiB`, {
      fix: 'pipe it in through "zstd -dc --long=31"',
    });
  }
  yield Uint8Array.of(descriptor, ...header);

  for (let isLast = false; !isLast;) {
    const start = await source.read(3);
    const bits = start.readUIntLE(0, 3);
    isLast = (bits & 1) === 1;
    const length = ((bits >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : bits >> 3;
    yield Buffer.concat([start, await source.read(length)]);
  }
  if (descriptor & HAS_CHECKSUM) yield await source.read(4);
}
