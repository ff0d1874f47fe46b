// What all ROHC headers share: the type octet, the CID, and the start of an IR (RFC 5795 §5.2).
//
//   [1110 CID]   type   [large CID, 1–2 octets]   [profile   CRC-8]   …
import { CRC8 } from '../encoding/crc.ts';
import { Reader, Writer } from '../../../packet/cursor.ts';
import { readSdvl, sdvlSizeAt, writeSdvl } from '../encoding/sdvl.ts';

/** The type octets that the framework reserves. */
export const enum PacketType {
  /** Also Add-CID, with a CID from 1 to 15 in the low bits. */
  Padding = 0xe0,
  /** With a size in the low three bits. */
  Feedback = 0xf0,
  IrDyn = 0xf8,
  /** The profile gives the low bit a meaning. */
  Ir = 0xfc,
  /** The low bit marks the final segment. */
  Segment = 0xfe,
}

export const isAddCid = (octet: number): boolean => (octet & 0xf0) === PacketType.Padding;
export const isFeedback = (octet: number): boolean => (octet & 0xf8) === PacketType.Feedback;
export const isIr = (octet: number): boolean => (octet & 0xfe) === PacketType.Ir;
export const isSegment = (octet: number): boolean => (octet & 0xfe) === PacketType.Segment;

export const BAD_CID = -1;

export function readLargeCid(input: Reader): number {
  return sdvlSizeAt(input.peek()) > 2 ? BAD_CID : readSdvl(input);
}

/** Writes one ROHC packet, putting its CID where the channel's CID size wants it. */
export class HeaderWriter extends Writer {
  private start = 0;
  private cid = 0;
  private crcAt = 0;

  constructor(private readonly largeCids: boolean) {
    super();
  }

  begin(bytes: Uint8Array, at: number, end: number, cid: number): void {
    this.reset(bytes, at, end);
    this.start = at;
    this.cid = cid;
  }

  /** Writes a type octet, with the CID if it is the packet's first. */
  type(octet: number): void {
    if (this.at !== this.start) return this.u8(octet);
    if (!this.largeCids && this.cid !== 0) this.u8(PacketType.Padding | this.cid);
    this.u8(octet);
    if (this.largeCids) writeSdvl(this, this.cid);
  }

  /** Starts an IR or IR-DYN, up to its CRC. */
  beginIr(type: number, profileId: number): void {
    this.type(type);
    this.u8(profileId);
    this.crcAt = this.at++;
  }

  /** Fills in the CRC over all that has been written. */
  endIr(): void {
    if (this.overflowed) return;
    this.bytes[this.crcAt] = CRC8.around(this.crcAt, this.bytes, this.start, this.at);
  }

  /** The CRC of profile 0x0000, which stops short of its own field. */
  endUncompressedIr(): void {
    if (!this.overflowed) this.bytes[this.crcAt] = CRC8.of(this.bytes, this.start, this.crcAt);
  }
}

/** Reads one ROHC packet. A profile gets it just after the CID or, in an IR or IR-DYN, the CRC. */
export class HeaderReader extends Reader {
  type = 0;
  cid = 0;
  /** The low octet of the profile that an IR or IR-DYN names. */
  profile = 0;
  private start = 0;
  private crcAt = 0;

  constructor(private readonly largeCids: boolean) {
    super();
  }

  get isIrOrIrDyn(): boolean {
    return isIr(this.type) || this.type === PacketType.IrDyn;
  }

  /** Reads what is common to all profiles, and returns whether it is well formed. */
  begin(): boolean {
    this.start = this.at;
    if (this.peek() === PacketType.Padding) return false;
    this.cid = !this.largeCids && isAddCid(this.peek()) ? this.u8() & 0x0f : 0;
    const type = (this.type = this.u8());
    if (this.largeCids) this.cid = readLargeCid(this);
    if (type >= PacketType.Padding) {
      if (type < PacketType.IrDyn || isSegment(type)) return false;
      if (this.isIrOrIrDyn) {
        this.profile = this.u8();
        this.crcAt = this.at++;
      }
    }
    return this.cid !== BAD_CID && !this.failed;
  }

  /** Whether the CRC of an IR or IR-DYN holds over all that has been read, which must not have failed. */
  irCrcHolds(): boolean {
    return this.bytes[this.crcAt] === CRC8.around(this.crcAt, this.bytes, this.start, this.at);
  }

  uncompressedIrCrcHolds(): boolean {
    return this.bytes[this.crcAt] === CRC8.of(this.bytes, this.start, this.crcAt);
  }
}
