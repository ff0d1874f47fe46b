// The CRCs of RFC 3095 §5.9 by long division, bit by bit, apart from the code under test.

/** The powers of x in each polynomial, less the highest. */
const TERMS = { 3: [0, 1], 7: [0, 1, 2, 3, 6], 8: [0, 1, 2] };

export function slowCrc(width, bytes) {
  // Element n is the coefficient of x^n. Octets enter least significant bit first.
  const register = Array(width).fill(1);
  for (const octet of bytes) {
    for (let bit = 0; bit < 8; bit++) {
      const carry = register.pop() ^ ((octet >> bit) & 1);
      register.unshift(0);
      for (const power of TERMS[width]) register[power] ^= carry;
    }
  }
  return register.reduce((crc, coefficient) => (crc << 1) | coefficient, 0);
}
