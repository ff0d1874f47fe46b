// Unpacks gzip so that a file which ends early still gives all that it holds. A piped stream would
// not: on an error it discards what its reader has not yet taken.
import { createGunzip } from 'node:zlib';

/** Deflate expands at most 1032 times, so this bounds what one step can produce to 17 MB. */
const STEP_LENGTH = 16 * 1024;

export function isGzip(start: Uint8Array): boolean {
  return start[0] === 0x1f && start[1] === 0x8b;
}

/** Throws zlib's error, with the code Z_BUF_ERROR for an early end, after the last good byte. */
export async function* gunzip(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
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
    if (failure) throw failure;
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
