// The type-length-value encoding of NDN packets, and the numbers that RFC 9139 puts in its place.
import { Reader } from '../cursor.ts';

export const enum Type {
  ImplicitDigest = 1,
  ParametersDigest = 2,
  Interest = 5,
  Data = 6,
  Name = 7,
  Generic = 8,
  Nonce = 10,
  InterestLifetime = 12,
  MustBeFresh = 18,
  MetaInfo = 20,
  Content = 21,
  SignatureInfo = 22,
  SignatureValue = 23,
  ContentType = 24,
  FreshnessPeriod = 25,
  FinalBlockId = 26,
  SignatureType = 27,
  KeyLocator = 28,
  KeyDigest = 29,
  ForwardingHint = 30,
  CanBePrefix = 33,
  HopLimit = 34,
  ApplicationParameters = 36,
}

export interface Tlv {
  readonly type: number;
  readonly value: Uint8Array;
}

/** Bytes, or nothing where a field is absent. */
export type Part = ArrayLike<number> | undefined | false;

export function concat(parts: readonly Part[]): Uint8Array {
  const present = parts.filter((part) => part !== undefined && part !== false);
  const bytes = new Uint8Array(present.reduce((sum, { length }) => sum + length, 0));
  present.reduce((at, part) => (bytes.set(part, at), at + part.length), 0);
  return bytes;
}

/** The elements that fill `bytes`; undefined if they do not. */
export function readTlvs(bytes: Uint8Array): Tlv[] | undefined {
  const reader = new Reader(bytes);
  const readNumber = (): number => {
    const first = reader.uint(1);
    return first < 253 ? first : reader.uint(2 << (first - 253));
  };
  const elements = [];
  while (reader.remaining > 0)
    elements.push({ type: readNumber(), value: reader.take(readNumber()) });
  return reader.failed ? undefined : elements;
}

/** The values inside `bytes` by their type. Of bytes that are not elements there are none. */
export function fieldsOf(bytes: Uint8Array | undefined): Map<number, Uint8Array> {
  return new Map((bytes && readTlvs(bytes))?.map(({ type, value }) => [type, value]));
}

export function tlv(type: number, ...parts: Part[]): Uint8Array {
  const value = concat(parts);
  return concat([variableNumber(type), variableNumber(value.length), value]);
}

/** An element, if there is a value. */
export function optional(type: number, value: Part): Part {
  return value && tlv(type, value);
}

function variableNumber(value: number): number[] {
  if (value < 253) return [value];
  const bytes = integer(value, 2);
  return [252 + Math.log2(bytes.length), ...bytes];
}

/** A NonNegativeInteger, in the fewest of 1, 2, 4 or 8 bytes. */
export function integer(value: number, size = 1): number[] {
  while (size < 8 && value >= 256 ** size) size *= 2;
  return Array.from({ length: size }, (_, i) => Math.floor(value / 256 ** (size - 1 - i)) % 256);
}

export function readInteger(bytes: Uint8Array): number {
  return new Reader(bytes).uint(bytes.length);
}

/** The parts after their length, as an SDNV (RFC 6256): 7 bits a byte, and the top bit for more. */
export function sized(...parts: Part[]): Uint8Array {
  const value = concat(parts);
  const length = [value.length & 0x7f];
  for (let rest = value.length >> 7; rest > 0; rest >>= 7) length.unshift(0x80 | (rest & 0x7f));
  return concat([length, value]);
}

export function readSized(reader: Reader): Uint8Array {
  let length = 0;
  for (let byte = 0x80; byte & 0x80;) {
    byte = reader.uint(1);
    length = 128 * length + (byte & 0x7f);
  }
  return reader.take(length);
}

/** The milliseconds of a time code (RFC 9139 §7), which need not be whole. */
export function timeOf(code: number): number {
  const [exponent, mantissa] = [code >> 3, code & 7];
  return (exponent === 0 ? 2 * mantissa : (8 + mantissa) * 2 ** exponent) * (1000 / 32 / 8);
}

/** The code of the longest time that is no longer than `ms`. */
export function timeCodeOf(ms: number): number {
  let code = 0;
  for (let bit = 0x80; bit > 0; bit >>= 1) if (timeOf(code | bit) <= ms) code |= bit;
  return code;
}
