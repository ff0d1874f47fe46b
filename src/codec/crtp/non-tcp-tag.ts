// How the two formats of RFC 2507 for packets other than TCP name their context.
//
//   FULL_HEADER, in the first two length fields (RFC 2507 §5.3.2, RFC 3545 §2.2)
//     0 D generation, CID       0, data
//     1 D generation, data      CID (2)
//   COMPRESSED_NON_TCP, before its RANDOM fields (RFC 2507 §6)
//     CID, 0 D generation, data (D)
//     high octet of the CID, 1 D generation, low octet, data (D)
//   data
//     0 0 0 C link sequence
import { readU16, writeU16 } from '../../packet/bytes.ts';
import type { Reader, Writer } from '../../packet/cursor.ts';
import type { Chain } from './chain.ts';
import { MAX_NARROW_CID } from './protocols.ts';

export const GENERATION_MASK = 0x3f;
export const SEQUENCE_MASK = 0x0f;

const WIDE = 0x80;
const HAS_DATA = 0x40;
const HEADERS_CHECKSUM = 0x10;

export class NonTcpTag {
  cid = 0;
  generation = 0;
  /** Only the contexts of RFC 2508 have one. */
  sequence: number | undefined = undefined;
  hasHeadersChecksum = false;

  writeFull(chain: Chain, out: Uint8Array, start: number): void {
    const { cid, first } = this;
    const data = (this.sequence ?? 0) | (this.hasHeadersChecksum ? HEADERS_CHECKSUM : 0);
    writeU16(out, start + chain.firstLengthAt, (first << 8) | (first & WIDE ? data : cid));
    if (chain.hasTwoLengths) writeU16(out, start + chain.secondLengthAt, first & WIDE ? cid : data);
  }

  /** Returns false if the header has too few length fields for its CID. */
  readFull(chain: Chain, bytes: Uint8Array, start: number): boolean {
    const first = bytes[start + chain.firstLengthAt];
    const low = bytes[start + chain.firstLengthAt + 1];
    const second = chain.hasTwoLengths ? readU16(bytes, start + chain.secondLengthAt) : 0;
    this.set(first & WIDE ? second : low, first, first & WIDE ? low : second);
    return chain.hasTwoLengths || !(first & WIDE);
  }

  /** We send this format only for contexts without a link sequence. */
  writeCompressed(writer: Writer): void {
    const { cid, first } = this;
    writer.u8(first & WIDE ? cid >> 8 : cid);
    writer.u8(first);
    if (first & WIDE) writer.u8(cid);
  }

  readCompressed(reader: Reader): void {
    const high = reader.u8();
    const first = reader.u8();
    const cid = first & WIDE ? (high << 8) | reader.u8() : high;
    this.set(cid, first, first & HAS_DATA ? reader.u8() : 0);
  }

  private get first(): number {
    const wide = this.cid > MAX_NARROW_CID ? WIDE : 0;
    return wide | (this.sequence === undefined ? 0 : HAS_DATA) | this.generation;
  }

  private set(cid: number, first: number, data: number): void {
    this.cid = cid;
    this.generation = first & GENERATION_MASK;
    this.sequence = first & HAS_DATA ? data & SEQUENCE_MASK : undefined;
    this.hasHeadersChecksum = (first & HAS_DATA) !== 0 && (data & HEADERS_CHECKSUM) !== 0;
  }
}
