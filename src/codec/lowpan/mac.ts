// IEEE 802.15.4 MAC frames. Their fields are little-endian, the addresses too.
//
//   control:2  sequence:1  PAN:2  destination:2|8  PAN:2  source:2|8  payload  FCS:2
//
//   control, from bit 0:  type:3  security  pending  ACK wanted  PAN compression  reserved
//                         no sequence  elements  destination mode:2  version:2  source mode:2
import { swap16 } from '../../packet/bytes.ts';
import type { Ends, LinkAddress } from './address.ts';
import { copyOf, NO_BYTES, Reader, Writer } from './cursor.ts';
import type { DropReason } from './drops.ts';

/** With its FCS. */
export const MAX_FRAME = 127;
export const FCS_SIZE = 2;

export enum FrameType {
  Beacon,
  Data,
  Ack,
  Command,
}

export const enum Control {
  Type = 0x0007,
  Security = 0x0008,
  Pending = 0x0010,
  AckWanted = 0x0020,
  PanCompression = 0x0040,
  NoSequence = 0x0100,
  Elements = 0x0200,
}

/** By address mode. Mode 1 is reserved. */
const ADDRESS_SIZES = [0, -1, 2, 8];
const VERSION_2015 = 2;

export interface MacHeader extends Ends {
  readonly type: FrameType;
  /** Only version 2 can do without. */
  readonly sequence?: number;
  readonly ackWanted?: boolean;
  readonly pending?: boolean;
  /** 0 (2003, the default), 1 (2006) or 2 (2015). */
  readonly version?: number;
}

export interface MacFrame extends MacHeader {
  /** Where the payload begins, in the array that was parsed. */
  readonly payloadAt: number;
}

/** Whether the destination's PAN and the source's are in the header (802.15.4-2015, Table 7-2). */
function pansPresent(
  version: number,
  compressed: boolean,
  destinationSize: number,
  sourceSize: number,
): [boolean, boolean] {
  const [hasDestination, hasSource] = [destinationSize > 0, sourceSize > 0];
  if (version < VERSION_2015) return [hasDestination, hasSource && !compressed];
  if (!hasDestination) return hasSource ? [false, !compressed] : [compressed, false];
  if (!hasSource || destinationSize + sourceSize === 16) return [!compressed, false];
  return [true, !compressed];
}

/** Reads the header of the frame `bytes[start..end)`, which is without its FCS. */
export function readMac(bytes: Uint8Array, start = 0, end = bytes.length): MacFrame | DropReason {
  const reader = new Reader(bytes, start, end);
  const control = swap16(reader.uint(2));
  const type = control & Control.Type;
  const version = (control >> 12) & 3;
  if (type > FrameType.Command || version > VERSION_2015) return 'unsupported';
  if (control & Control.Security) return 'secured';
  const destinationSize = ADDRESS_SIZES[(control >> 10) & 3];
  const sourceSize = ADDRESS_SIZES[control >> 14];
  if (destinationSize < 0 || sourceSize < 0) return 'malformed';

  const compressed = (control & Control.PanCompression) !== 0;
  const [hasPan, hasSourcePan] = pansPresent(version, compressed, destinationSize, sourceSize);
  const added = version === VERSION_2015 ? control : 0;
  const sequence = added & Control.NoSequence ? undefined : reader.uint(1);
  const pan = hasPan ? swap16(reader.uint(2)) : undefined;
  const destination = reversed(reader.take(destinationSize));
  const sourcePan = hasSourcePan ? swap16(reader.uint(2)) : undefined;
  const source = reversed(reader.take(sourceSize));
  if (added & Control.Elements) skipElements(reader);
  if (reader.failed) return 'malformed';
  return {
    type,
    version,
    sequence,
    ackWanted: (control & Control.AckWanted) !== 0,
    pending: (control & Control.Pending) !== 0,
    pan,
    destination,
    sourcePan,
    source,
    payloadAt: reader.at,
  };
}

const BEFORE_PAYLOAD_ELEMENTS = 0x7e;
const BEFORE_PAYLOAD = 0x7f;
const LAST_PAYLOAD_ELEMENT = 0xf;

/** Header elements, then perhaps payload elements; each list has a terminator if more follows. */
function skipElements(reader: Reader): void {
  let inHeader = true;
  while (reader.remaining > 0) {
    const word = swap16(reader.uint(2));
    const id = inHeader ? (word >> 7) & 0xff : (word >> 11) & 0xf;
    reader.skip(word & (inHeader ? 0x7f : 0x7ff));
    if (id === (inHeader ? BEFORE_PAYLOAD : LAST_PAYLOAD_ELEMENT)) return;
    if (id === BEFORE_PAYLOAD_ELEMENTS) inHeader = false;
  }
}

/**
 * Writes a header and returns its length, at most 23. A PAN that the frame must have and `header`
 * lacks is the other one, or else 0xFFFF.
 */
export function writeMac(header: MacHeader, out: Uint8Array, outStart = 0): number {
  const { destination, source, sequence, version = 0 } = header;
  const pan = header.pan ?? header.sourcePan;
  const sourcePan = header.sourcePan ?? pan;
  const compressed = compressesPan(header, pan, sourcePan);
  const [hasPan, hasSourcePan] = pansPresent(
    version,
    compressed,
    destination.length,
    source.length,
  );
  const hasSequence = sequence !== undefined || version < VERSION_2015;
  const control =
    header.type |
    (header.pending ? Control.Pending : 0) |
    (header.ackWanted ? Control.AckWanted : 0) |
    (compressed ? Control.PanCompression : 0) |
    (hasSequence ? 0 : Control.NoSequence) |
    (ADDRESS_SIZES.indexOf(destination.length) << 10) |
    (version << 12) |
    (ADDRESS_SIZES.indexOf(source.length) << 14);
  const writer = new Writer(out, outStart);
  writer.uint(2, swap16(control));
  if (hasSequence) writer.uint(1, sequence ?? 0);
  if (hasPan) writer.uint(2, swap16(pan ?? 0xffff));
  writer.put(reversed(destination));
  if (hasSourcePan) writer.uint(2, swap16(sourcePan ?? 0xffff));
  writer.put(reversed(source));
  return writer.finish();
}

function compressesPan(header: MacHeader, pan?: number, sourcePan?: number): boolean {
  const sizes = header.destination.length + header.source.length;
  const hasBoth = sizes > header.source.length && header.source.length > 0;
  if (header.version !== VERSION_2015) return hasBoth && pan === sourcePan;
  if (sizes === 0) return pan !== undefined;
  return hasBoth && sizes < 16 ? pan === sourcePan : pan === undefined;
}

/** Writes an acknowledgement, without its FCS, and returns its length. */
export function writeAck(sequence: number, out: Uint8Array, outStart = 0): number {
  const header = { type: FrameType.Ack, sequence, source: NO_BYTES, destination: NO_BYTES };
  return writeMac(header, out, outStart);
}

/** The bytes that a frame with this header has for its payload. */
export function payloadRoom(header: MacHeader): number {
  return MAX_FRAME - FCS_SIZE - writeMac(header, new Uint8Array(23));
}

function reversed(address: Uint8Array): LinkAddress {
  return copyOf(address).reverse();
}

/** CRC-16/KERMIT. */
export function fcsOf(bytes: Uint8Array, start: number, end: number): number {
  let crc = 0;
  for (let at = start; at < end; at++) {
    // The eight steps of x^16 + x^12 + x^5 + 1 at once.
    const low = (crc ^ bytes[at]) & 0xff;
    const folded = (low ^ (low << 4)) & 0xff;
    crc = (crc >> 8) ^ (folded << 8) ^ (folded << 3) ^ (folded >> 4);
  }
  return crc;
}

/** Puts the FCS after the frame `bytes[start..end)`, and returns the new end. */
export function appendFcs(bytes: Uint8Array, start: number, end: number): number {
  const writer = new Writer(bytes, end);
  writer.uint(FCS_SIZE, swap16(fcsOf(bytes, start, end)));
  return end + writer.finish();
}

export function endsInFcs(bytes: Uint8Array, start = 0, end = bytes.length): boolean {
  return end - start >= FCS_SIZE && fcsOf(bytes, start, end) === 0;
}
