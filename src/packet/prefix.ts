export interface Prefix {
  /** 4 or 16 bytes. Bits past `length` may be set. */
  readonly address: Uint8Array;
  readonly length: number;
}

export function hostPrefix(address: Uint8Array): Prefix {
  return { address, length: 8 * address.length };
}

/** The bits of byte `index` of an address that lie past a prefix of `length`. */
export function hostBits(length: number, index: number): number {
  return 0xff >> Math.min(8, Math.max(0, length - 8 * index));
}

export function contains({ address: network, length }: Prefix, address: Uint8Array): boolean {
  return (
    address.length === network.length &&
    address.every((byte, index) => ((byte ^ network[index]) & ~hostBits(length, index)) === 0)
  );
}
