// MAC addresses, IP addresses and prefixes, between text and bytes.
import { isIPv4, isIPv6 } from 'node:net';
import type { Prefix } from '../packet/prefix.ts';
import { formatIp } from '../packet/address-text.ts';
import { readU16 } from '../packet/bytes.ts';

export type { Prefix };

/** As Linux, Windows, Cisco and device labels write them. */
const MAC_FORMS = [
  { pattern: /^[\da-f]{1,2}([:-])(?:[\da-f]{1,2}\1){4}[\da-f]{1,2}$/i, groupDigits: 2 },
  { pattern: /^[\da-f]{4}([.-])[\da-f]{4}\1[\da-f]{4}$/i, groupDigits: 4 },
  { pattern: /^[\da-f]{12}$/i, groupDigits: 12 },
];

export function tryParseMac(text: string): Uint8Array | undefined {
  const form = MAC_FORMS.find(({ pattern }) => pattern.test(text));
  return form && fromHexGroups(text.split(/[:.-]/), form.groupDigits);
}

export function tryParseIp(text: string): Uint8Array | undefined {
  if (isIPv4(text)) return Uint8Array.from(text.split('.'), Number);
  if (!isIPv6(text) || text.includes('%')) return undefined;
  const [head, tail = []] = text.split('::').map(ipv6Groups);
  const zeros = new Array<string>(8 - head.length - tail.length).fill('0');
  return fromHexGroups([...head, ...zeros, ...tail], 4);
}

/** RFC 4291 §2.2: the last two groups may be written as an IPv4 address. */
function ipv6Groups(text: string): string[] {
  if (text === '') return [];
  return text.split(':').flatMap((group) => {
    if (!isIPv4(group)) return group;
    const bytes = parseIp(group);
    return [readU16(bytes, 0).toString(16), readU16(bytes, 2).toString(16)];
  });
}

function fromHexGroups(groups: string[], digits: number): Uint8Array {
  const hex = groups.map((group) => group.padStart(digits, '0')).join('');
  return Uint8Array.from(Buffer.from(hex, 'hex'));
}

/** An address without a length is a single host, as it is for `ip`. */
export function tryParsePrefix(text: string): Prefix | undefined {
  const [, host = '', lengthText] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = tryParseIp(host);
  if (!address) return undefined;
  const length = Number(lengthText ?? address.length * 8);
  return length <= address.length * 8 ? { address, length } : undefined;
}

export function formatPrefix({ address, length }: Prefix): string {
  return `${formatIp(address)}/${length}`;
}

/** The prefix with its host bits cleared. */
export function networkOf({ address, length }: Prefix): Prefix {
  const mask = (index: number): number => 0xff00 >> Math.min(8, Math.max(0, length - index * 8));
  return { address: address.map((byte, index) => byte & mask(index)), length };
}

/** Whether a host can have this address: it is not unspecified, multicast or broadcast. */
export function isUnicastIp(address: Uint8Array): boolean {
  if (address.every((byte) => byte === 0) || address.every((byte) => byte === 0xff)) return false;
  return address.length === 4 ? address[0] >> 4 !== 0xe : address[0] !== 0xff;
}

export function isIpv6(addressOrPrefix: string): boolean {
  return addressOrPrefix.includes(':');
}

// For text that is known to be valid, such as that of a loaded configuration.
export function hostRoute(address: string): string {
  return `${address}/${isIpv6(address) ? 128 : 32}`;
}

export const parseMac = orThrow(tryParseMac, 'a MAC address');
export const parseIp = orThrow(tryParseIp, 'an IP address');
export const parsePrefix = orThrow(tryParsePrefix, 'a prefix');

function orThrow<T>(parse: (text: string) => T | undefined, what: string): (text: string) => T {
  return (text) => {
    const value = parse(text);
    if (value === undefined) throw new RangeError(`"${text}" is not ${what}`);
    return value;
  };
}
