// Options as PPP has them: a type, a length that counts the whole option, and a value (RFC 1661 §6).

export function option(type: number, value: Iterable<number>): number[] {
  const bytes = [...value];
  return [type, 2 + bytes.length, ...bytes];
}

/** The octets of 16-bit numbers. */
export function words(...values: number[]): number[] {
  return values.flatMap((value) => [(value >> 8) & 0xff, value & 0xff]);
}

/** The values of the options of one type, up to the first option that does not fit. */
export function optionValues(type: number, bytes: Uint8Array): Uint8Array[] {
  const values = [];
  for (let at = 0; bytes[at + 1] >= 2 && at + bytes[at + 1] <= bytes.length; at += bytes[at + 1]) {
    if (bytes[at] === type) values.push(bytes.subarray(at + 2, at + bytes[at + 1]));
  }
  return values;
}
