// The fixed part of a TCP header, with the control fields of RFC 6846 §6.1.
import { readI32, readU16, writeI32 } from '../../../packet/bytes.ts';
import { Tcp } from '../../../packet/headers.ts';

/** The twelve bits after the data offset. */
export const enum Flag {
  Fin = 0x01,
  Syn = 0x02,
  Rst = 0x04,
  Rsf = Rst | Syn | Fin,
  Psh = 0x08,
  Ack = 0x10,
  Urg = 0x20,
  /** The reserved bits, CWR and ECE, which travel together. */
  Ecn = 0xfc0,
  All = 0xfff,
}

export const ECN_SHIFT = 6;

/** rsf_index_enc: the flag for each index. */
const RSF_OF_INDEX = [0, Flag.Rst, Flag.Syn, Flag.Fin];

/** With its options. */
export function tcpHeaderSize(bytes: Uint8Array, at: number): number {
  return (bytes[at + Tcp.DataOffset] >> 4) * 4;
}

export class TcpHeader {
  sourcePort = 0;
  destinationPort = 0;
  seqNumber = 0;
  ackNumber = 0;
  flags = 0;
  window = 0;
  checksum = 0;
  urgPtr = 0;

  msn = 0;
  ackStride = 0;
  ecnUsed = false;

  /** Whether at most one of RST, SYN and FIN is set, as all but a dynamic chain require. */
  get hasRsfIndex(): boolean {
    const rsf = this.flags & Flag.Rsf;
    return (rsf & (rsf - 1)) === 0;
  }

  get rsfIndex(): number {
    const { flags } = this;
    return flags & Flag.Fin ? 3 : flags & Flag.Syn ? 2 : flags & Flag.Rst ? 1 : 0;
  }

  /** 1 if the flag is set, and 0 if not. */
  bit(flag: Flag): number {
    return this.flags & flag ? 1 : 0;
  }

  /** Sets all flags but those of ECN, each from a bit of a compressed header. */
  setFlags(urg: number, ack: number, psh: number, rsfIndex: number): void {
    const flags = urg * Flag.Urg + ack * Flag.Ack + psh * Flag.Psh + RSF_OF_INDEX[rsfIndex];
    this.flags = (this.flags & Flag.Ecn) | flags;
  }

  /** Sets the reserved bits, CWR and ECE from the low six bits of `octet`. */
  setEcnFlags(octet: number): void {
    this.flags = (this.flags & ~Flag.Ecn) | ((octet << ECN_SHIFT) & Flag.Ecn);
  }

  parse(bytes: Uint8Array, at: number): void {
    this.sourcePort = readU16(bytes, at);
    this.destinationPort = readU16(bytes, at + 2);
    this.seqNumber = readI32(bytes, at + Tcp.Sequence);
    this.ackNumber = readI32(bytes, at + Tcp.Acknowledgment);
    this.flags = readU16(bytes, at + Tcp.DataOffset) & Flag.All;
    this.window = readU16(bytes, at + Tcp.Window);
    this.checksum = readU16(bytes, at + Tcp.Checksum);
    this.urgPtr = readU16(bytes, at + Tcp.UrgentPointer);
  }

  /** @param size of the header with its options */
  build(bytes: Uint8Array, at: number, size: number): void {
    writeI32(bytes, at, (this.sourcePort << 16) | this.destinationPort);
    writeI32(bytes, at + Tcp.Sequence, this.seqNumber);
    writeI32(bytes, at + Tcp.Acknowledgment, this.ackNumber);
    writeI32(bytes, at + Tcp.DataOffset, ((size >> 2) << 28) | (this.flags << 16) | this.window);
    writeI32(bytes, at + Tcp.Checksum, (this.checksum << 16) | this.urgPtr);
  }

  /** All but the checksum, which every packet carries. */
  copyFrom(other: TcpHeader): void {
    this.sourcePort = other.sourcePort;
    this.destinationPort = other.destinationPort;
    this.seqNumber = other.seqNumber;
    this.ackNumber = other.ackNumber;
    this.flags = other.flags;
    this.window = other.window;
    this.urgPtr = other.urgPtr;
    this.msn = other.msn;
    this.ackStride = other.ackStride;
    this.ecnUsed = other.ecnUsed;
  }
}
