// TCP under RFC 2507 §5.3.1 and §6. The differences are RFC 1144's.
//
//   FULL_HEADER              length fields: packet number's low octet, CID; its high octet, 0
//   COMPRESSED_TCP           CID, R O I P S A W U, checksum, packet number (if in use),
//                            RANDOM fields, R-octet (R), differences, options (O)
//   COMPRESSED_TCP_NODELTA   CID, RANDOM fields with the IP-ID, the TCP header after its ports
import { readU16, sameBytes, writeU16 } from '../../packet/bytes.ts';
import type { Reader, Writer } from '../../packet/cursor.ts';
import { Ipv4, Tcp } from '../../packet/headers.ts';
import { isIpv4 } from '../../packet/ip.ts';
import { hasValidTcpChecksum, tcpHeaderSize } from '../../packet/tcp-header.ts';
import { applyDeltas, Comparison, copyHeader, TcpDeltas, TcpReference } from '../vj/deltas.ts';
import { TcpFlow } from '../vj/tcp-flow.ts';
import type { Chain } from './chain.ts';
import type { Drop } from './drops.ts';
import { CrtpProtocol } from './protocols.ts';

const HAS_R_OCTET = 0x80;
const HAS_OPTIONS = 0x40;
const ECN = 0x03;

/** After a header request, so many packets go without differences, and survive further loss. */
const PACKETS_AFTER_REQUEST = 64;

/** The ECN bits lie in the second octet of both versions of IP. */
const ecnShift = (bytes: Uint8Array, ipAt: number): number => (isIpv4(bytes, ipAt) ? 0 : 4);

/** The six bits after TCP's data offset, and the ECN bits of an IP header just before. */
function readROctet(chain: Chain, bytes: Uint8Array, start: number): number {
  const ipAt = start + chain.ipAt;
  const ecn = chain.isAdjacent ? (bytes[ipAt + Ipv4.Tos] >> ecnShift(bytes, ipAt)) & ECN : 0;
  return ((readU16(bytes, start + chain.transportAt + Tcp.DataOffset) >> 4) & 0xfc) | ecn;
}

function writeROctet(chain: Chain, bytes: Uint8Array, start: number, octet: number): void {
  const flagsAt = start + chain.transportAt + Tcp.DataOffset;
  writeU16(bytes, flagsAt, (readU16(bytes, flagsAt) & 0xf03f) | ((octet & 0xfc) << 4));
  if (!chain.isAdjacent) return;
  const ipAt = start + chain.ipAt;
  const shift = ecnShift(bytes, ipAt);
  bytes[ipAt + Ipv4.Tos] = (bytes[ipAt + Ipv4.Tos] & ~(ECN << shift)) | ((octet & ECN) << shift);
}

// One packet is compressed at a time.
const deltas = new TcpDeltas();

/** The compressor's side of a connection. */
export class IphcTcpFlow extends TcpFlow {
  private isRequested = false;
  private noDeltaDue = 0;
  /** No checksum would show that NODELTA met a context from before a change of TTL or TOS. */
  private hasChanged = false;

  override reset(): void {
    super.reset();
    this.isRequested = this.hasChanged = false;
    this.noDeltaDue = 0;
  }

  /** RFC 2507 §10.2. */
  requestHeader(): void {
    this.isRequested = true;
    this.noDeltaDue = PACKETS_AFTER_REQUEST;
  }

  /** Writes the packet's header, and returns its protocol. */
  write(writer: Writer, chain: Chain, bytes: Uint8Array, start: number, end: number): number {
    const { last } = this;
    const { size, transportAt: tcpAt } = chain;
    const tcp = start + tcpAt;
    const octet = readROctet(chain, bytes, start);
    const isComparable = last.size > 0 && last.tcpAt === tcpAt;
    // What the R-octet can carry is no change.
    const contextOctet = isComparable ? readROctet(chain, last.header, 0) : octet;
    if (isComparable) writeROctet(chain, last.header, 0, octet);
    const isSame = isComparable && chain.matches(last.header, bytes, start);
    const comparison = isSame ? deltas.compare(last, bytes, start, end - start - size) : undefined;
    const optionsAt = tcpAt + Tcp.Size;
    const hasOptions = !sameBytes(last.header, optionsAt, bytes, tcp + Tcp.Size, size - optionsAt);

    const needsFull = !isSame || this.isRequested || comparison === Comparison.Retransmission;
    const isCompressible =
      comparison === Comparison.Compressible &&
      !needsFull &&
      (this.noDeltaDue === 0 || this.hasChanged) &&
      !this.isAmbiguous(deltas, hasOptions);
    if (last.size > 0 && !isCompressible) {
      this.hasChanged ||= !isSame || ((octet ^ contextOctet) & ECN) !== 0;
    }
    if (this.noDeltaDue > 0) this.noDeltaDue--;
    this.isRequested = false;
    this.save(bytes, start, end, size, tcpAt, chain.idAt);

    if (isCompressible) {
      const hasOctet = octet !== contextOctet;
      writer.u8(this.cid);
      writer.u8(deltas.mask | (hasOctet ? HAS_R_OCTET : 0) | (hasOptions ? HAS_OPTIONS : 0));
      writer.u16(readU16(bytes, tcp + Tcp.Checksum));
      chain.writeRandom(writer, bytes, start, false);
      if (hasOctet) writer.u8(octet);
      deltas.write(writer);
      if (hasOptions) writer.copy(bytes, tcp + Tcp.Size, start + size);
      writeROctet(chain, last.header, 0, contextOctet);
      return CrtpProtocol.Tcp;
    }
    if (!needsFull && !this.hasChanged) {
      writer.u8(this.cid);
      chain.writeRandom(writer, bytes, start, true);
      writer.copy(bytes, tcp + Tcp.Sequence, start + size);
      return CrtpProtocol.TcpNoDelta;
    }
    const { bytes: out, at } = writer;
    copyHeader(bytes, start, out, at, size);
    writeU16(out, at + chain.firstLengthAt, this.cid);
    if (chain.hasTwoLengths) writeU16(out, at + chain.secondLengthAt, 0);
    writer.at += size;
    return CrtpProtocol.FullHeader;
  }
}

export function tcpCidOfFull(chain: Chain, bytes: Uint8Array, start: number): number {
  return bytes[start + chain.firstLengthAt + 1];
}

/** The decompressor's side of a connection. */
export class TcpContext {
  private readonly last = new TcpReference();
  private chain: Chain | undefined = undefined;
  private isNumbered = false;
  private isVerified = true;
  /** Each further try with differences could pass the checksum by chance. */
  private isDamaged = false;

  /** Completes the full header `bytes[start..end)`, of which `parsed` is the chain, and keeps it. */
  restoreFull(parsed: Chain, bytes: Uint8Array, start: number, end: number): void {
    // Packet numbers (§11.2) are never zero, so a zero says that they are not in use.
    const high = parsed.hasTwoLengths ? bytes[start + parsed.secondLengthAt] : 0;
    this.isNumbered = (bytes[start + parsed.firstLengthAt] | high) !== 0;
    parsed.infer(bytes, start, end - start);
    if (!this.chain || !parsed.fits(this.chain, this.last.header, bytes, start)) {
      this.chain = parsed.copyFor(bytes, start);
    }
    this.last.save(bytes, start, end, parsed.size, parsed.transportAt, parsed.idAt);
    this.isVerified = !parsed.isRerouted || holdsChecksum(parsed, bytes, start, end);
    this.isDamaged = false;
  }

  /** `reader` stands after the CID. */
  restore(reader: Reader, writer: Writer, hasDeltas: boolean): Drop {
    const { chain, last } = this;
    const { bytes: out, at: start } = writer;
    if (!chain) return 'no_context';
    const tcpAt = chain.transportAt;
    if (hasDeltas && this.isDamaged) return 'context_damaged';
    writer.at += hasDeltas ? last.size : tcpAt + Tcp.Sequence;
    if (writer.overflowed) return 'too_large';
    copyHeader(last.header, 0, out, start, writer.at - start);
    if (hasDeltas) this.readDeltas(chain, reader, out, start);
    else chain.readRandom(reader, out, start, true);
    if (reader.failed) return 'malformed';

    writer.payload(reader.bytes, reader.at, reader.end);
    const end = writer.at;
    if (writer.overflowed || !chain.canHold(end - start)) return 'too_large';
    const tcpSize = tcpHeaderSize(out, start + tcpAt, end);
    if (tcpSize === 0) return 'malformed';
    chain.infer(out, start, end - start);
    this.isDamaged = this.isVerified && !holdsChecksum(chain, out, start, end);
    if (this.isDamaged) return 'checksum_mismatch';

    const contextOctet = readROctet(chain, last.header, 0);
    last.save(out, start, end, tcpAt + tcpSize, tcpAt, chain.idAt);
    if (hasDeltas) writeROctet(chain, last.header, 0, contextOctet);
    return undefined;
  }

  private readDeltas(chain: Chain, reader: Reader, out: Uint8Array, start: number): void {
    const { last } = this;
    const mask = reader.u8();
    writeU16(out, start + last.tcpAt + Tcp.Checksum, reader.u16());
    if (this.isNumbered) reader.skip(2);
    chain.readRandom(reader, out, start, false);
    if (mask & HAS_R_OCTET) writeROctet(chain, out, start, reader.u8());
    applyDeltas(reader, mask, last, out, start);
    const optionsAt = last.tcpAt + Tcp.Size;
    if (mask & HAS_OPTIONS) reader.copyTo(out, start + optionsAt, last.size - optionsAt);
  }
}

function holdsChecksum(chain: Chain, bytes: Uint8Array, start: number, end: number): boolean {
  return hasValidTcpChecksum(bytes, start + chain.ipAt, start + chain.transportAt, end);
}
