// What the medium's MTU means for the tunnel, for reassembly and for buffers.
import { ETHERNET_HEADER_LENGTH, ETHERNET_MTU } from '../../../packet/ethernet.ts';
import type { LinkSettings } from '../../core/settings.ts';
import { GROUP_HEADER_LENGTH, GUARD_LENGTH, Scope, sealLength, UNIT_CHECK } from './format.ts';

/** The least MTU of a link without fragments. A control message always fits it. */
export const UNFRAGMENTED_MTU = 160;

/** Below this, Linux takes IPv6 off an interface (RFC 8200 §5). */
const MIN_TUNNEL_MTU = 1280;
const MAX_MRRU = 0xffff;

/** How much longer a packet may become as its headers are restored. */
const HEADER_ROOM = 512;

/**
 * Unless it is set, the longest packet that always fits one frame, or 1280 on a link too small for
 * that. There is room for the guard even if it is off, since a peer may ask for it.
 */
export function tunnelMtuOf({ tunnelMtu, medium, scheme, key, negotiate }: LinkSettings): number {
  const seal = key ? sealLength(negotiate ? Scope.Session : Scope.Stamped) : 0;
  const fitting = medium.mtu - seal - GUARD_LENGTH - scheme.maxExpansion;
  return tunnelMtu ?? Math.max(MIN_TUNNEL_MTU, fitting);
}

/** Enough to reassemble any packet of a tunnel like ours, or of a plain Ethernet. */
export function mrruOf(settings: LinkSettings): number {
  const longest = Math.max(tunnelMtuOf(settings), ETHERNET_MTU) + settings.scheme.maxExpansion;
  return Math.min(MAX_MRRU, longest + UNIT_CHECK);
}

/** A peer may have a larger MTU than ours, but what it sends must fit our slots once restored. */
export function longestPayloadOf(settings: LinkSettings): number {
  return Math.max(settings.medium.mtu, mrruOf(settings));
}

/** The longest packet that is restored, or payload that is built. */
export function slotRoomOf(settings: LinkSettings): number {
  const envelopes = sealLength(Scope.Stamped) + GROUP_HEADER_LENGTH + GUARD_LENGTH;
  return envelopes + longestPayloadOf(settings) + HEADER_ROOM;
}

export function slotSizeOf(settings: LinkSettings): number {
  return Math.max(settings.medium.headroom, ETHERNET_HEADER_LENGTH) + slotRoomOf(settings);
}
