// The FCS-32 of RFC 1662, which shifts towards the least significant bit.

/** What is left of a register once its low octet has been shifted out. */
export function divideOctet(register: number, reflectedPolynomial: number): number {
  for (let bit = 0; bit < 8; bit++) {
    register = register & 1 ? (register >>> 1) ^ reflectedPolynomial : register >>> 1;
  }
  return register;
}

const TABLE = Int32Array.from({ length: 256 }, (_, octet) => divideOctet(octet, 0xedb88320));

/** The register after `bytes[start..end)`, not complemented. */
export function crc32(bytes: Uint8Array, start: number, end: number): number {
  let crc = -1;
  for (let at = start; at < end; at++) crc = TABLE[(crc ^ bytes[at]) & 0xff] ^ (crc >>> 8);
  return crc;
}
