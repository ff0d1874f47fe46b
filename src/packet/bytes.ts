// Big-endian fields and byte ranges, without the views and bounds exceptions of Buffer and DataView.

export function readU16(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

/** Signed, because V8 keeps an int32 unboxed; the arithmetic on such fields is modular anyway. */
export function readI32(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}

export function writeU16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 8;
  bytes[at + 1] = value;
}

export function writeI32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 24;
  bytes[at + 1] = value >> 16;
  bytes[at + 2] = value >> 8;
  bytes[at + 3] = value;
}

export function swap16(value: number): number {
  return ((value & 0xff) << 8) | (value >> 8);
}

export function sameBytes(
  a: Uint8Array,
  aAt: number,
  b: Uint8Array,
  bAt: number,
  length: number,
): boolean {
  for (let i = 0; i < length; i++) if (a[aAt + i] !== b[bAt + i]) return false;
  return true;
}

/** Up to this length a loop is quicker than a call into the runtime. */
const SHORT_COPY = 32;

/**
 * Copies `from[start..end)` to `to[at..)`. Within one array it allocates nothing, which is why the
 * daemon keeps all its slots in one; between two, a long copy of a part costs a short-lived view.
 */
export function copyBytes(
  from: Uint8Array,
  start: number,
  end: number,
  to: Uint8Array,
  at: number,
): void {
  const length = end - start;
  if (from === to && (length > SHORT_COPY || (at > start && at < end))) {
    to.copyWithin(at, start, end);
  } else if (length <= SHORT_COPY) {
    for (let i = 0; i < length; i++) to[at + i] = from[start + i];
  } else {
    to.set(length === from.length ? from : from.subarray(start, end), at);
  }
}

/** Up to this much of a source is copied along and then overwritten, to avoid making a view of it. */
const MAX_SURPLUS = 256;

/**
 * Like `copyBytes`, for the payload of a packet that has an array to itself, and without the view.
 * It may scribble on `to[spareStart..spareEnd)`.
 */
export function copyPayload(
  from: Uint8Array,
  start: number,
  end: number,
  to: Uint8Array,
  at: number,
  spareStart: number,
  spareEnd: number,
): void {
  const length = end - start;
  const whole = from.length;
  const wholeAt = Math.max(at - start, spareStart);
  if (from === to || whole - length > MAX_SURPLUS || wholeAt + whole > spareEnd) {
    return copyBytes(from, start, end, to, at);
  }
  to.set(from, wholeAt);
  if (wholeAt + start !== at) to.copyWithin(at, wholeAt + start, wholeAt + end);
}
