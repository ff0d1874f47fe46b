// The fast path for a transfer and its ACKs: one IP header, ACK and perhaps PSH, and no options
// but timestamps. Only the numbers move.
//
// A context whose last packet was of this kind hands the flow to a BulkSender or BulkReceiver,
// which does just what the context would, from one small object, and declines any other packet
// before changing anything. The context then takes the numbers back, and goes the plain way.
import { finishChecksum } from '../../../../packet/checksum.ts';
import {
  DONT_FRAGMENT,
  IPV4_PLAIN,
  Ipv4,
  Ipv6,
  Protocol,
  Tcp,
} from '../../../../packet/headers.ts';
import type { IpChain } from '../../chain/ip-chain.ts';
import { bothCrcsOfPeriod, CRC3, CRC7 } from '../../encoding/crc.ts';
import { IpIdBehavior } from '../../encoding/ip-id.ts';
import { Flag, type TcpHeader } from '../header.ts';
import { Usual } from '../options/list.ts';
import { Segment } from './segment.ts';

export const enum Shape {
  /** Set while the flow is on the fast path, so that 0 means that it is not. */
  Open = 1,
  Ipv6 = 2,
  Timestamps = 4,
  /** The IP-ID follows the MSN. With neither this nor the next, it is zero. */
  IdRises = 8,
  /** The IP-ID follows the base header as it is. */
  IdIsSent = 16,
}

/** Past any count that a context tells apart, that of the packets served need not be exact. */
const MAX_SERVED = 1 << 20;

const STALE = -1;

const blank = new Segment();
const scratch = new Uint8Array(Ipv6.Size + Tcp.Size + Usual.Size);
const scratchView = new DataView(scratch.buffer);

/** What the fast path holds at either end: the fields that stand still, and the last of those that move. */
export class FastPathState {
  shape = 0;
  /** Packets since the context last had the numbers. */
  served = 0;
  /** The octets of the headers. */
  size = 0;

  seqNumber = 0;
  ackNumber = 0;
  window = 0;
  id = 0;
  msn = 0;
  tsval = 0;
  tsecho = 0;
  ackStride = 0;

  /** The first word of the IP header, with IPv4's length as zero. */
  private firstWord = 0;
  /** IPv4's flags, TTL and protocol, or IPv6's next header and hop limit. */
  private secondWord = 0;
  /** IPv4's addresses, a cache miss nearer than in the array. */
  private source = 0;
  private destination = 0;
  private ports = 0;
  /** The data offset and the flags, without PSH. */
  private flagsWord = 0;
  /** Of the IPv4 header, without its length, IP-ID and checksum. */
  private staticSum = 0;
  /** What all that stands still adds to `Segment.crcs`. */
  private staticCrcs = STALE;
  private addresses: readonly number[] | undefined = undefined;

  /** co_common's `ip_id_behavior`. */
  get idBehavior(): IpIdBehavior {
    const { shape } = this;
    if (shape & Shape.IdRises) return IpIdBehavior.Sequential;
    return shape & (Shape.IdIsSent | Shape.Ipv6) ? IpIdBehavior.Random : IpIdBehavior.Constant;
  }

  /** 0 or 1. */
  get df(): number {
    return this.secondWord >>> 30;
  }

  /**
   * Opens it if the last packet, which had timestamps alone or no options, was of the right kind.
   * The caller sets the timestamps.
   */
  open(chain: IpChain, tcp: TcpHeader, hasTimestamps: boolean): void {
    const ip = chain.inner;
    const isPlain = chain.size === ip.size && ip.behavior !== IpIdBehavior.Swapped;
    if (!isPlain || (tcp.flags & ~Flag.Psh) !== Flag.Ack || tcp.urgPtr !== 0 || tcp.ecnUsed) return;
    const idShape = ip.isSequential
      ? Shape.IdRises
      : ip.behavior === IpIdBehavior.Random
        ? Shape.IdIsSent
        : 0;
    this.shape =
      Shape.Open | (ip.v4 ? idShape : Shape.Ipv6) | (hasTimestamps ? Shape.Timestamps : 0);
    this.takeStatic(chain, tcp, hasTimestamps ? Tcp.Size + Usual.Size : Tcp.Size);
    this.seqNumber = tcp.seqNumber;
    this.ackNumber = tcp.ackNumber;
    this.window = tcp.window;
    this.id = ip.id;
    this.msn = tcp.msn;
    this.ackStride = tcp.ackStride;
  }

  private takeStatic({ inner: ip }: IpChain, tcp: TcpHeader, tcpSize: number): void {
    const { v4, tos, ttl, addresses } = ip;
    const first = v4 ? (IPV4_PLAIN << 24) | (tos << 16) : (6 << 28) | (tos << 20) | ip.flowLabel;
    const second = v4
      ? (ip.df * (DONT_FRAGMENT << 24)) | (ttl << 8) | Protocol.Tcp
      : (Protocol.Tcp << 8) | ttl;
    const ports = (tcp.sourcePort << 16) | tcp.destinationPort;
    const size = ip.size + tcpSize;
    const isSame = first === this.firstWord && second === this.secondWord && size === this.size;
    if (isSame && ports === this.ports && addresses === this.addresses) return;
    this.size = size;
    this.firstWord = first;
    this.secondWord = second;
    this.addresses = addresses;
    this.source = addresses[0];
    this.destination = addresses[1];
    this.ports = ports;
    this.flagsWord = (tcpSize << 26) | (Flag.Ack << 16);
    this.staticSum = (first >>> 16) + (second >>> 16) + (second & 0xffff) + ip.addressSum;
    this.staticCrcs = STALE;
  }

  /** Gives the numbers back. */
  settle(chain: IpChain, tcp: TcpHeader): void {
    tcp.seqNumber = this.seqNumber;
    tcp.ackNumber = this.ackNumber;
    tcp.window = this.window;
    tcp.msn = this.msn;
    tcp.ackStride = this.ackStride;
    chain.inner.id = this.id;
    this.served = 0;
  }

  /** Makes the segment the last. */
  protected advance(segment: Segment): void {
    this.seqNumber = segment.seqNumber;
    this.ackNumber = segment.ackNumber;
    this.window = segment.window;
    this.id = segment.id;
    this.msn = segment.msn;
    this.tsval = segment.tsval;
    this.tsecho = segment.tsecho;
    if (this.served < MAX_SERVED) this.served++;
  }

  /** Reads a packet of at least `size` octets. Returns whether `build` would give the same headers. */
  protected parse(view: DataView, at: number, length: number, segment: Segment): boolean {
    const { shape } = this;
    let differences: number;
    if (shape & Shape.Ipv6) {
      differences = this.compareIpv6(view, at, length);
      segment.id = 0;
      at += Ipv6.Size;
    } else {
      const id = (segment.id = view.getUint16(at + Ipv4.Id));
      differences =
        (view.getInt32(at) ^ (this.firstWord | length)) |
        (view.getInt32(at + Ipv4.Flags) ^ this.secondWord) |
        (view.getUint16(at + Ipv4.Checksum) ^ finishChecksum(this.staticSum + length + id)) |
        (view.getInt32(at + Ipv4.Source) ^ this.source) |
        (view.getInt32(at + Ipv4.Destination) ^ this.destination);
      at += Ipv4.Size;
    }
    const flagsAndWindow = view.getInt32(at + Tcp.DataOffset);
    const checksumAndUrgPtr = view.getInt32(at + Tcp.Checksum);
    differences |=
      (view.getInt32(at) ^ this.ports) |
      ((flagsAndWindow & (~Flag.Psh << 16)) ^ this.flagsWord) |
      (checksumAndUrgPtr & 0xffff);
    segment.seqNumber = view.getInt32(at + Tcp.Sequence);
    segment.ackNumber = view.getInt32(at + Tcp.Acknowledgment);
    segment.psh = (flagsAndWindow >> 16) & Flag.Psh;
    segment.window = flagsAndWindow & 0xffff;
    segment.checksum = checksumAndUrgPtr >>> 16;
    segment.payloadSize = length - this.size;
    if (shape & Shape.Timestamps) {
      differences |= view.getInt32(at + Tcp.Size) ^ Usual.Start;
      segment.tsval = view.getInt32(at + (Tcp.Size + Usual.Tsval));
      segment.tsecho = view.getInt32(at + (Tcp.Size + Usual.Tsecho));
    } else segment.tsval = segment.tsecho = 0;
    return differences === 0;
  }

  private compareIpv6(view: DataView, at: number, length: number): number {
    const addresses = this.addresses as readonly number[];
    let differences =
      (view.getInt32(at) ^ this.firstWord) |
      (view.getInt32(at + Ipv6.Length) ^ (((length - Ipv6.Size) << 16) | this.secondWord));
    for (let i = 0; i < 8; i++)
      differences |= view.getInt32(at + Ipv6.Source + 4 * i) ^ addresses[i];
    return differences;
  }

  build(view: DataView, at: number, segment: Segment): void {
    const { shape } = this;
    const length = this.size + segment.payloadSize;
    if (shape & Shape.Ipv6) {
      this.buildIpv6(view, at, length);
      at += Ipv6.Size;
    } else {
      view.setInt32(at, this.firstWord | length);
      view.setUint16(at + Ipv4.Id, segment.id);
      view.setInt32(at + Ipv4.Flags, this.secondWord);
      view.setUint16(at + Ipv4.Checksum, finishChecksum(this.staticSum + length + segment.id));
      view.setInt32(at + Ipv4.Source, this.source);
      view.setInt32(at + Ipv4.Destination, this.destination);
      at += Ipv4.Size;
    }
    view.setInt32(at, this.ports);
    view.setInt32(at + Tcp.Sequence, segment.seqNumber);
    view.setInt32(at + Tcp.Acknowledgment, segment.ackNumber);
    view.setInt32(at + Tcp.DataOffset, this.flagsWord | (segment.psh << 16) | segment.window);
    view.setInt32(at + Tcp.Checksum, segment.checksum << 16);
    if (!(shape & Shape.Timestamps)) return;
    view.setInt32(at + Tcp.Size, Usual.Start);
    view.setInt32(at + (Tcp.Size + Usual.Tsval), segment.tsval);
    view.setInt32(at + (Tcp.Size + Usual.Tsecho), segment.tsecho);
  }

  private buildIpv6(view: DataView, at: number, length: number): void {
    const addresses = this.addresses as readonly number[];
    view.setInt32(at, this.firstWord);
    view.setInt32(at + Ipv6.Length, ((length - Ipv6.Size) << 16) | this.secondWord);
    for (let i = 0; i < 8; i++) view.setInt32(at + Ipv6.Source + 4 * i, addresses[i]);
  }

  /** Both CRCs of its headers, as in `Segment.crcs`. */
  protected crcsOf(segment: Segment): number {
    if (this.staticCrcs === STALE) this.findStaticCrcs();
    return this.staticCrcs ^ this.crcShare(segment);
  }

  /** A CRC is linear, so what remains of any packet's, less the share of its numbers, is the same. */
  private findStaticCrcs(): void {
    this.build(scratchView, 0, blank);
    const crcs = (CRC7.of(scratch, 0, this.size) << 8) | CRC3.of(scratch, 0, this.size);
    this.staticCrcs = crcs ^ this.crcShare(blank);
  }

  /**
   * Both CRCs have a period of seven octets. So the words of the IP header can be added to those that
   * lie seven words later, from the sequence number (a) to the echoed timestamp (g).
   */
  private crcShare(segment: Segment): number {
    const { shape } = this;
    const { seqNumber: a, tsval: f, tsecho: g, id } = segment;
    const length = this.size + segment.payloadSize;
    let b = segment.ackNumber;
    const c = ((segment.psh ^ id) << 16) | segment.window;
    let d = segment.checksum << 16;
    let e = 0;
    if (shape & Shape.Ipv6) e = (length - Ipv6.Size) << 16;
    else {
      b ^= length;
      d |= finishChecksum(this.staticSum + length + id);
    }
    // The second 14 octets onto the first, and then the second 7 of those.
    const from4 = b ^ (f >>> 16);
    const from8 = c ^ (f << 16) ^ (g >>> 16);
    const first = a ^ (d << 16) ^ (e >>> 16) ^ (from4 << 24) ^ (from8 >>> 8);
    const last = (from4 >>> 8) ^ ((from8 & 0xff) << 16) ^ (d >>> 16) ^ (g & 0xffff);
    if (shape & Shape.Timestamps) return bothCrcsOfPeriod(first, last);
    // Without their twelve octets, all lies two places further round.
    return bothCrcsOfPeriod((first << 16) | (last >> 8), (last << 16) | (first >>> 16));
  }
}
