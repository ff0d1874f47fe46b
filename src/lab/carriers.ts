// The carriers as `simulate` and `analyze` model them, for two hosts. Bytes count as in `status`.
import type { CarrierName } from '../carrier/carriers.ts';
import { type EtherTypes, EthernetMedium } from '../carrier/ethernet/medium.ts';
import { UdpMedium } from '../carrier/udp/medium.ts';
import { ENDPOINT_SIZE } from '../io/udp-socket.ts';
import type { Medium } from '../link/core/medium.ts';
import { Ipv4, Udp } from '../packet/headers.ts';
import { ETHERNET_HEADER_LENGTH, pad, wireLength } from './ethernet.ts';

export interface CarrierModel {
  readonly title: string;
  /** What its own headers take of the path's MTU. */
  readonly mtuOverhead: number;
  /** How a configuration names a peer. */
  readonly examplePeer: object;
  addressOf(host: number): Uint8Array;
  medium(host: number, pathMtu: number, etherTypes?: EtherTypes): Medium;
  /** A frame as it arrives. */
  carry(frame: Uint8Array): Uint8Array;
  /** What a packet takes without rohcd, in as many frames as the MTU demands. */
  plainLength(length: number, mtu?: number): number;
}

const macOf = (host: number): Uint8Array => Uint8Array.of(2, 0, 0, 0, 0, host);

const UDP_OVERHEAD = Ipv4.Size + Udp.Size;

export const CARRIER_MODELS: Readonly<Record<CarrierName, CarrierModel>> = {
  ethernet: {
    title: 'Ethernet',
    mtuOverhead: 0,
    examplePeer: { mac: '02:00:00:00:00:02' },
    addressOf: macOf,
    medium: (host, mtu, etherTypes) => new EthernetMedium(macOf(host), mtu, etherTypes),
    carry: pad,
    plainLength: (length, mtu = length) =>
      wireLength(length) +
      (length > mtu ? Math.ceil(length / mtu) - 1 : 0) * ETHERNET_HEADER_LENGTH,
  },
  udp: {
    title: 'UDP over IPv4',
    mtuOverhead: UDP_OVERHEAD,
    examplePeer: { address: '192.0.2.2' },
    // A slot names the far end both ways, so with one endpoint for both it needs no rewriting.
    addressOf: () => new Uint8Array(ENDPOINT_SIZE),
    medium: (_, mtu) => new UdpMedium(mtu - UDP_OVERHEAD),
    carry: (frame) => frame.slice(),
    plainLength: (length) => length,
  },
};
