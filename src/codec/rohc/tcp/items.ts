// The TCP header's item in each chain (RFC 6846 §8.2), up to its options.
//
//   static      source port  destination port
//   dynamic     E T Z U reserved:4   flags   MSN  seq  [ack]  window  checksum  [urg]  [stride]
//   replicate   0 W L SS DD T   A U urg ack psh rsf:2 E   MSN  seq  [ports]  [window]  [urg]  [ack]
//               [00 reserved:4 ECN:2]  checksum  [stride]
//   irregular   [IP ECN:2 reserved:4 ECN:2]  checksum
//
// A reader changes a header that already holds what the context does.
import type { IpHeader } from '../chain/ip-header.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { decodeLsb } from '../encoding/lsb.ts';
import { ECN_SHIFT, Flag, type TcpHeader } from './header.ts';

const enum Dynamic {
  EcnUsed = 0x8000,
  AckStride = 0x4000,
  AckZero = 0x2000,
  UrgPtrZero = 0x1000,
}

const enum Replicate {
  Reserved = 0x8000,
  Window = 0x4000,
  List = 0x2000,
  SourcePortShift = 11,
  DestinationPortShift = 9,
  AckStride = 0x0100,
  AckNumber = 0x80,
  UrgPtr = 0x40,
  EcnUsed = 0x01,
}

/** port_replicate; each form is as many octets as its number. */
const enum Port {
  Static,
  Lsb,
  Irregular,
}

const PORT_OFFSET = 64;
const IP_ECN = 0x03;

export function writeStatic(out: Writer, tcp: TcpHeader): void {
  out.u16(tcp.sourcePort);
  out.u16(tcp.destinationPort);
}

export function readStatic(input: Reader, tcp: TcpHeader): void {
  tcp.sourcePort = input.u16();
  tcp.destinationPort = input.u16();
}

/** A stride of 0 is never used, so it does not matter what the decompressor has in its place. */
export function writeDynamic(out: Writer, tcp: TcpHeader): void {
  out.u16(
    (tcp.ecnUsed ? Dynamic.EcnUsed : 0) |
      (tcp.ackStride !== 0 ? Dynamic.AckStride : 0) |
      (tcp.ackNumber === 0 ? Dynamic.AckZero : 0) |
      (tcp.urgPtr === 0 ? Dynamic.UrgPtrZero : 0) |
      tcp.flags,
  );
  out.u16(tcp.msn);
  out.i32(tcp.seqNumber);
  if (tcp.ackNumber !== 0) out.i32(tcp.ackNumber);
  out.u16(tcp.window);
  out.u16(tcp.checksum);
  if (tcp.urgPtr !== 0) out.u16(tcp.urgPtr);
  if (tcp.ackStride !== 0) out.u16(tcp.ackStride);
}

export function readDynamic(input: Reader, tcp: TcpHeader): void {
  const bits = input.u16();
  tcp.ecnUsed = (bits & Dynamic.EcnUsed) !== 0;
  tcp.flags = bits & Flag.All;
  tcp.msn = input.u16();
  tcp.seqNumber = input.i32();
  tcp.ackNumber = bits & Dynamic.AckZero ? 0 : input.i32();
  tcp.window = input.u16();
  tcp.checksum = input.u16();
  tcp.urgPtr = bits & Dynamic.UrgPtrZero ? 0 : input.u16();
  if (bits & Dynamic.AckStride) tcp.ackStride = input.u16();
}

/**
 * The window, the acknowledgment number and a list are always sent: two connections seldom share
 * them, and the base's are what is most likely to be out of step.
 */
export function writeReplicate(
  out: Writer,
  tcp: TcpHeader,
  base: TcpHeader,
  withUrgPtr: boolean,
): void {
  const source = portForm(tcp.sourcePort, base.sourcePort);
  const destination = portForm(tcp.destinationPort, base.destinationPort);
  out.u16(
    Replicate.Window |
      Replicate.List |
      (source << Replicate.SourcePortShift) |
      (destination << Replicate.DestinationPortShift) |
      (tcp.ackStride !== 0 ? Replicate.AckStride : 0) |
      Replicate.AckNumber |
      (withUrgPtr ? Replicate.UrgPtr : 0) |
      (tcp.flags & (Flag.Urg | Flag.Ack | Flag.Psh)) |
      (tcp.rsfIndex << 1) |
      (tcp.ecnUsed ? Replicate.EcnUsed : 0),
  );
  out.u16(tcp.msn);
  out.i32(tcp.seqNumber);
  writePort(out, tcp.sourcePort, source);
  writePort(out, tcp.destinationPort, destination);
  out.u16(tcp.window);
  if (withUrgPtr) out.u16(tcp.urgPtr);
  out.i32(tcp.ackNumber);
  if (tcp.ecnUsed) out.u8(tcp.flags >> ECN_SHIFT);
  out.u16(tcp.checksum);
  if (tcp.ackStride !== 0) out.u16(tcp.ackStride);
}

/** Returns whether a list follows. */
export function readReplicate(input: Reader, tcp: TcpHeader, rohcLib: boolean): boolean {
  const bits = input.u16();
  if (bits & Replicate.Reserved) input.fail();
  tcp.setFlags((bits >> 5) & 1, (bits >> 4) & 1, (bits >> 3) & 1, (bits >> 1) & 3);
  tcp.ecnUsed = (bits & Replicate.EcnUsed) !== 0;
  tcp.msn = input.u16();
  tcp.seqNumber = input.i32();
  const source = (bits >> Replicate.SourcePortShift) & 3;
  const destination = (bits >> Replicate.DestinationPortShift) & 3;
  tcp.sourcePort = readPort(input, source, tcp.sourcePort, rohcLib);
  tcp.destinationPort = readPort(input, destination, tcp.destinationPort, rohcLib);
  if (bits & Replicate.Window) tcp.window = input.u16();
  if (bits & Replicate.UrgPtr) tcp.urgPtr = input.u16();
  if (bits & Replicate.AckNumber) tcp.ackNumber = input.i32();
  if (tcp.ecnUsed) {
    if (input.peek() >> ECN_SHIFT !== 0) input.fail();
    tcp.setEcnFlags(input.u8());
  }
  tcp.checksum = input.u16();
  if (bits & Replicate.AckStride) tcp.ackStride = input.u16();
  return (bits & Replicate.List) !== 0;
}

export function writeIrregular(out: Writer, tcp: TcpHeader, ip: IpHeader): void {
  if (tcp.ecnUsed) out.u8(((ip.tos & IP_ECN) << ECN_SHIFT) | (tcp.flags >> ECN_SHIFT));
  out.u16(tcp.checksum);
}

export function readIrregular(input: Reader, tcp: TcpHeader, ip: IpHeader): void {
  if (tcp.ecnUsed) {
    const octet = input.u8();
    ip.tos = (ip.tos & ~IP_ECN) | (octet >> ECN_SHIFT);
    tcp.setEcnFlags(octet);
  }
  tcp.checksum = input.u16();
}

/** The short form is used where the RFC and rohc-lib, which keeps the high octet, read it alike. */
function portForm(port: number, base: number): Port {
  if (port === base) return Port.Static;
  const fits = decodeLsb(port, 8, base, PORT_OFFSET) === port && port >> 8 === base >> 8;
  return fits ? Port.Lsb : Port.Irregular;
}

function writePort(out: Writer, port: number, form: Port): void {
  if (form === Port.Irregular) out.u16(port);
  else if (form === Port.Lsb) out.u8(port);
}

function readPort(input: Reader, form: Port, base: number, rohcLib: boolean): number {
  if (form === Port.Static) return base;
  if (form === Port.Irregular) return input.u16();
  if (form !== Port.Lsb) input.fail();
  const lsbs = input.u8();
  return rohcLib ? (base & 0xff00) | lsbs : decodeLsb(lsbs, 8, base, PORT_OFFSET) & 0xffff;
}
