// What the link's MTU means for the tunnel, for reassembly and for buffers.
import { MAX_EXPANSION, SEGMENT_CRC_LENGTH } from './scheme.ts';
import type { LinkSettings } from './settings.ts';
import { ETHERNET_HEADER_LENGTH } from './wire/ethernet.ts';
import { GROUP_HEADER_LENGTH, GUARD_LENGTH, Scope, sealLength } from './wire/format.ts';

/** Control messages are never segmented, and the longest must fit. */
export const MIN_LINK_MTU = 160;

/** Below this, Linux takes IPv6 off an interface (RFC 8200 §5). */
const MIN_TUNNEL_MTU = 1280;
const ETHERNET_MTU = 1500;
const MAX_MRRU = 0xffff;

/** How much longer a packet may become as its headers are restored. */
const HEADER_ROOM = 512;

type Sizing = Pick<LinkSettings, 'mtu' | 'key' | 'negotiate'>;

/**
 * The longest packet that always fits one frame, or 1280 on a link too small for that, where long
 * packets are segmented. There is room for the guard even if it is off, since a peer may ask for it.
 */
export function deriveTunnelMtu({ mtu, key, negotiate }: Sizing): number {
  const seal = key ? sealLength(negotiate ? Scope.Session : Scope.Stamped) : 0;
  return Math.max(MIN_TUNNEL_MTU, mtu - seal - GUARD_LENGTH - MAX_EXPANSION);
}

export function tunnelMtuOf(settings: LinkSettings): number {
  return settings.tunnelMtu ?? deriveTunnelMtu(settings);
}

/** Enough to reassemble any packet of a tunnel like ours, or of a plain Ethernet. */
export function mrruOf(settings: LinkSettings): number {
  const needed = Math.max(tunnelMtuOf(settings), ETHERNET_MTU) + MAX_EXPANSION + SEGMENT_CRC_LENGTH;
  return Math.min(MAX_MRRU, Math.max(settings.rohc.mrru ?? 0, needed));
}

/** The size that the slots of both outputs must have. */
export function slotSize(settings: LinkSettings): number {
  const wrapping = sealLength(Scope.Stamped) + GROUP_HEADER_LENGTH + GUARD_LENGTH;
  return ETHERNET_HEADER_LENGTH + wrapping + Math.max(settings.mtu, mrruOf(settings)) + HEADER_ROOM;
}
