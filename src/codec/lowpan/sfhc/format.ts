// The frames of SFHC.KOM. The paper gives the widths; the rest is ours (docs/lowpan-format.md).
// Like all of a MAC header they are little-endian. The first word, from bit 0:
//
//   data      4:3  C-LONG  type present  ACK wanted  difference:4  CID:6    [destination]  [type]
//   control   4:3  message:3                         15:4          CID:6    destination  source  [map]
import { readU16, swap16 } from '../../../packet/bytes.ts';
import { BROADCAST } from '../address.ts';
import { copyOf, type Reader, type Writer } from '../cursor.ts';
import { Control, FrameType, readMac } from '../mac.ts';

const FRAME_TYPE = 4;
const LONG = 0x08;
const HAS_TYPE = 0x10;
const CONTROL = 15;

export const MAX_DIFFERENCE = 14;
export const CIDS = 64;
/** A sender gives up a context after this silence. */
export const IDLE_MS = 60_000;
/** In a plain header. */
export const SEQUENCE_AT = 2;

export interface DataHeader {
  readonly cid: number;
  readonly difference: number;
  readonly ackWanted: boolean;
  /** In C-DEST. */
  readonly destination?: number;
  /** The payload's first byte, unless it is the reference's. */
  readonly type?: number;
}

export const enum Message {
  DestRequest,
  DestAccept,
  Poll,
  Answer,
  LongRequest,
  LongAccept,
  Reject,
}

/** A set of CIDs: bit n is CID n. */
export type CidMap = bigint;

export interface ControlFrame {
  readonly message: Message;
  readonly destination: number;
  readonly source: number;
  /** In an accept. */
  readonly cid?: number;
  /** The CIDs that a request offers, or that an answer has in use. */
  readonly map?: CidMap;
}

function hasMap(message: Message): boolean {
  return [Message.DestRequest, Message.Answer, Message.LongRequest].includes(message);
}

export function isSfhc(firstByte: number): boolean {
  return (firstByte & Control.Type) === FRAME_TYPE;
}

export function writeData(writer: Writer, header: DataHeader): void {
  const { cid, difference, ackWanted, destination, type } = header;
  const flags =
    (destination === undefined ? LONG : 0) |
    (type === undefined ? 0 : HAS_TYPE) |
    (ackWanted ? Control.AckWanted : 0);
  writer.uint(2, swap16(FRAME_TYPE | flags | (difference << 6) | (cid << 10)));
  if (destination !== undefined) writer.uint(2, swap16(destination));
  if (type !== undefined) writer.uint(1, type);
}

export function writeControl(writer: Writer, frame: ControlFrame): void {
  const { message, destination, source, cid = 0, map = 0n } = frame;
  const word = FRAME_TYPE | (message << 3) | (CONTROL << 6) | (cid << 10);
  for (const field of [word, destination, source]) writer.uint(2, swap16(field));
  if (!hasMap(message)) return;
  for (let shift = 0n; shift < CIDS; shift += 8n) writer.uint(1, Number((map >> shift) & 0xffn));
}

export function readHeader(reader: Reader): DataHeader | Required<ControlFrame> {
  const field = (): number => swap16(reader.uint(2));
  const word = field();
  const [difference, cid] = [(word >> 6) & 0xf, word >> 10];
  if (difference === CONTROL) {
    const [message, destination, source] = [(word >> 3) & 7, field(), field()];
    const bytes = reader.take(hasMap(message) ? CIDS / 8 : 0);
    const map = bytes.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
    if (message > Message.Reject || reader.remaining > 0) reader.fail();
    return { message, destination, source, cid, map };
  }
  if (difference === 0) reader.fail();
  return {
    cid,
    difference,
    ackWanted: (word & Control.AckWanted) !== 0,
    destination: word & LONG ? undefined : field(),
    type: word & HAS_TYPE ? reader.uint(1) : undefined,
  };
}

/** A plain frame that can be compressed, or serve as the reference. */
export interface Reference {
  readonly source: number;
  readonly destination: number;
  readonly pan: number | undefined;
  readonly sequence: number;
  readonly ackWanted: boolean;
  /** Its MAC header, with the sequence number and the ACK bit cleared. */
  readonly header: Uint8Array;
  readonly type: number;
  /** The last that was counted from it. It never falls, unless a newer reference was missed. */
  difference: number;
}

/** Takes a unicast data frame between short addresses that has a sequence number and a payload. */
export function referenceOf(frame: Uint8Array): Reference | undefined {
  const mac = readMac(frame);
  if (typeof mac === 'string' || mac.type !== FrameType.Data) return undefined;
  const { pan, sequence, payloadAt, ackWanted = false } = mac;
  if (sequence === undefined || payloadAt === frame.length) return undefined;
  if (mac.source.length !== 2 || mac.destination.length !== 2) return undefined;
  const [source, destination] = [readU16(mac.source, 0), readU16(mac.destination, 0)];
  if (destination === BROADCAST || (mac.sourcePan ?? pan) !== pan) return undefined;
  const header = copyOf(frame.subarray(0, payloadAt));
  header[0] &= ~Control.AckWanted;
  header[SEQUENCE_AT] = 0;
  const type = frame[payloadAt];
  return { source, destination, pan, sequence, ackWanted, header, type, difference: 0 };
}
