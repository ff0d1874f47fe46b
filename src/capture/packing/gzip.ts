// Unpacks gzip so that a file which ends early still gives all that it holds. A piped stream would
// not: on an error it discards what its reader has not yet taken.
import { createGunzip } from 'node:zlib';
import { errorCode } from '../../errors.ts';
import { BadPacking, EndedEarly } from './source.ts';

/** Deflate expands at most 1032 times, so this bounds what one step can produce to 17 MB. */
const STEP_LENGTH = 16 * 1024;

export async function* unpack(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const stream = createGunzip({ chunkSize: 64 * 1024 });
  const unpacked: Uint8Array[] = [];
  let failure: Error | undefined;
  let wake = (): void => {};
  stream.on('data', (chunk: Uint8Array) => unpacked.push(chunk));
  stream.on('error', (error) => (failure = error));
  stream.on('close', () => wake());

  async function* step(input?: Uint8Array): AsyncGenerator<Uint8Array> {
    if (!stream.closed) {
      await new Promise<void>((resolve) => {
        wake = resolve;
        if (input) stream.write(input, () => resolve());
        else stream.end();
      });
    }
    yield* unpacked.splice(0);
    if (!failure) return;
    throw errorCode(failure) === 'Z_BUF_ERROR' ? new EndedEarly() : new BadPacking(failure.message);
  }

  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += STEP_LENGTH) {
        yield* step(chunk.subarray(at, at + STEP_LENGTH));
      }
    }
    yield* step();
  } finally {
    stream.destroy();
  }
}
