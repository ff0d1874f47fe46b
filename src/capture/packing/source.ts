// What the readers of compressed files have in common.

/** Either error comes after the last good byte. */
export type Unpack = (chunks: AsyncIterable<Uint8Array>) => AsyncGenerator<Uint8Array>;

export class BadPacking extends Error {}
export class EndedEarly extends Error {}

/** zstd and LZ4 share these 16 magic numbers, for frames that hold no data (RFC 8878 §3.1.2). */
const SKIPPABLE = 0x184d2a50;

function isSkippable(magic: number): boolean {
  return (magic & ~0xf) === SKIPPABLE;
}

/** Hands out chunks of any size as pieces of the sizes that a format asks for. */
export class ByteSource {
  private readonly chunks: AsyncIterator<Uint8Array>;
  private chunk: Uint8Array = new Uint8Array(0);

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  async read(length: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(length);
    for (let at = 0; at < length;) {
      const piece = await this.readSome(length - at);
      bytes.set(piece, at);
      at += piece.length;
    }
    return bytes;
  }

  /** Reads the magic number of the next frame that holds data. False at the end of the file. */
  async nextFrame(expected: number): Promise<boolean> {
    while (await this.hasMore()) {
      const magic = (await this.read(4)).readUInt32LE();
      if (magic === expected) return true;
      if (!isSkippable(magic)) throw new BadPacking('a frame has an unknown magic number');
      let left = (await this.read(4)).readUInt32LE();
      while (left > 0) left -= (await this.readSome(left)).length;
    }
    return false;
  }

  private async readSome(most: number): Promise<Uint8Array> {
    if (!(await this.hasMore())) throw new EndedEarly();
    const piece = this.chunk.subarray(0, most);
    this.chunk = this.chunk.subarray(piece.length);
    return piece;
  }

  private async hasMore(): Promise<boolean> {
    while (this.chunk.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return false;
      this.chunk = next.value;
    }
    return true;
  }
}
