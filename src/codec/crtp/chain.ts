// The compressible chain of subheaders, and how each of its octets travels (RFC 2507 §7).
import { readU16, writeU16 } from '../../packet/bytes.ts';
import { addWords, finishChecksum } from '../../packet/checksum.ts';
import type { Reader, Writer } from '../../packet/cursor.ts';
import { extensionSize, isIpv6Option } from '../../packet/extensions.ts';
import { Ah, Esp, IPV4_PLAIN, Ipv4, Ipv6, isIp } from '../../packet/headers.ts';
import { MAX_PACKET_SIZE, Protocol, Tcp, Udp } from '../../packet/headers.ts';
import { ipv4Checksum, isIpv4 } from '../../packet/ip.ts';
import { tcpHeaderSize } from '../../packet/tcp-header.ts';
import { copyHeader, NO_ID } from '../vj/deltas.ts';
import type { FlowKey } from '../vj/flow.ts';

const enum Field {
  NoChange,
  Random,
  /** Inferred, or carried as the packet's format says. */
  Other,
}

const NONE = -1;
const FRAGMENT_BITS = 0x3fff;
const PAD1 = 0;
const PADN = 1;
const MINE_CHECKSUM = 2;

/** Offsets count from the start of the packet. */
export class Chain {
  /** 0 if there is no IP header. */
  size = 0;
  /** UDP or TCP if the chain ends in one, which begins at `transportAt`; otherwise NONE. */
  transport: number = NONE;
  transportAt = 0;
  /** The innermost IP header, and the last protocol that was named. */
  ipAt = 0;
  protocol = 0;
  /** Whether that IP header has no options, and the transport header comes right after it. */
  isAdjacent = false;
  /** The IP-ID that may travel as a difference. */
  idAt = NO_ID;
  /** Whether a transport checksum may be that of another destination than the IP header's. */
  isRerouted = false;
  /** False for a fragment, IPv4 options, or a subheader that is cut off: we compress none such. */
  isRegular = true;
  /** The length fields that a full header overwrites; the second is NONE if there is only one. */
  firstLengthAt = NONE;
  secondLengthAt = NONE;

  private readonly fields: Uint8Array;
  private hasRandom = false;
  /** The type and offset of each subheader that has inferred fields. */
  private readonly inferred: number[] = [];
  private inferredLength = 0;

  constructor(private readonly maxHeader: number) {
    this.fields = new Uint8Array(maxHeader);
  }

  /** Reads no length field, so it serves full headers too. */
  parse(bytes: Uint8Array, start: number, end: number): void {
    this.size = this.inferredLength = 0;
    this.transport = this.firstLengthAt = this.secondLengthAt = NONE;
    this.idAt = NO_ID;
    this.isAdjacent = this.isRerouted = this.hasRandom = false;
    this.isRegular = true;
    this.protocol = start < end && isIpv4(bytes, start) ? Protocol.Ipv4 : Protocol.Ipv6;
    const limit = Math.min(end, start + this.maxHeader);
    while (this.take(bytes, start, limit));
    if (this.transport === NONE) this.transportAt = this.size;
  }

  /** A chain of its own, for a context. */
  copyFor(bytes: Uint8Array, start: number): Chain {
    const copy = new Chain(this.size);
    copy.parse(bytes, start, start + this.size);
    return copy;
  }

  get hasTwoLengths(): boolean {
    return this.secondLengthAt !== NONE;
  }

  /** Whether a packet of this length can say so in its outermost header. */
  canHold(length: number): boolean {
    return length <= MAX_PACKET_SIZE + (this.firstLengthAt === Ipv6.Length ? Ipv6.Size : 0);
  }

  /** Writes the lengths and header checksums of the packet `bytes[start..start + length)`. */
  infer(bytes: Uint8Array, start: number, length: number): void {
    const { inferred } = this;
    for (let i = 0; i < this.inferredLength; i += 2) {
      const type = inferred[i];
      const at = start + inferred[i + 1];
      const rest = length - inferred[i + 1];
      if (type === Protocol.Ipv4) {
        writeU16(bytes, at + Ipv4.Length, rest);
        if (this.fields[inferred[i + 1]] === Field.NoChange) {
          writeU16(bytes, at + Ipv4.Checksum, ipv4Checksum(bytes, at));
        }
      } else if (type === Protocol.Mine) {
        writeU16(bytes, at + MINE_CHECKSUM, 0);
        const sum = addWords(0, bytes, at, at + extensionSize(type, bytes[at + 1]));
        writeU16(bytes, at + MINE_CHECKSUM, finishChecksum(sum));
      } else if (type === Protocol.Ipv6) writeU16(bytes, at + Ipv6.Length, rest - Ipv6.Size);
      else writeU16(bytes, at + Udp.Length, rest);
    }
  }

  /** Whether `infer` would give the packet the values that it has. Overwrites `scratch`. */
  isInferable(bytes: Uint8Array, start: number, end: number, scratch: Uint8Array): boolean {
    copyHeader(bytes, start, scratch, 0, this.size);
    this.infer(scratch, 0, end - start);
    for (let i = 0; i < this.size; i++) if (scratch[i] !== bytes[start + i]) return false;
    return this.canHold(end - start);
  }

  /** Whether a packet with this chain agrees with `header` in every NOCHANGE field. */
  matches(header: Uint8Array, bytes: Uint8Array, start: number): boolean {
    for (let i = 0; i < this.size; i++) {
      if (this.fields[i] === Field.NoChange && header[i] !== bytes[start + i]) return false;
    }
    return true;
  }

  /** Whether a context's `chain` and `header` also serve this chain's packet. */
  fits(chain: Chain, header: Uint8Array, bytes: Uint8Array, start: number): boolean {
    return (
      chain.transport === this.transport &&
      chain.transportAt === this.transportAt &&
      chain.matches(header, bytes, start) &&
      this.matches(header, bytes, start)
    );
  }

  /** Every NOCHANGE field defines the flow, so a lost full header can hide no change of one. */
  describe(key: FlowKey, bytes: Uint8Array, start: number): void {
    key.begin(bytes, start + this.ipAt, this.protocol, start + this.transportAt);
    for (let i = 0; i < this.size; i++) {
      if (this.fields[i] === Field.NoChange) key.add(bytes[start + i]);
    }
  }

  /** The RANDOM fields but for UDP's checksum and, unless `withId`, the IP-ID at `idAt`. */
  writeRandom(writer: Writer, bytes: Uint8Array, start: number, withId: boolean): void {
    for (let i = 0; this.hasRandom && i < this.transportAt; i++) {
      if (this.fields[i] === Field.Random) writer.u8(bytes[start + i]);
    }
    if (withId && this.idAt !== NO_ID) writer.u16(readU16(bytes, start + this.idAt));
  }

  readRandom(reader: Reader, out: Uint8Array, start: number, withId: boolean): void {
    for (let i = 0; this.hasRandom && i < this.transportAt; i++) {
      if (this.fields[i] === Field.Random) out[start + i] = reader.u8();
    }
    if (withId && this.idAt !== NO_ID) writeU16(out, start + this.idAt, reader.u16());
  }

  /** Adds the next subheader, and returns whether another may follow. */
  private take(bytes: Uint8Array, start: number, limit: number): boolean {
    const { protocol: type, size: offset } = this;
    const at = start + offset;
    const isV6Only = isIpv6Option(type) || type === Protocol.Fragment;
    if (isV6Only && isIpv4(bytes, start + this.ipAt)) return false;
    const size = subheaderSize(type, bytes, at, limit);
    if (size === NONE) return false;
    if (size === 0 || at + size > limit) return (this.isRegular = false);

    this.size += size;
    this.mark(offset, size, Field.NoChange);
    if (type === Protocol.Udp || type === Protocol.Tcp) return this.takeTransport(type, offset);
    this.isAdjacent = isIp(type);
    if (this.idAt !== NO_ID) this.mark(this.idAt, 2, Field.Random);
    this.idAt = NO_ID;
    if (type === Protocol.Ipv4) return this.takeIpv4(bytes, at, offset, size);
    if (type === Protocol.Esp) return false;

    this.protocol = bytes[at + (type === Protocol.Ipv6 ? Ipv6.NextHeader : 0)];
    this.isRerouted ||= type === Protocol.Routing || type === Protocol.Mine;
    if (type === Protocol.Ipv6) this.addInferred(type, (this.ipAt = offset), Ipv6.Length);
    else if (type === Protocol.Mine) this.addInferred(type, offset, MINE_CHECKSUM);
    else if (type === Protocol.Ah) this.mark(offset + Ah.Sn, size - Ah.Sn, Field.Random);
    else if (type === Protocol.Fragment) return this.takeFragment(offset, size);
    else if (type !== Protocol.Routing) this.markOptions(bytes, start, offset + 2);
    return true;
  }

  private takeIpv4(bytes: Uint8Array, at: number, offset: number, size: number): boolean {
    const isFragment = (readU16(bytes, at + Ipv4.Flags) & FRAGMENT_BITS) !== 0;
    this.protocol = bytes[at + Ipv4.Protocol];
    this.addInferred(Protocol.Ipv4, (this.ipAt = offset), Ipv4.Length);
    if (isFragment || bytes[at] !== IPV4_PLAIN) {
      this.mark(offset, size, Field.Random);
      this.isAdjacent = this.isRegular = false;
      this.isRerouted = true;
    } else {
      this.mark(offset + Ipv4.Checksum, 2, Field.Other);
      this.mark((this.idAt = offset + Ipv4.Id), 2, Field.Other);
    }
    return !isFragment;
  }

  private takeFragment(offset: number, size: number): false {
    this.mark(offset + 2, size - 2, Field.Random);
    return (this.isRegular = false);
  }

  private takeTransport(type: number, offset: number): false {
    this.transport = type;
    this.transportAt = offset;
    if (type === Protocol.Udp) this.addInferred(type, offset, Udp.Length);
    this.mark(offset + Tcp.Sequence, this.size - offset - Tcp.Sequence, Field.Other);
    return false;
  }

  /** §7.3: the data of each option but padding is RANDOM. */
  private markOptions(bytes: Uint8Array, start: number, offset: number): void {
    while (offset + 2 <= this.size) {
      const type = bytes[start + offset++];
      if (type === PAD1) continue;
      const length = Math.min(bytes[start + offset++], this.size - offset);
      if (type !== PADN) this.mark(offset, length, Field.Random);
      offset += length;
    }
  }

  /** `field` is the subheader's length, or the checksum of minimal encapsulation. */
  private addInferred(type: number, offset: number, field: number): void {
    this.inferred[this.inferredLength++] = type;
    this.inferred[this.inferredLength++] = offset;
    this.mark(offset + field, 2, Field.Other);
    if (type === Protocol.Mine) return;
    if (this.firstLengthAt === NONE) this.firstLengthAt = offset + field;
    else if (this.secondLengthAt === NONE) this.secondLengthAt = offset + field;
  }

  private mark(offset: number, length: number, field: Field): void {
    for (let i = 0; i < length; i++) this.fields[offset + i] = field;
    this.hasRandom ||= field === Field.Random;
  }
}

/** NONE if no subheader has this type; 0 if this one cannot be. It may reach beyond `limit`. */
function subheaderSize(type: number, bytes: Uint8Array, at: number, limit: number): number {
  const first = at < limit ? bytes[at] : 0;
  const second = at + 1 < limit ? bytes[at + 1] : 0;
  switch (type) {
    case Protocol.Ipv4:
      return first >= IPV4_PLAIN && first >> 4 === 4 ? (first & 0x0f) * 4 : 0;
    case Protocol.Ipv6:
      return first >> 4 === 6 ? Ipv6.Size : 0;
    case Protocol.Udp:
      return Udp.Size;
    case Protocol.Tcp:
      return tcpHeaderSize(bytes, at, limit);
    case Protocol.Esp:
      return Esp.Sn;
    case Protocol.Ah:
    case Protocol.Mine:
    case Protocol.Fragment:
      return extensionSize(type, second);
    default:
      return isIpv6Option(type) ? extensionSize(type, second) : NONE;
  }
}
