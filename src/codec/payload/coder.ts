// What the protocol asks of a coder, and the digests that show two models to be in step.
import { crc32 } from 'node:zlib';
import { NUMBERS, wrap } from './format.ts';

/** The header codec's output for one packet. A coder need restore no more than `bytes`. */
export interface Message {
  readonly bytes: Uint8Array;
  readonly headerLength: number;
  /** Where the header holds a correct transport checksum, or NO_CHECKSUM. */
  readonly checksumAt: number;
  /** Its place in its history; only differences mean anything. */
  readonly number: number;
  /** How far that is from the state that it is coded against. */
  readonly distance: number;
}

export const NO_CHECKSUM = -1;

/** What has been learned from a history. Only `learn` changes it. */
export interface Model {
  learn(message: Message): void;
  copy(): Model;
  /** Returns the body, which is valid until any model's next call. */
  encode(message: Message): Uint8Array;
  /** Returns undefined if the body is none that `encode` writes, or yields over `limit` octets. */
  decode(body: Uint8Array, number: number, distance: number, limit: number): Message | undefined;
}

export interface Coder {
  createModel(): Model;
  /** The most memory that a model takes once it has learned this much. */
  modelSize(octets: number, messages: number): number;
}

/** About what a message takes in memory besides its octets. */
export const MESSAGE_OVERHEAD = 256;

/**
 * The digest of a state, carried on over one more message. A unit's check is the low bits of this,
 * from the state that it is coded against; so it covers the whole history too.
 */
export function digestAfter(digest: number, { bytes, number }: Message): number {
  return crc32(bytes, (digest ^ wrap(number, NUMBERS)) >>> 0);
}
