// All that a link knows of its carrier.

/** Links cut packets down to frames of this size. */
export const MIN_LINK_MTU = 64;

/** What a frame's payload is. A medium without `hasProtocols` has only the first. */
export const enum FrameProtocol {
  /** The link protocol's own, whose first octets say more. */
  Typed,
  /** One compressed packet and nothing else. */
  Bare,
  // For the neighbour's kernel.
  Ipv4,
  Ipv6,
}

/** What a medium's header says. It is reused from each frame to the next. */
export class FrameHeader {
  /** Where the sender's address lies in the frame. */
  sourceAt = 0;
  protocol = FrameProtocol.Typed;
  isBroadcast = false;
}

/** An address is `addressLength` bytes, which mean something to the medium alone. */
export interface Medium {
  /** The longest payload of a frame; at least MIN_LINK_MTU. */
  readonly mtu: number;
  /** The length of the header, which lies before the payload in a slot. */
  readonly headroom: number;
  /** Shorter payloads are padded on the way, and the receiver cannot tell by how much. At most 46. */
  readonly minPayload: number;
  /** What a frame costs on the wire beside its payload and padding. */
  readonly overhead: number;
  /** What the layers below add to that, which counts against the rate but not as the link's bytes. */
  readonly lowerOverhead?: number;

  readonly addressLength: number;
  /** This end's, or nothing if frames do not show it. */
  readonly address: Uint8Array;
  /** Reaches every station, where that is possible. */
  readonly broadcast?: Uint8Array;
  /** How many bytes at the start of a header arrive as they were sent, so that a key can cover them. */
  readonly stableHeader: number;

  readonly hasProtocols: boolean;
  /** Whether frames may overtake each other, or arrive damaged. */
  readonly needsGuard: boolean;

  writeHeader(bytes: Uint8Array, at: number, to: Uint8Array, protocol: FrameProtocol): void;
  /** Returns false if the frame is for another station or program. */
  readHeader(bytes: Uint8Array, at: number, header: FrameHeader): boolean;
  formatAddress(address: Uint8Array): string;
}

/** The bytes on the wire for a payload of this length. */
export function frameCost({ overhead, minPayload }: Medium, payloadLength: number): number {
  return overhead + Math.max(minPayload, payloadLength);
}
