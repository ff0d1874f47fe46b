// Addresses in IPHC (RFC 6282 §3.1.1, §3.2.2 to §3.2.4). A mode is the bits M, DAC and DAM, or SAC
// and SAM. The compressor knows the modes only by what they restore, so it cannot disagree.
import { applyPrefix, type Context } from './contexts.ts';
import { equalBytes } from './cursor.ts';

export const MULTICAST = 0b1000;
export const STATEFUL = 0b0100;
/** For a source. For a destination it is reserved. */
export const UNSPECIFIED = STATEFUL;
const FROM_IDENTIFIER = 0b11;

const lastBytes = (count: number): number[] =>
  Array.from({ length: count }, (_, i) => 16 - count + i);

/** By mode, the bytes of the address that travel in line. Further modes are reserved. */
export const IN_LINE: readonly (readonly number[])[] = [
  ...[16, 8, 2, 0].map(lastBytes),
  ...[0, 8, 2, 0].map(lastBytes),
  ...[lastBytes(16), [1, ...lastBytes(5)], [1, ...lastBytes(3)], lastBytes(1)],
  [1, 2, ...lastBytes(4)],
];

const LINK_LOCAL = { prefix: Uint8Array.of(0xfe, 0x80), length: 16 };

export function needsContext(mode: number): boolean {
  return (mode & STATEFUL) !== 0 && mode !== UNSPECIFIED;
}

/**
 * Writes the address to `address`, and returns false if it takes an identifier and there is none.
 *
 * @param identifier what the enclosing header yields
 */
export function restoreAddress(
  mode: number,
  inLine: ArrayLike<number>,
  context: Context | undefined,
  identifier: Uint8Array | undefined,
  address: Uint8Array,
): boolean {
  address.fill(0);
  if (mode & MULTICAST) {
    address.set([0xff, 0x02]);
    // RFC 3306 has room for 64 bits of prefix.
    if (context) address.set([Math.min(context.length, 64), ...context.prefix.subarray(0, 8)], 3);
  } else if ((mode & 3) === FROM_IDENTIFIER) {
    if (identifier) address.set(identifier, 8);
    else if (context?.length !== 128) return false;
  } else if (inLine.length === 2) {
    address.set([0xff, 0xfe], 11);
  }
  IN_LINE[mode].forEach((at, i) => (address[at] = inLine[i]));
  if (!(mode & MULTICAST) && mode & 3) applyPrefix(context ?? LINK_LOCAL, address);
  return true;
}

export interface AddressForm {
  readonly mode: number;
  readonly contextId: number;
  readonly inLine: readonly number[];
}

/** Shortest first; of two that are equal, the one without a context. */
const SOURCE_MODES = [UNSPECIFIED, 3, 7, 2, 6, 1, 5, 0];
const UNICAST_MODES = SOURCE_MODES.slice(1);
const MULTICAST_MODES = [11, 10, 9, 12, 8];

const restored = new Uint8Array(16);

/** The shortest form that restores `address` with one of `contexts`, or with none. */
export function shortestForm(
  address: Uint8Array,
  isSource: boolean,
  contexts: readonly Context[],
  identifier: Uint8Array | undefined,
): AddressForm {
  const isMulticast = !isSource && address[0] === 0xff;
  // Implementations disagree on what a longer prefix makes of a multicast address.
  const usable = isMulticast ? contexts.filter(({ length }) => length <= 64) : contexts;
  const modes = isSource ? SOURCE_MODES : isMulticast ? MULTICAST_MODES : UNICAST_MODES;
  // The last mode carries the whole address.
  for (let i = 0; ; i++) {
    const mode = modes[i];
    const inLine = IN_LINE[mode].map((at) => address[at]);
    for (const context of needsContext(mode) ? usable : [undefined]) {
      const exists = restoreAddress(mode, inLine, context, identifier, restored);
      if (exists && equalBytes(restored, address))
        return { mode, contextId: context?.id ?? 0, inLine };
    }
  }
}
