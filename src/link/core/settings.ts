import type { Scheme } from '../../codec/scheme.ts';
import type { Prefix } from '../../packet/prefix.ts';
import type { Medium } from './medium.ts';

export interface PeerSettings {
  /** Unique. It names the peer in events and status, and identifies it across a reload. */
  readonly name: string;
  /** On the medium. Left out until it is known; see `Link.setPeerAddress`. */
  readonly address?: Uint8Array;
  /** Sent to this peer and accepted from it. None: anything, for a lone peer or in TAP mode. */
  readonly routes: readonly Prefix[];
}

/** A protocol ignores those that have no meaning for it, which the configuration refuses. */
export interface LinkSettings {
  readonly medium: Medium;
  readonly scheme: Scheme;
  /** A TAP needs a medium with Ethernet's addresses, and shares this end's. */
  readonly tunnelMode: 'tun' | 'tap';
  /**
   * The TAP is fed frames that were about to leave the link interface. Those that cannot be
   * compressed go on as they were, unless they are for a peer and there is a key.
   */
  readonly selective: boolean;
  /** The longest IP packet from the tunnel, where that is not to follow from the medium. */
  readonly tunnelMtu?: number;
  /** This host's addresses on the tunnel. */
  readonly addresses: readonly Prefix[];
  readonly negotiate: boolean;
  readonly guard: boolean;
  /** The longest that guarded frames wait for an earlier one. */
  readonly resequenceMs: number;
  /** The longest that a packet waits for others to share its frame; 0 for no bundling. */
  readonly bundleMs: number;
  /** What the link carries in this direction, in whole frames. Frames are paced to it. */
  readonly rateKbps?: number;
  /** A peer that has been quiet for this long is asked whether it is there; 0 for never. */
  readonly keepaliveMs: number;
  readonly key?: Uint8Array;
  /** How many unlisted peers are taken on; 0 for no discovery. Needs broadcasts and `negotiate`. */
  readonly maxDiscoveredPeers: number;
  readonly peers: readonly PeerSettings[];
}

export const DEFAULT_LINK_SETTINGS = {
  tunnelMode: 'tun',
  selective: false,
  addresses: [],
  negotiate: true,
  guard: false,
  resequenceMs: 1000,
  bundleMs: 0,
  keepaliveMs: 30_000,
  maxDiscoveredPeers: 0,
} as const satisfies Omit<LinkSettings, 'medium' | 'scheme' | 'peers'>;
