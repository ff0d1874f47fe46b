// Whole chains (RFC 5225 §6.5): the items of the IP headers, and then these.
//
//   static     ports, or SPI   [SSRC]
//   dynamic    UDP        checksum   [MSN   000000 RR]                     RR: reorder ratio
//              UDP-Lite   0000 CC RR   [coverage]   checksum   MSN         CC: coverage behaviour
//                         CC 000000   [coverage]   checksum                with RTP
//              ESP        sequence number   000000 RR
//              RTP        0 RR list tss tis P X   M PT   SN   TS   [strides]   [CSRC list]
//   irregular  [coverage]   [checksum]
import type { IpChain } from '../chain/ip-chain.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { Coverage, type Headers, TS_STRIDE_DEFAULT } from './headers.ts';
import { readStride, writeStride } from './variable.ts';

const enum RtpDynamic {
  Reserved = 0x80,
  List = 0x10,
  TsStride = 0x08,
  TimeStride = 0x04,
}

export function writeStaticItems(out: Writer, headers: Headers): void {
  if (headers.shape.size > 0) out.i32(headers.ports);
  if (headers.shape.rtp) out.i32(headers.ssrc);
}

export function readStaticItems(input: Reader, headers: Headers): void {
  if (headers.shape.size > 0) headers.ports = input.i32();
  if (headers.shape.rtp) headers.ssrc = input.i32();
}

export function writeDynamicChain(out: Writer, chain: IpChain, headers: Headers): void {
  const { shape } = headers;
  if (shape.size === 0) return chain.writeDynamic(out, headers);
  chain.writeDynamic(out);
  if (shape.esp) out.i32(headers.msn);
  else if (shape.udpLite) writeUdpLite(out, headers);
  else out.u16(headers.checksum);

  if (shape.rtp) return writeRtp(out, headers);
  if (shape.generatesMsn) out.u16(headers.msn);
  if (!shape.udpLite) out.u8(headers.reorderRatio);
}

export function readDynamicChain(input: Reader, chain: IpChain, headers: Headers): void {
  const { shape } = headers;
  if (shape.size === 0) return chain.readDynamic(input, headers);
  chain.readDynamic(input);
  if (shape.esp) headers.msn = input.i32();
  else if (shape.udpLite) readUdpLite(input, headers);
  else headers.checksum = input.u16();
  headers.checksumUsed = shape.udpLite || headers.checksum !== 0;

  if (shape.rtp) return readRtp(input, headers);
  if (shape.generatesMsn) headers.msn = input.u16();
  if (!shape.udpLite) headers.reorderRatio = input.u8();
  if (headers.reorderRatio > 3) input.fail();
}

function writeUdpLite(out: Writer, headers: Headers): void {
  const behavior = headers.coverageBehavior;
  out.u8(headers.shape.rtp ? behavior << 6 : (behavior << 2) | headers.reorderRatio);
  if (behavior !== Coverage.Inferred) out.u16(headers.coverage);
  out.u16(headers.checksum);
}

function readUdpLite(input: Reader, headers: Headers): void {
  const { rtp } = headers.shape;
  const flags = input.u8();
  const behavior = (headers.coverageBehavior = flags >> (rtp ? 6 : 2));
  if (behavior > Coverage.Irregular || (rtp && (flags & 0x3f) !== 0)) input.fail();
  headers.reorderRatio = flags & 3;
  if (behavior !== Coverage.Inferred) headers.coverage = input.u16();
  headers.checksum = input.u16();
}

function writeRtp(out: Writer, headers: Headers): void {
  const { csrcs, tsStride, timeStride } = headers;
  const flags =
    (csrcs.length > 0 ? RtpDynamic.List : 0) |
    (tsStride !== TS_STRIDE_DEFAULT ? RtpDynamic.TsStride : 0) |
    (timeStride !== 0 ? RtpDynamic.TimeStride : 0);
  out.u8((headers.reorderRatio << 5) | flags | (headers.padding << 1) | headers.extension);
  out.u8((headers.marker << 7) | headers.payloadType);
  out.u16(headers.msn);
  out.i32(headers.ts);
  if (flags & RtpDynamic.TsStride) writeStride(out, tsStride);
  if (flags & RtpDynamic.TimeStride) writeStride(out, timeStride);
  if (flags & RtpDynamic.List) csrcs.write(out, 0);
}

function readRtp(input: Reader, headers: Headers): void {
  const flags = input.u8();
  if (flags & RtpDynamic.Reserved) return input.fail();
  headers.reorderRatio = flags >> 5;
  headers.padding = (flags >> 1) & 1;
  headers.extension = flags & 1;
  headers.marker = input.peek() >> 7;
  headers.payloadType = input.u8() & 0x7f;
  headers.msn = input.u16();
  headers.ts = input.i32();
  headers.tsStride = flags & RtpDynamic.TsStride ? readStride(input) : TS_STRIDE_DEFAULT;
  headers.timeStride = flags & RtpDynamic.TimeStride ? readStride(input) : 0;
  const { csrcs } = headers;
  headers.csrcs = flags & RtpDynamic.List ? csrcs.read(input, true) : csrcs.emptied();
}

/** @param outerIp whether each outer IP header has its TOS and TTL in the chain */
export function writeIrregularChain(
  out: Writer,
  chain: IpChain,
  headers: Headers,
  outerIp: boolean,
): void {
  chain.writeIrregular(out, outerIp, outerIp);
  if (headers.coverageBehavior === Coverage.Irregular) out.u16(headers.coverage);
  if (headers.checksumUsed) out.u16(headers.checksum);
}

export function readIrregularChain(
  input: Reader,
  chain: IpChain,
  headers: Headers,
  outerIp: boolean,
): void {
  chain.readIrregular(input, outerIp, outerIp);
  if (headers.coverageBehavior === Coverage.Irregular) headers.coverage = input.u16();
  if (headers.checksumUsed) headers.checksum = input.u16();
}
