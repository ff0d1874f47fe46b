import { ENDPOINT_SIZE, formatEndpoint } from '../../io/udp-socket.ts';
import { type FrameHeader, FrameProtocol, type Medium } from '../../link/core/medium.ts';
import { copyBytes } from '../../packet/bytes.ts';
import { Ipv4, Udp } from '../../packet/headers.ts';

/** An address is the far end's endpoint, with which the socket's slots begin. */
export class UdpMedium implements Medium {
  readonly headroom = ENDPOINT_SIZE;
  readonly minPayload = 0;
  readonly overhead = Ipv4.Size + Udp.Size;
  readonly addressLength = ENDPOINT_SIZE;
  readonly address = new Uint8Array(0);
  /** A NAT may change the endpoints. */
  readonly stableHeader = 0;
  readonly hasProtocols = false;
  /** Routed paths reorder, and UDP's checksum is weak and optional. */
  readonly needsGuard = true;

  constructor(
    readonly mtu: number,
    readonly lowerOverhead = 0,
  ) {}

  writeHeader(bytes: Uint8Array, at: number, to: Uint8Array): void {
    copyBytes(to, 0, ENDPOINT_SIZE, bytes, at);
  }

  readHeader(_bytes: Uint8Array, at: number, header: FrameHeader): boolean {
    header.sourceAt = at;
    header.protocol = FrameProtocol.Typed;
    header.isBroadcast = false;
    return true;
  }

  formatAddress(address: Uint8Array): string {
    return formatEndpoint(address);
  }
}
