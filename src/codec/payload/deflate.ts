// Raw deflate (RFC 1951), with the end of the history as its dictionary.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { type Coder, type Message, type Model, NO_CHECKSUM } from './coder.ts';
import { MAX_MESSAGE } from './format.ts';

/** Deflate's window. zlib indexes all of the dictionary anew for each packet. */
const DICTIONARY = 32768;
/** A fixed block ends in seven zero bits, so most bodies would end in a zero octet. */
const IMPLIED_ZEROS = 2;

/** About what the objects of a history take. */
const MODEL_OVERHEAD = 1024;

const padded = new Uint8Array(MAX_MESSAGE + IMPLIED_ZEROS);

class DeflateModel implements Model {
  /** Never changed in place, so copies share it. */
  constructor(private dictionary = new Uint8Array(0)) {}

  learn({ bytes }: Message): void {
    const added = bytes.subarray(-DICTIONARY);
    const kept = this.dictionary.subarray(
      Math.max(0, this.dictionary.length + added.length - DICTIONARY),
    );
    this.dictionary = new Uint8Array(kept.length + added.length);
    this.dictionary.set(kept);
    this.dictionary.set(added, kept.length);
  }

  copy(): Model {
    return new DeflateModel(this.dictionary);
  }

  encode({ bytes }: Message): Uint8Array {
    const { dictionary } = this;
    const body = deflateRawSync(bytes, { dictionary, level: 9, chunkSize: 2048 });
    let end = body.length;
    while (end > body.length - IMPLIED_ZEROS && body[end - 1] === 0) end--;
    return body.subarray(0, end);
  }

  decode(body: Uint8Array, number: number, distance: number, limit: number): Message | undefined {
    if (body.length > MAX_MESSAGE) return undefined;
    padded.set(body);
    const input = padded.subarray(0, body.length + IMPLIED_ZEROS).fill(0, body.length);
    const options = { dictionary: this.dictionary, maxOutputLength: limit, chunkSize: 2048 };
    try {
      // A copy, or each message would hold on to a whole chunk.
      const bytes = new Uint8Array(inflateRawSync(input, options));
      return { bytes, headerLength: 0, checksumAt: NO_CHECKSUM, number, distance };
    } catch {
      return undefined;
    }
  }
}

export const DEFLATE: Coder = {
  createModel: () => new DeflateModel(),
  modelSize: (octets) => MODEL_OVERHEAD + Math.min(octets, DICTIONARY),
};
