import { copyBytes } from '../packet/bytes.ts';
import type { Delivery } from './channel/receiver.ts';
import type { LinkDropReason } from './drops.ts';
import type { Account, Station } from './station.ts';
import { ipStartOf, rebuildHeader } from './tap.ts';
import { BROADCAST_MAC, ETHERNET_HEADER_LENGTH } from './wire/ethernet.ts';
import { type Frame, FrameKind } from './wire/frame.ts';

/** The peer that the packets come from. */
export interface Origin {
  readonly account: Account;
  /** Undefined until it is known. */
  readonly tapMac: Uint8Array | undefined;
  maySendFrom(bytes: Uint8Array, start: number, end: number): boolean;
}

/** Lets one peer's packets into the tunnel, if it may send them. */
export class Inlet implements Delivery {
  private readonly headerLength: number;

  constructor(
    private readonly station: Station,
    private readonly origin: Origin,
    /** Whether these packets come on its broadcast channel. */
    private readonly broadcast: boolean,
  ) {
    this.headerLength = station.settings.tunnelMode === 'tap' ? ETHERNET_HEADER_LENGTH : 0;
  }

  get packetAt(): number {
    return this.station.tunnel.nextAt + this.headerLength;
  }

  deliver(end: number): boolean {
    const { origin, packetAt } = this;
    const { tunnel, settings } = this.station;
    const { bytes, nextAt } = tunnel;
    if (!origin.maySendFrom(bytes, packetAt, end)) return this.refuse('source_not_allowed');
    if (this.headerLength > 0) {
      const { tapMac } = origin;
      if (!tapMac) return this.refuse('not_negotiated');
      const destination = this.broadcast ? BROADCAST_MAC : settings.mac;
      const isIp = rebuildHeader(bytes, nextAt, destination, tapMac, bytes, packetAt, end);
      if (!isIp) return this.refuse('not_ip');
    }
    tunnel.push(end);
    return true;
  }

  /** Delivers the uncompressed packet or the Ethernet frame in `frame`. */
  deliverVerbatim({ kind, bytes, starts, ends }: Frame): void {
    const { tunnel } = this.station;
    const start = starts[0];
    const end = ends[0];
    if (!tunnel.reserve(1)) return this.origin.account.drop('tunnel_full');
    const at = kind === FrameKind.Ethernet ? tunnel.nextAt : this.packetAt;
    const outEnd = at + end - start;
    copyBytes(bytes, start, end, tunnel.bytes, at);
    if (kind === FrameKind.Ethernet ? !this.deliverFrame(outEnd) : !this.deliver(outEnd)) return;
    const { received } = this.origin.account;
    received.packets++;
    received.uncompressedPackets++;
    received.packetBytes += end - start;
  }

  private deliverFrame(end: number): boolean {
    const { tunnel } = this.station;
    if (this.headerLength === 0) return this.refuse('not_ip');
    if (end < this.packetAt) return this.refuse('malformed_frame');
    const ipStart = ipStartOf(tunnel.bytes, tunnel.nextAt, end);
    if (ipStart < end && !this.origin.maySendFrom(tunnel.bytes, ipStart, end)) {
      return this.refuse('source_not_allowed');
    }
    tunnel.push(end);
    return true;
  }

  private refuse(reason: LinkDropReason): false {
    this.origin.account.drop(reason);
    return false;
  }
}
