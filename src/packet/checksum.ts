// The Internet checksum (RFC 1071).

/** Adds `bytes[start..end)` as 16-bit words to `sum`. Up to 64 KiB fit without folding. */
export function addWords(sum: number, bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  for (; at + 1 < end; at += 2) sum += (bytes[at] << 8) | bytes[at + 1];
  return at < end ? sum + (bytes[at] << 8) : sum;
}

/** The checksum field for a sum that left it out; 0 for a sum that included a correct one. */
export function finishChecksum(sum: number): number {
  const folded = (sum & 0xffff) + (sum >>> 16);
  return ~(folded + (folded >>> 16)) & 0xffff;
}

/** The sum of the pseudo-header that UDP and TCP take from the IP header at `ipAt`. */
export function pseudoHeaderSum(
  bytes: Uint8Array,
  ipAt: number,
  protocol: number,
  length: number,
): number {
  return bytes[ipAt] >> 4 === 4
    ? addWords(protocol + length, bytes, ipAt + 12, ipAt + 20)
    : addWords(protocol + length, bytes, ipAt + 8, ipAt + 40);
}
