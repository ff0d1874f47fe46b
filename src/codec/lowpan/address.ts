import { formatMac } from '../../packet/address-text.ts';
import { readU16, writeU16 } from '../../packet/bytes.ts';

/** A short address (2 bytes), an EUI-64 (8) or none (0), with its most significant byte first. */
export type LinkAddress = Uint8Array;

/** The link addresses between which a payload travels. */
export interface Ends {
  readonly source: LinkAddress;
  readonly destination: LinkAddress;
  /** That of the destination. */
  readonly pan?: number;
  /** That of the source, if it differs. */
  readonly sourcePan?: number;
}

export const BROADCAST = 0xffff;

export function shortAddress(value: number): LinkAddress {
  return Uint8Array.of(value >> 8, value);
}

export function isBroadcast(address: LinkAddress): boolean {
  return address.length === 2 && readU16(address, 0) === BROADCAST;
}

/** An address as text, to show or to use as a key. */
export function formatAddress(address: LinkAddress): string {
  return address.length === 2 ? `0x${formatMac(address).replace(':', '')}` : formatMac(address);
}

const UNIVERSAL_LOCAL = 0x02;

/**
 * The interface identifier that a link address yields (RFC 6282 §3.2.2). Only HC1 gives a PAN
 * (RFC 4944 §6).
 */
export function identifierOf(address: LinkAddress, pan = 0): Uint8Array | undefined {
  if (address.length === 0) return undefined;
  const identifier = Uint8Array.of(0, 0, 0, 0xff, 0xfe, 0, 0, 0);
  identifier.set(address, 8 - address.length);
  if (address.length === 8) identifier[0] ^= UNIVERSAL_LOCAL;
  else writeU16(identifier, 0, pan & ~(UNIVERSAL_LOCAL << 8));
  return identifier;
}
