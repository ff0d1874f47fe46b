// What carries the link's frames. The link always deals in Ethernet frames; a carrier whose slots
// begin with something else rewrites that header in place.
import type { LoadedConfig } from '../config/load.ts';
import type { PeerConfig } from '../config/schema.ts';
import { Failure } from '../errors.ts';
import type { Interface } from '../io/netlink/interfaces.ts';
import type { Netlink } from '../io/netlink/socket.ts';
import type { Port } from '../io/port.ts';
import { MIN_LINK_MTU } from '../link/sizes.ts';

export interface Framing {
  /** How far into a slot the Ethernet header lies. */
  readonly headroom: number;
  /** Makes a frame of the slot at `start`, which was just received. */
  toFrame(bytes: Uint8Array, start: number): void;
  /** Makes the slot at `start`, which holds a frame, ready to be sent. */
  fromFrame(bytes: Uint8Array, start: number): void;
}

export const AS_IS: Framing = { headroom: 0, toFrame() {}, fromFrame() {} };

export interface Carrier {
  readonly port: Port;
  readonly framing: Framing;
  /** As it was when the carrier was made. The UDP carrier may have none. */
  readonly interface: Interface | undefined;
  readonly mac: Uint8Array;
  /** The longest payload of a frame. */
  readonly mtu: number;
  /** By what the link knows a peer; nothing while that has to be resolved. */
  macOf(peer: PeerConfig): Uint8Array | undefined;
  /** For a log line about a sender that is no peer, made while its frame is being received. */
  describeStranger(mac: Uint8Array): string;
}

/** The link interface as it is now, and the carrier that has served so far. */
export interface Situation {
  readonly netlink: Netlink;
  readonly link: Interface | undefined;
  /** Its port is taken over if it is on the same interface; otherwise the caller closes it. */
  readonly previous?: Carrier;
}

export function reusablePort({ link, previous }: Situation): Port | undefined {
  return previous?.interface?.index === link?.index ? previous?.port : undefined;
}

/** The longest payload on a path of `pathMtu`, where the carrier's own headers take `overhead`. */
export function payloadMtu(
  { config, locate }: LoadedConfig,
  pathMtu: number,
  overhead = 0,
): number {
  const { mtu } = config.link;
  const chosen = mtu === 'auto' ? pathMtu : mtu;
  if (chosen - overhead >= MIN_LINK_MTU) return chosen - overhead;
  throw new Failure(`${locate('link', 'mtu')}: an MTU of ${chosen} is too small`, {
    fix: `raise it to at least ${MIN_LINK_MTU + overhead}`,
  });
}
