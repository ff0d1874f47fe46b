// Knows a compressed file by its first bytes and not by its name, which a pipe does not have.
import { BadPacking, type Unpack } from './source.ts';

interface Packing {
  readonly name: string;
  /** For the first bytes, in hex. */
  readonly magic: RegExp;
  readonly load: () => Promise<{ unpack: Unpack }>;
}

const PACKINGS: readonly Packing[] = [
  { name: 'gzip', magic: /^1f8b/, load: () => import('./gzip.ts') },
  // pzstd begins with a skippable frame.
  { name: 'zstd', magic: /^(28b52ffd|5.2a4d18)/, load: () => import('./zstd.ts') },
  { name: 'LZ4', magic: /^04224d18/, load: () => import('./lz4.ts') },
];

const MAGIC_LENGTH = 4;

/** Passes on a file that is not compressed as it is. */
export async function* unpacked(chunks: AsyncGenerator<Uint8Array>): AsyncGenerator<Uint8Array> {
  let start = Buffer.alloc(0);
  while (start.length < MAGIC_LENGTH) {
    const next = await chunks.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* whole(): AsyncGenerator<Uint8Array> {
    yield start;
    yield* chunks;
  }
  const packing = PACKINGS.find(({ magic }) => magic.test(start.toString('hex', 0, MAGIC_LENGTH)));
  if (!packing) return void (yield* whole());
  const { unpack } = await packing.load();
  try {
    yield* unpack(whole());
  } catch (cause) {
    if (!(cause instanceof BadPacking)) throw cause;
    throw new BadPacking(`its ${packing.name} data is damaged: ${cause.message}`, { cause });
  }
}
