import type { SchemeOptions } from './scheme.ts';

export interface Prefix {
  /** 4 or 16 bytes. Bits past `length` may be set. */
  readonly address: Uint8Array;
  readonly length: number;
}

export interface PeerSettings {
  /** Unique. It names the peer in events and status, and identifies it across a reload. */
  readonly name: string;
  /**
   * Left out until it is known; see `Link.setPeerMac`. With the UDP carrier it is any unique label,
   * which stands for the peer's socket address in the Ethernet header and never leaves the host.
   */
  readonly mac?: Uint8Array;
  /** Sent to this peer and accepted from it. None: anything, for a lone peer or in TAP mode. */
  readonly routes: readonly Prefix[];
}

export interface LinkSettings {
  readonly carrier: 'ethernet' | 'udp';
  readonly tunnelMode: 'tun' | 'tap';
  /**
   * The TAP is fed frames that were about to leave the link interface. Those that cannot be
   * compressed go on as they were, unless they are for a peer and there is a key.
   */
  readonly selective: boolean;
  /** The link interface's address, which a TAP must share. With the UDP carrier, the TAP's own. */
  readonly mac: Uint8Array;
  /** The longest payload of a frame or datagram; at least `MIN_LINK_MTU`. */
  readonly mtu: number;
  /** The longest IP packet from the tunnel, where that is not what `deriveTunnelMtu` gives. */
  readonly tunnelMtu?: number;
  /** This host's addresses on the tunnel. */
  readonly addresses: readonly Prefix[];
  readonly etherType: number;
  readonly controlEtherType: number;
  readonly negotiate: boolean;
  readonly guard: boolean;
  /** The longest that guarded frames wait for an earlier one. */
  readonly resequenceMs: number;
  /** The longest that a packet waits for others to share its frame; 0 for no bundling. */
  readonly bundleMs: number;
  readonly key?: Uint8Array;
  /** How many unlisted peers are taken on; 0 for no discovery. Needs Ethernet and `negotiate`. */
  readonly maxDiscoveredPeers: number;
  readonly peers: readonly PeerSettings[];
  readonly rohc: SchemeOptions;
}

/** All but `mac` and `peers`. */
export const DEFAULT_LINK_SETTINGS = {
  carrier: 'ethernet',
  tunnelMode: 'tun',
  selective: false,
  mtu: 1500,
  addresses: [],
  etherType: 0x8888,
  controlEtherType: 0x8889,
  negotiate: true,
  guard: false,
  resequenceMs: 1000,
  bundleMs: 0,
  maxDiscoveredPeers: 0,
  rohc: { mode: 'r', cid: 'large' },
} as const satisfies Omit<LinkSettings, 'mac' | 'peers'>;

/** Routed paths reorder, and UDP's checksum is weak and optional. */
export function wantsGuard(settings: LinkSettings): boolean {
  return settings.guard || settings.carrier === 'udp';
}
