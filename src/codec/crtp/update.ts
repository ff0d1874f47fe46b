// The compressed headers of RFC 2508 §3.3.2 and §3.3.3, and of RFC 3545 §2.1. After the CID:
//
//   COMPRESSED_RTP   M dS dT dI sequence
//                    checksum, RANDOM fields
//                    M dS dT dI CC, if the first four were all set
//                    Δ IP-ID, Δ sequence number, Δ timestamp, CSRCs
//   COMPRESSED_UDP   F I dT dI sequence
//                    M S T P C 0 0 0 (F), CC (C)
//                    checksum, RANDOM fields
//                    Δ IP-ID, Δ timestamp, IP-ID, sequence number, timestamp, payload type, CSRCs
import type { Reader, Writer } from '../../packet/cursor.ts';
import { RtpFlag } from '../../packet/headers.ts';
import type { Chain } from './chain.ts';
import { SEQUENCE_MASK } from './non-tcp-tag.ts';

export const enum Form {
  /** COMPRESSED_RTP. */
  Rtp,
  /** COMPRESSED_UDP with F = 1, which carries chosen fields of the RTP header. */
  Fields,
  /** COMPRESSED_UDP with F = 0, which carries all of the UDP data. */
  Udp,
}

/** COMPRESSED_UDP has the same bits for the differences. */
const enum Flag {
  Marker = 0x80,
  SnDelta = 0x40,
  TsDelta = 0x20,
  IdDelta = 0x10,
  Msti = 0xf0,
}

const enum UdpFlag {
  Fields = 0x80,
  Id = 0x40,
}

/** In the octet that F announces, after the marker. */
const enum FieldFlag {
  Sn = 0x40,
  Ts = 0x20,
  PayloadType = 0x10,
  Csrcs = 0x08,
}

/** What one compressed header says. A field is undefined if the header leaves it out. */
export class Update {
  form = Form.Udp;
  sequence = 0;
  marker = false;
  checksum: number | undefined = undefined;
  idDelta: number | undefined = undefined;
  snDelta: number | undefined = undefined;
  tsDelta: number | undefined = undefined;
  id: number | undefined = undefined;
  sn: number | undefined = undefined;
  ts: number | undefined = undefined;
  payloadType: number | undefined = undefined;
  /** So many CSRCs follow what `write` writes and `read` reads. */
  csrcCount: number | undefined = undefined;

  clear(): void {
    this.form = Form.Udp;
    this.marker = false;
    this.checksum = this.idDelta = this.snDelta = this.tsDelta = undefined;
    this.id = this.sn = this.ts = this.payloadType = this.csrcCount = undefined;
  }

  /** Whether the flags of COMPRESSED_RTP would read as the sign of its extended form. */
  get hasAllFlags(): boolean {
    return this.rtpFlags === Flag.Msti;
  }

  /** Takes the RANDOM fields from the packet at `start`. */
  write(writer: Writer, chain: Chain, bytes: Uint8Array, start: number): void {
    const { form, sequence, csrcCount } = this;
    if (form === Form.Rtp) {
      writer.u8((csrcCount === undefined ? this.rtpFlags : Flag.Msti) | sequence);
    } else {
      const fields = form === Form.Fields ? UdpFlag.Fields : 0;
      writer.u8(fields | flagIf(this.id, UdpFlag.Id) | this.deltaFlags | sequence);
      if (fields) writer.u8(this.fieldFlags);
      if (csrcCount !== undefined) writer.u8(csrcCount);
    }
    if (this.checksum !== undefined) writer.u16(this.checksum);
    chain.writeRandom(writer, bytes, start, false);
    if (form === Form.Rtp && csrcCount !== undefined) writer.u8(this.rtpFlags | csrcCount);
    if (this.idDelta !== undefined) writeDelta(writer, this.idDelta);
    if (this.snDelta !== undefined) writeDelta(writer, this.snDelta);
    if (this.tsDelta !== undefined) writeDelta(writer, this.tsDelta);
    if (this.id !== undefined) writer.u16(this.id);
    if (this.sn !== undefined) writer.u16(this.sn);
    if (this.ts !== undefined) writer.i32(this.ts);
    if (this.payloadType !== undefined) writer.u8(this.payloadType);
  }

  /** Reads into a cleared update, and puts the RANDOM fields into the header at `out[start..)`. */
  read(
    reader: Reader,
    isRtp: boolean,
    hasChecksum: boolean,
    chain: Chain,
    out: Uint8Array,
    start: number,
  ): void {
    let flags = reader.u8();
    this.sequence = flags & SEQUENCE_MASK;
    this.form = isRtp ? Form.Rtp : flags & UdpFlag.Fields ? Form.Fields : Form.Udp;
    const fields = this.form === Form.Fields ? reader.u8() : 0;
    if (fields & FieldFlag.Csrcs) this.csrcCount = reader.u8() & RtpFlag.CsrcCount;
    if (hasChecksum) this.checksum = reader.u16();
    chain.readRandom(reader, out, start, false);
    if (isRtp && (flags & Flag.Msti) === Flag.Msti) {
      flags = reader.u8();
      this.csrcCount = flags & RtpFlag.CsrcCount;
    }
    this.marker = ((isRtp ? flags : fields) & Flag.Marker) !== 0;
    if (flags & Flag.IdDelta) this.idDelta = readDelta(reader);
    if (isRtp && flags & Flag.SnDelta) this.snDelta = readDelta(reader);
    if (flags & Flag.TsDelta) this.tsDelta = readDelta(reader);
    if (!isRtp && flags & UdpFlag.Id) this.id = reader.u16();
    if (fields & FieldFlag.Sn) this.sn = reader.u16();
    if (fields & FieldFlag.Ts) this.ts = reader.i32();
    if (fields & FieldFlag.PayloadType) this.payloadType = reader.u8();
  }

  private get deltaFlags(): number {
    return flagIf(this.tsDelta, Flag.TsDelta) | flagIf(this.idDelta, Flag.IdDelta);
  }

  private get rtpFlags(): number {
    return (this.marker ? Flag.Marker : 0) | flagIf(this.snDelta, Flag.SnDelta) | this.deltaFlags;
  }

  private get fieldFlags(): number {
    return (
      (this.marker ? Flag.Marker : 0) |
      flagIf(this.sn, FieldFlag.Sn) |
      flagIf(this.ts, FieldFlag.Ts) |
      flagIf(this.payloadType, FieldFlag.PayloadType) |
      flagIf(this.csrcCount, FieldFlag.Csrcs)
    );
  }
}

function flagIf(field: number | undefined, flag: number): number {
  return field === undefined ? 0 : flag;
}

// RFC 2508 §3.3.4: 7, 14 or 22 bits. What a shorter form could have said stands for a negative value.
const TWO_OCTETS = 0x80;
const THREE_OCTETS = 0x4000;

export function fitsDelta(value: number): boolean {
  return value >= -THREE_OCTETS && value < 1 << 22;
}

export function writeDelta(writer: Writer, value: number): void {
  if (value >= 0 && value < TWO_OCTETS) return writer.u8(value);
  if (value >= -TWO_OCTETS && value < THREE_OCTETS) {
    return writer.u16(0x8000 | (value < 0 ? value + TWO_OCTETS : value));
  }
  const bits = value < 0 ? value + THREE_OCTETS : value;
  writer.u8(0xc0 | (bits >> 16));
  writer.u16(bits);
}

export function readDelta(reader: Reader): number {
  const first = reader.u8();
  if (first < 0x80) return first;
  const isLong = first >= 0xc0;
  const bits = isLong ? ((first & 0x3f) << 16) | reader.u16() : ((first & 0x3f) << 8) | reader.u8();
  const least = isLong ? THREE_OCTETS : TWO_OCTETS;
  return bits < least ? bits - least : bits;
}
