// The IP and transport headers of one made-up flow, with valid lengths and checksums.
import { writeU16 } from '../../packet/bytes.ts';
import { addWords, finishChecksum, pseudoHeaderSum } from '../../packet/checksum.ts';
import { Ipv4, Ipv6, Protocol, Tcp, Udp } from '../../packet/headers.ts';
import { ipv4Checksum } from '../../packet/ip.ts';
import type { Random } from '../random.ts';
import type { IpIdBehaviour, TimedPacket, TrafficSpec } from './spec.ts';

/** A flow never ends; its times begin at 0. */
export type Flow = Generator<TimedPacket, never>;

/** TOS 0x28, DF, TTL 64, from 192.168.1.12 to 192.168.1.13: the testbed's header. */
const IPV4_HEADER = Buffer.from('452800000000400040000000c0a8010cc0a8010d', 'hex');

/** The same class and hop limit, a flow label, from 2001:db8::12 to 2001:db8::13. */
const IPV6_HEADER = Buffer.from(
  '6285a3c100000040' + '20010db8000000000000000000000012' + '20010db8000000000000000000000013',
  'hex',
);

const MAX_IP_ID_JUMP = 50;

export class Sender {
  /** Where the transport header begins. */
  readonly transportAt: number;
  private readonly ipHeader: Uint8Array;
  private readonly ipIdBehaviour: IpIdBehaviour;
  private ipId: number;

  constructor(
    spec: TrafficSpec,
    private readonly flowIndex: number,
    readonly random: Random,
  ) {
    this.ipHeader = spec.ipVersion === 6 ? IPV6_HEADER : IPV4_HEADER;
    this.transportAt = this.ipHeader.length;
    this.ipIdBehaviour = spec.ipId ?? 'rising';
    this.ipId = this.ipIdBehaviour === 'constant' ? 0 : random.between(0, 0xffff);
  }

  /** A packet with its ports, zeros for the rest of `headerLength`, and a random payload. */
  begin(headerLength: number, payloadLength: number): Uint8Array {
    const at = this.transportAt;
    const packet = Buffer.allocUnsafe(at + headerLength + payloadLength);
    packet.set(this.ipHeader);
    for (let i = 0; i < headerLength; i++) packet[at + i] = 0;
    writeU16(packet, at + Udp.SourcePort, 5001 + 2 * this.flowIndex);
    writeU16(packet, at + Udp.DestinationPort, 5002 + 2 * this.flowIndex);
    this.random.fill(packet, at + headerLength);
    return packet;
  }

  /** Fills in what depends on the rest of the packet. */
  finish(packet: Uint8Array, transport: Protocol.Udp | Protocol.Tcp, atMs: number): TimedPacket {
    const at = this.transportAt;
    const length = packet.length - at;
    if (this.ipHeader === IPV4_HEADER) {
      writeU16(packet, Ipv4.Length, packet.length);
      writeU16(packet, Ipv4.Id, this.nextIpId());
      packet[Ipv4.Protocol] = transport;
      writeU16(packet, Ipv4.Checksum, ipv4Checksum(packet, 0));
    } else {
      writeU16(packet, Ipv6.Length, length);
      packet[Ipv6.NextHeader] = transport;
    }
    if (transport === Protocol.Udp) writeU16(packet, at + Udp.Length, length);
    const pseudoHeader = pseudoHeaderSum(packet, 0, transport, length);
    const checksum = finishChecksum(addWords(pseudoHeader, packet, at, packet.length));
    // To UDP, zero means that there is no checksum (RFC 768).
    if (transport === Protocol.Udp) writeU16(packet, at + Udp.Checksum, checksum || 0xffff);
    else writeU16(packet, at + Tcp.Checksum, checksum);
    return { atMs, bytes: packet };
  }

  private nextIpId(): number {
    if (this.ipIdBehaviour === 'rising') this.ipId += 1;
    else if (this.ipIdBehaviour === 'jumping') this.ipId += this.random.between(1, MAX_IP_ID_JUMP);
    else if (this.ipIdBehaviour === 'random') this.ipId = this.random.int32();
    return (this.ipId &= 0xffff);
  }
}
