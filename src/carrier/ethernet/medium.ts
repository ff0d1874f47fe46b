import { type FrameHeader, FrameProtocol, type Medium } from '../../link/core/medium.ts';
import { formatMac } from '../../packet/address-text.ts';
import { readU16 } from '../../packet/bytes.ts';
import * as ethernet from '../../packet/ethernet.ts';
import { EtherType } from '../../packet/ethernet.ts';

export interface EtherTypes {
  readonly etherType: number;
  readonly controlEtherType: number;
}

export const DEFAULT_ETHER_TYPES: EtherTypes = { etherType: 0x8888, controlEtherType: 0x8889 };

export class EthernetMedium implements Medium {
  readonly headroom = ethernet.ETHERNET_HEADER_LENGTH;
  readonly minPayload = ethernet.MIN_ETHERNET_PAYLOAD;
  readonly overhead = ethernet.ETHERNET_HEADER_LENGTH;
  readonly addressLength = ethernet.MAC_LENGTH;
  readonly broadcast = ethernet.BROADCAST_MAC;
  /** The two MACs. */
  readonly stableHeader = ethernet.ETHER_TYPE_OFFSET;
  readonly hasProtocols = true;
  readonly needsGuard = false;
  /** By `FrameProtocol`. */
  private readonly etherTypes: readonly number[];

  constructor(
    readonly address: Uint8Array,
    readonly mtu: number = ethernet.ETHERNET_MTU,
    { etherType, controlEtherType } = DEFAULT_ETHER_TYPES,
  ) {
    this.etherTypes = [controlEtherType, etherType, EtherType.Ipv4, EtherType.Ipv6];
  }

  writeHeader(bytes: Uint8Array, at: number, to: Uint8Array, protocol: FrameProtocol): void {
    ethernet.writeEthernetHeader(bytes, at, to, this.address, this.etherTypes[protocol]);
  }

  readHeader(bytes: Uint8Array, at: number, header: FrameHeader): boolean {
    const etherType = readU16(bytes, at + ethernet.ETHER_TYPE_OFFSET);
    const isBare = etherType === this.etherTypes[FrameProtocol.Bare];
    header.protocol = isBare ? FrameProtocol.Bare : FrameProtocol.Typed;
    header.sourceAt = at + ethernet.SOURCE_MAC_OFFSET;
    header.isBroadcast = !ethernet.isMacAt(this.address, bytes, at);
    return (
      etherType === this.etherTypes[header.protocol] &&
      !ethernet.isGroupMac(bytes, header.sourceAt) &&
      (!header.isBroadcast || ethernet.isMacAt(this.broadcast, bytes, at))
    );
  }

  formatAddress(address: Uint8Array): string {
    return formatMac(address);
  }
}
