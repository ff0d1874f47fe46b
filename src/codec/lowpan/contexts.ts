export const MAX_CONTEXTS = 16;

/** A prefix that the nodes of a network share under a number (RFC 6282 §3.1.2). */
export interface Context {
  readonly id: number;
  /** 16 bytes, which are zero after the first `length` bits. */
  readonly prefix: Uint8Array;
  readonly length: number;
  /** If not, it only decompresses: it is new, or being retired (RFC 6775 §7.2). */
  readonly compresses: boolean;
}

export class Contexts {
  private readonly byId = new Array<Context | undefined>(MAX_CONTEXTS).fill(undefined);

  /** @throws RangeError if `id` or `length` is out of range */
  set(id: number, prefix: Uint8Array, length: number, compresses = true): void {
    if (!(id in this.byId)) throw new RangeError(`a context's number is 0 to 15, not ${id}`);
    const most = Math.min(128, 8 * prefix.length);
    if (!Number.isInteger(length) || length < 0 || length > most) {
      throw new RangeError(`this prefix has 0 to ${most} bits, not ${length}`);
    }
    const context = { id, prefix: new Uint8Array(16), length, compresses };
    applyPrefix({ prefix, length }, context.prefix);
    this.byId[id] = context;
  }

  delete(id: number): void {
    if (id in this.byId) this.byId[id] = undefined;
  }

  get(id: number): Context | undefined {
    return this.byId[id];
  }

  /** By number. */
  all(): Context[] {
    return this.byId.filter((context) => context !== undefined);
  }
}

/** Overwrites the bits of `address` that the prefix covers. */
export function applyPrefix(
  { prefix, length }: Pick<Context, 'prefix' | 'length'>,
  address: Uint8Array,
): void {
  const whole = length >> 3;
  for (let i = 0; i < whole; i++) address[i] = prefix[i];
  const kept = 0xff >> (length & 7);
  if (length & 7) address[whole] = (prefix[whole] & ~kept) | (address[whole] & kept);
}
