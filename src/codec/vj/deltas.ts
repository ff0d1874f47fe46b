// TCP headers as differences from the last one (RFC 1144 §3.2), which RFC 2507 §6 takes over.
//
//   change mask   . . I P S A W U
//   then          urgent pointer (U), Δ window (W), Δ acknowledgment (A), Δ sequence (S), Δ IP-ID (I)
import { readI32, readU16, writeI32, writeU16 } from '../../packet/bytes.ts';
import type { Reader, Writer } from '../../packet/cursor.ts';
import { Tcp } from '../../packet/headers.ts';
import { MAX_TCP_HEADER_SIZE, TcpFlag } from '../../packet/tcp-header.ts';

export const enum Change {
  Urgent = 0x01,
  Window = 0x02,
  Ack = 0x04,
  Sequence = 0x08,
  Push = 0x10,
  Id = 0x20,
  /** In place of the low four bits: the sequence number rises by the last packet's data. */
  Data = 0x0f,
  /** And so does the acknowledgment. */
  Echo = 0x0b,
}

/** For `idAt`, where no IPv4 header stands just before the transport header. */
export const NO_ID = -1;

/** The headers of a connection's last packet. */
export class TcpReference {
  header = new Uint8Array(0);
  /** 0 while there is no last packet. */
  size = 0;
  tcpAt = 0;
  idAt = NO_ID;
  dataLength = 0;

  /** `size`, `tcpAt` and `idAt` count from `start`. */
  save(
    bytes: Uint8Array,
    start: number,
    end: number,
    size: number,
    tcpAt: number,
    idAt: number,
  ): void {
    if (this.header.length < size) this.header = new Uint8Array(tcpAt + MAX_TCP_HEADER_SIZE);
    copyHeader(bytes, start, this.header, 0, size);
    this.size = size;
    this.tcpAt = tcpAt;
    this.idAt = idAt;
    this.dataLength = end - start - size;
  }
}

/** Unlike `copyBytes`, never makes a view. */
export function copyHeader(
  from: Uint8Array,
  start: number,
  to: Uint8Array,
  at: number,
  size: number,
): void {
  for (let i = 0; i < size; i++) to[at + i] = from[start + i];
}

/** Whether the flags of the TCP header at `at` let it be compressed at all (RFC 1144 §3.2.3). */
export function isPlainAck(bytes: Uint8Array, at: number): boolean {
  const control = TcpFlag.Ack | TcpFlag.Syn | TcpFlag.Fin | TcpFlag.Rst;
  return (bytes[at + Tcp.Flags] & control) === TcpFlag.Ack;
}

export const enum Comparison {
  Compressible,
  /** Something changed that the differences cannot carry. */
  Irregular,
  /** TCP repeats itself, perhaps because the far end is out of step (RFC 1144 §4.2). */
  Retransmission,
}

/** How one header differs from its reference. Options are the caller's affair. */
export class TcpDeltas {
  mask = 0;
  private window = 0;
  private ack = 0;
  private sequence = 0;
  private id = 0;

  /** How often the last packet's data length enters the header. */
  get dataLengthUses(): number {
    const low = this.mask & Change.Data;
    return low === Change.Data ? 1 : low === Change.Echo ? 2 : 0;
  }

  /** The packet's TCP header must lie where the reference has its own. */
  compare(last: TcpReference, bytes: Uint8Array, start: number, dataLength: number): Comparison {
    const { header, tcpAt, idAt } = last;
    const at = start + tcpAt;
    const sequence = (this.sequence = difference32(bytes, start, header, tcpAt + Tcp.Sequence));
    const ack = (this.ack = difference32(bytes, start, header, tcpAt + Tcp.Acknowledgment));
    const window = (this.window = difference16(bytes, start, header, tcpAt + Tcp.Window));
    if (sequence < 0 || ack < 0) return Comparison.Retransmission;

    let mask =
      (window ? Change.Window : 0) | (ack ? Change.Ack : 0) | (sequence ? Change.Sequence : 0);
    const isDataAfterAck = dataLength > 0 && last.dataLength === 0;
    if (mask === 0 && !isDataAfterAck) return Comparison.Retransmission;

    // Urgent data is too rare to be worth the U bit, which the special cases would fail to clear.
    const flags = readU16(bytes, at + Tcp.DataOffset);
    const changedFlags = (flags ^ readU16(header, tcpAt + Tcp.DataOffset)) & ~TcpFlag.Psh;
    const urgent = difference16(bytes, start, header, tcpAt + Tcp.UrgentPointer);
    if (changedFlags || flags & TcpFlag.Urg || urgent || (sequence | ack) > 0xffff) {
      return Comparison.Irregular;
    }

    if (window === 0 && sequence > 0 && sequence === last.dataLength) {
      if (ack === 0) mask = Change.Data;
      else if (ack === sequence) mask = Change.Echo;
    }
    this.id = idAt === NO_ID ? 1 : difference16(bytes, start, header, idAt);
    this.mask = mask | (this.id === 1 ? 0 : Change.Id) | (flags & TcpFlag.Psh ? Change.Push : 0);
    return Comparison.Compressible;
  }

  write(writer: Writer): void {
    const { mask } = this;
    if (this.dataLengthUses === 0) {
      if (mask & Change.Window) writeDelta(writer, this.window);
      if (mask & Change.Ack) writeDelta(writer, this.ack);
      if (mask & Change.Sequence) writeDelta(writer, this.sequence);
    }
    if (mask & Change.Id) writeDelta(writer, this.id);
  }
}

/** Reads the differences that `mask` names, and applies them to the copy of `last` at `out[at..)`. */
export function applyDeltas(
  reader: Reader,
  mask: number,
  last: TcpReference,
  out: Uint8Array,
  at: number,
): void {
  const tcp = at + last.tcpAt;
  const low = mask & Change.Data;
  let flags = (out[tcp + Tcp.Flags] & ~TcpFlag.Psh) | (mask & Change.Push ? TcpFlag.Psh : 0);
  if (low === Change.Data || low === Change.Echo) {
    add32(out, tcp + Tcp.Sequence, last.dataLength);
    if (low === Change.Echo) add32(out, tcp + Tcp.Acknowledgment, last.dataLength);
  } else {
    flags = (flags & ~TcpFlag.Urg) | (mask & Change.Urgent ? TcpFlag.Urg : 0);
    if (mask & Change.Urgent) writeU16(out, tcp + Tcp.UrgentPointer, readDelta(reader));
    if (mask & Change.Window) add16(out, tcp + Tcp.Window, readDelta(reader));
    if (mask & Change.Ack) add32(out, tcp + Tcp.Acknowledgment, readDelta(reader));
    if (mask & Change.Sequence) add32(out, tcp + Tcp.Sequence, readDelta(reader));
  }
  out[tcp + Tcp.Flags] = flags;
  if (last.idAt !== NO_ID) add16(out, at + last.idAt, mask & Change.Id ? readDelta(reader) : 1);
  else if (mask & Change.Id) reader.fail();
}

/** 1 to 255 take one octet; anything else is a zero and two more. */
function writeDelta(writer: Writer, value: number): void {
  const isShort = value >= 1 && value <= 0xff;
  writer.u8(isShort ? value : 0);
  if (!isShort) writer.u16(value);
}

function readDelta(reader: Reader): number {
  return reader.u8() || reader.u16();
}

function difference16(bytes: Uint8Array, start: number, header: Uint8Array, at: number): number {
  return (readU16(bytes, start + at) - readU16(header, at)) & 0xffff;
}

function difference32(bytes: Uint8Array, start: number, header: Uint8Array, at: number): number {
  return (readI32(bytes, start + at) - readI32(header, at)) | 0;
}

function add16(bytes: Uint8Array, at: number, delta: number): void {
  writeU16(bytes, at, readU16(bytes, at) + delta);
}

function add32(bytes: Uint8Array, at: number, delta: number): void {
  writeI32(bytes, at, (readI32(bytes, at) + delta) | 0);
}
