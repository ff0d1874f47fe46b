// TCPHC, an NHC for TCP (draft-aayadi-6lowpan-tcphc-00; docs/lowpan-format.md says what is ours).
//
//   kind:3  Id  Seq:2  Ack:2    W:2  CWR  ECE  FIN  PSH  T  S    CID:8|16
//   full:        the TCP header
//   compressed:  sequence, acknowledgment, window, checksum, [SACK offset, length], [mask, timestamps]
import { readI32, readU16 } from '../../../packet/bytes.ts';
import { Tcp } from '../../../packet/headers.ts';
import { copyOf, type Reader, Writer } from '../cursor.ts';

export const enum Kind {
  Full = 1,
  MostlyCompressed,
  Compressed,
}

export const enum Flag {
  Fin = 0x01,
  Syn = 0x02,
  Rst = 0x04,
  Psh = 0x08,
  Ack = 0x10,
  Urg = 0x20,
  Ece = 0x40,
  Cwr = 0x80,
}

const LONG_CID = 0x1000;
const HAS_TIMESTAMPS = 0x02;
const HAS_SACK = 0x01;
/** Each flag that travels, and its bit in the first word. */
const FLAG_BITS = [
  [Flag.Cwr, 0x20],
  [Flag.Ece, 0x10],
  [Flag.Fin, 0x08],
  [Flag.Psh, 0x04],
];
/** Seq, Ack and W all 11. */
const WHOLE_FIELDS = 0x0fc0;
/** By Seq or Ack. */
const LOW_BYTES = [0, 1, 2, 4];

const MAX_HEADER = 60;
const TIMESTAMPS_OPTION = 0x0101080a;
const SACK_OPTION = 0x0101050a;
const OPTION_SIZE = 12;

/** A TCP header, which is also the reference for the next. */
export class Header {
  readonly bytes: Uint8Array;
  readonly sequence: number;
  readonly acknowledgment: number;
  readonly flags: number;
  readonly window: number;
  /** Both values. Zeros, unless they are the first option after two NOPs. */
  readonly timestamps: Uint8Array;
  readonly hasTimestamps: boolean;
  /** The offset from the acknowledgment and the length of one block, 16 bits each. */
  readonly sack: number | undefined;
  readonly hasOtherOptions: boolean;
  readonly isCompressible: boolean;

  constructor(borrowed: Uint8Array) {
    const bytes = (this.bytes = copyOf(borrowed));
    this.sequence = readI32(bytes, Tcp.Sequence);
    this.acknowledgment = readI32(bytes, Tcp.Acknowledgment);
    this.flags = bytes[Tcp.Flags];
    this.window = readU16(bytes, Tcp.Window);

    const has = (option: number, at: number): boolean =>
      at + OPTION_SIZE <= bytes.length && readI32(bytes, at) === option;
    let at: number = Tcp.Size;
    this.hasTimestamps = has(TIMESTAMPS_OPTION, at);
    this.timestamps = this.hasTimestamps
      ? bytes.subarray(at + 4, (at += OPTION_SIZE))
      : new Uint8Array(8);
    if (has(SACK_OPTION, at)) {
      const offset = (readI32(bytes, at + 4) - this.acknowledgment) >>> 0;
      const length = (readI32(bytes, at + 8) - readI32(bytes, at + 4)) >>> 0;
      if (offset <= 0xffff && length <= 0xffff) this.sack = (offset << 16) | length;
    }
    this.hasOtherOptions = bytes.length > at + (this.sack === undefined ? 0 : OPTION_SIZE);
    this.isCompressible =
      !this.hasOtherOptions &&
      (bytes[Tcp.DataOffset] & 0x0f) === 0 &&
      (this.flags & (Flag.Syn | Flag.Rst | Flag.Ack | Flag.Urg)) === Flag.Ack &&
      readU16(bytes, Tcp.UrgentPointer) === 0;
  }
}

/** The size of the TCP header at `bytes[at..end)`, or 0 if it is not all there. */
export function headerSize(bytes: Uint8Array, at: number, end: number): number {
  const size = 4 * (bytes[at + Tcp.DataOffset] >> 4);
  return size >= Tcp.Size && at + size <= end ? size : 0;
}

export function writeFull(header: Header, cid: number): Uint8Array {
  return Uint8Array.of(Kind.Full << 5, 0, cid, ...header.bytes);
}

/** The shortest form that is right against each of `references`; without them, against any. */
export function writeCompressed(
  header: Header,
  cid: number,
  references?: readonly Header[],
): Uint8Array {
  const differs = (test: (reference: Header) => boolean | number): boolean =>
    references?.some(test) ?? true;
  const codeOf = (field: 'sequence' | 'acknowledgment'): number =>
    LOW_BYTES.findIndex(
      (size) => size === 4 || !differs((old) => (header[field] - old[field]) >>> (8 * size)),
    );
  const { window, timestamps, sack } = header;
  const [seq, ack] = [codeOf('sequence'), codeOf('acknowledgment')];
  const w =
    (differs((old) => (old.window ^ window) & 0xff00) ? 2 : 0) |
    (differs((old) => (old.window ^ window) & 0x00ff) ? 1 : 0);
  let word = (seq << 10) | (ack << 8) | (w << 6);
  word |= (word === WHOLE_FIELDS ? Kind.MostlyCompressed : Kind.Compressed) << 13;
  for (const [flag, bit] of FLAG_BITS) if (header.flags & flag) word |= bit;
  word |= (header.hasTimestamps ? HAS_TIMESTAMPS : 0) | (sack === undefined ? 0 : HAS_SACK);

  const writer = new Writer(new Uint8Array(MAX_HEADER));
  writer.uint(2, word);
  writer.uint(1, cid);
  writer.uint(LOW_BYTES[seq], header.sequence);
  writer.uint(LOW_BYTES[ack], header.acknowledgment);
  if (w & 2) writer.uint(1, window >> 8);
  if (w & 1) writer.uint(1, window);
  writer.uint(2, readU16(header.bytes, Tcp.Checksum));
  if (sack !== undefined) writer.uint(4, sack);
  if (header.hasTimestamps) {
    const changed = [...timestamps.keys()].filter((i) =>
      differs((old) => old.timestamps[i] !== timestamps[i]),
    );
    writer.put([
      changed.reduce((mask, i) => mask | (0x80 >> i), 0),
      ...changed.map((i) => timestamps[i]),
    ]);
  }
  return writer.bytes.subarray(0, writer.length);
}

/** Reads the first word and the CID. */
export function readStart(reader: Reader): { word: number; cid: number; isFull: boolean } {
  const word = reader.uint(2);
  const cid = reader.uint(word & LONG_CID ? 2 : 1);
  const kind = word >> 13;
  if (kind === Kind.Full && word & 0x0fff) reader.fail();
  if (kind === Kind.MostlyCompressed && (word & WHOLE_FIELDS) !== WHOLE_FIELDS) reader.fail();
  return { word, cid, isFull: kind === Kind.Full };
}

/** Reads the rest of a compressed header, and returns the TCP header. */
export function readCompressed(reader: Reader, word: number, reference: Header): Uint8Array {
  const sequence = readNumber(reader, (word >> 10) & 3, reference.sequence);
  const acknowledgment = readNumber(reader, (word >> 8) & 3, reference.acknowledgment);
  const writer = new Writer(new Uint8Array(MAX_HEADER));
  writer.put(reference.bytes.subarray(0, Tcp.Sequence));
  writer.uint(4, sequence);
  writer.uint(4, acknowledgment);
  const options = (word & HAS_TIMESTAMPS ? 1 : 0) + (word & HAS_SACK ? 1 : 0);
  writer.uint(1, (Tcp.Size + options * OPTION_SIZE) << 2);
  writer.uint(
    1,
    FLAG_BITS.reduce((flags, [flag, bit]) => (word & bit ? flags | flag : flags), Flag.Ack),
  );
  writer.uint(1, word & 0x80 ? reader.uint(1) : reference.window >> 8);
  writer.uint(1, word & 0x40 ? reader.uint(1) : reference.window);
  writer.uint(2, reader.uint(2));
  writer.uint(2, 0);
  const [offset, length] = word & HAS_SACK ? [reader.uint(2), reader.uint(2)] : [0, 0];
  if (word & HAS_TIMESTAMPS) {
    const mask = reader.uint(1);
    writer.uint(4, TIMESTAMPS_OPTION);
    writer.put(reference.timestamps.map((old, i) => (mask & (0x80 >> i) ? reader.uint(1) : old)));
  }
  if (word & HAS_SACK) {
    writer.uint(4, SACK_OPTION);
    writer.uint(4, acknowledgment + offset);
    writer.uint(4, acknowledgment + offset + length);
  }
  return writer.bytes.subarray(0, writer.length);
}

/** The first value from the reference on that ends in the bytes that were sent. */
function readNumber(reader: Reader, code: number, reference: number): number {
  const size = LOW_BYTES[code];
  return (reference + ((reader.uint(size) - reference) & (2 ** (8 * size) - 1))) | 0;
}
