import { readU16 } from './bytes.ts';

/** An IPv4 address with dots, or an IPv6 address in the form of RFC 5952. */
export function formatIp(address: Uint8Array): string {
  if (address.length === 4) return address.join('.');
  const groups = Array.from({ length: 8 }, (_, i) => readU16(address, 2 * i).toString(16));
  const text = `:${groups.join(':')}:`;
  const zeroRuns = text.match(/:0(?::0)+:/g) ?? [];
  const longest = zeroRuns.reduce((best, run) => (run.length > best.length ? run : best), '');
  return (longest ? text.replace(longest, '::') : text).replace(/^:(?!:)|(?<!:):$/g, '');
}

export function formatMac(mac: Uint8Array): string {
  return Array.from(mac, (byte) => byte.toString(16).padStart(2, '0')).join(':');
}
