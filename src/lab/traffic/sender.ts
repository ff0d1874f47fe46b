// The IP and transport headers of one made-up flow, with valid lengths and checksums.
import { writeU16 } from '../../packet/bytes.ts';
import { addWords, finishChecksum, pseudoHeaderSum } from '../../packet/checksum.ts';
import type { Random } from '../random.ts';
import type { IpIdBehaviour, TimedPacket, TrafficSpec } from './spec.ts';

/** A flow never ends; its times begin at 0. */
export type Flow = Generator<TimedPacket, never>;

export const enum Transport {
  Tcp = 6,
  Udp = 17,
}

export const UDP_HEADER_LENGTH = 8;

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
    writeU16(packet, at, 5001 + 2 * this.flowIndex);
    writeU16(packet, at + 2, 5002 + 2 * this.flowIndex);
    this.random.fill(packet, at + headerLength);
    return packet;
  }

  /** Fills in what depends on the rest of the packet. */
  finish(packet: Uint8Array, transport: Transport, atMs: number): TimedPacket {
    const at = this.transportAt;
    const length = packet.length - at;
    if (this.ipHeader === IPV4_HEADER) {
      writeU16(packet, 2, packet.length);
      writeU16(packet, 4, this.nextIpId());
      packet[9] = transport;
      writeU16(packet, 10, finishChecksum(addWords(0, packet, 0, at)));
    } else {
      writeU16(packet, 4, length);
      packet[6] = transport;
    }
    if (transport === Transport.Udp) writeU16(packet, at + 4, length);
    const pseudoHeader = pseudoHeaderSum(packet, 0, transport, length);
    const checksum = finishChecksum(addWords(pseudoHeader, packet, at, packet.length));
    // To UDP, zero means that there is no checksum (RFC 768).
    if (transport === Transport.Udp) writeU16(packet, at + 6, checksum || 0xffff);
    else writeU16(packet, at + 16, checksum);
    return { atMs, bytes: packet };
  }

  private nextIpId(): number {
    if (this.ipIdBehaviour === 'rising') this.ipId += 1;
    else if (this.ipIdBehaviour === 'jumping') this.ipId += this.random.between(1, MAX_IP_ID_JUMP);
    else if (this.ipIdBehaviour === 'random') this.ipId = this.random.int32();
    return (this.ipId &= 0xffff);
  }
}
