// The short path for a bulk transfer and its ACKs, as Linux sends them: IPv4 with a counting IP-ID,
// ACK and perhaps PSH, and timestamps as the only option. Only the numbers move.
//
// A context whose last packet was of this kind leases the flow to a BulkSender or BulkReceiver,
// which does just what the context would, from one small object, and declines any other packet
// before changing anything. The context then takes the numbers back, and goes the plain way.
import { finishChecksum } from '../../../packet/checksum.ts';
import { DONT_FRAGMENT, IPV4_PLAIN, Ipv4, Protocol, Tcp } from '../../../packet/headers.ts';
import type { IpChain } from '../../chain/ip-chain.ts';
import { CRC3 } from '../../encoding/crc.ts';
import { IpIdBehavior } from '../../encoding/ip-id.ts';
import { Flag, type TcpHeader } from '../header.ts';
import { Usual } from '../options/list.ts';

export const enum Bulk {
  TcpAt = Ipv4.Size,
  OptionsAt = TcpAt + Tcp.Size,
  Size = OptionsAt + Usual.Size,
  /** The data offset and the flags, without PSH. */
  Flags = ((Size - TcpAt) << 10) | Flag.Ack,
}

/** The thirteen words of a packet's headers. A word costs about as much to load as an octet. */
export class HeaderWords {
  tosAndLength = 0;
  idAndDf = 0;
  ttlAndChecksum = 0;
  source = 0;
  destination = 0;
  ports = 0;
  seqNumber = 0;
  ackNumber = 0;
  flagsAndWindow = 0;
  checksumAndUrgPtr = 0;
  optionStart: number = Usual.Start;
  tsval = 0;
  tsecho = 0;

  load(view: DataView, at: number): void {
    this.tosAndLength = view.getInt32(at);
    this.idAndDf = view.getInt32(at + Ipv4.Id);
    this.ttlAndChecksum = view.getInt32(at + Ipv4.Ttl);
    this.source = view.getInt32(at + Ipv4.Source);
    this.destination = view.getInt32(at + Ipv4.Destination);
    this.ports = view.getInt32(at + Bulk.TcpAt);
    this.seqNumber = view.getInt32(at + (Bulk.TcpAt + Tcp.Sequence));
    this.ackNumber = view.getInt32(at + (Bulk.TcpAt + Tcp.Acknowledgment));
    this.flagsAndWindow = view.getInt32(at + (Bulk.TcpAt + Tcp.DataOffset));
    this.checksumAndUrgPtr = view.getInt32(at + (Bulk.TcpAt + Tcp.Checksum));
    this.optionStart = view.getInt32(at + Bulk.OptionsAt);
    this.tsval = view.getInt32(at + (Bulk.OptionsAt + Usual.Tsval));
    this.tsecho = view.getInt32(at + (Bulk.OptionsAt + Usual.Tsecho));
  }

  store(view: DataView, at: number): void {
    view.setInt32(at, this.tosAndLength);
    view.setInt32(at + Ipv4.Id, this.idAndDf);
    view.setInt32(at + Ipv4.Ttl, this.ttlAndChecksum);
    view.setInt32(at + Ipv4.Source, this.source);
    view.setInt32(at + Ipv4.Destination, this.destination);
    view.setInt32(at + Bulk.TcpAt, this.ports);
    view.setInt32(at + (Bulk.TcpAt + Tcp.Sequence), this.seqNumber);
    view.setInt32(at + (Bulk.TcpAt + Tcp.Acknowledgment), this.ackNumber);
    view.setInt32(at + (Bulk.TcpAt + Tcp.DataOffset), this.flagsAndWindow);
    view.setInt32(at + (Bulk.TcpAt + Tcp.Checksum), this.checksumAndUrgPtr);
    view.setInt32(at + Bulk.OptionsAt, this.optionStart);
    view.setInt32(at + (Bulk.OptionsAt + Usual.Tsval), this.tsval);
    view.setInt32(at + (Bulk.OptionsAt + Usual.Tsecho), this.tsecho);
  }

  /** A word of zeros in front makes twice seven. The initial register goes into the first octet. */
  crc3(): number {
    return CRC3.ofWords(
      this.seqNumber,
      this.tosAndLength ^ (CRC3.initial << 24) ^ this.ackNumber,
      this.idAndDf ^ this.flagsAndWindow,
      this.ttlAndChecksum ^ this.checksumAndUrgPtr,
      this.source ^ this.optionStart,
      this.destination ^ this.tsval,
      this.ports ^ this.tsecho,
    );
  }
}

/** What both ends of a lease hold: the fields that stand still, and the last of those that move. */
export class Lease {
  isOpen = false;
  /** Packets since the context last had the numbers. */
  served = 0;

  /** Words of the header, with the length, the IP-ID and the checksum as zero. */
  tosWord = 0;
  dfWord = 0;
  ttlWord = 0;
  source = 0;
  destination = 0;
  ports = 0;
  /** Of the IP header's halves in those words. */
  staticSum = 0;
  ackStride = 0;

  seqNumber = 0;
  ackNumber = 0;
  window = 0;
  /** The IP-ID less the MSN. */
  ipIdOffset = 0;
  msn = 0;
  tsval = 0;
  tsecho = 0;

  /** Opens it if the last packet, whose options were the usual ones, was of the right kind. */
  open(chain: IpChain, tcp: TcpHeader, tsval: number, tsecho: number): void {
    const ip = chain.inner;
    this.isOpen =
      chain.size === Ipv4.Size &&
      ip.behavior === IpIdBehavior.Sequential &&
      (tcp.flags & ~Flag.Psh) === Flag.Ack &&
      tcp.urgPtr === 0 &&
      !tcp.ecnUsed;
    if (!this.isOpen) return;
    this.tosWord = (IPV4_PLAIN << 24) | (ip.tos << 16);
    this.dfWord = ip.df * (DONT_FRAGMENT << 8);
    this.ttlWord = (ip.ttl << 24) | (Protocol.Tcp << 16);
    this.source = ip.addresses[0];
    this.destination = ip.addresses[1];
    this.ports = (tcp.sourcePort << 16) | tcp.destinationPort;
    this.staticSum = (this.tosWord >>> 16) + this.dfWord + (this.ttlWord >>> 16) + ip.addressSum;
    this.ackStride = tcp.ackStride;
    this.seqNumber = tcp.seqNumber;
    this.ackNumber = tcp.ackNumber;
    this.window = tcp.window;
    this.ipIdOffset = (ip.id - tcp.msn) & 0xffff;
    this.msn = tcp.msn;
    this.tsval = tsval;
    this.tsecho = tsecho;
  }

  /** Gives the numbers back. */
  settle(chain: IpChain, tcp: TcpHeader): void {
    tcp.seqNumber = this.seqNumber;
    tcp.ackNumber = this.ackNumber;
    tcp.window = this.window;
    tcp.msn = this.msn;
    chain.inner.id = (this.ipIdOffset + this.msn) & 0xffff;
    this.served = 0;
  }
}

/** Past any count that a context tells apart, `served` need not be exact. */
export const MAX_SERVED = 1 << 20;

/** The third word of an IP header. */
export function ttlAndChecksum(lease: Lease, length: number, id: number): number {
  return lease.ttlWord | finishChecksum(lease.staticSum + length + id);
}
