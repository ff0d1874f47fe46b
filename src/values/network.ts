// The values of a configuration that name things of a network or of Linux.
import { z } from 'zod';
import { formatIp, formatMac } from '../packet/address-text.ts';
import {
  formatPrefix,
  isUnicastIp,
  networkOf,
  type Prefix,
  tryParseIp,
  tryParseMac,
  tryParsePrefix,
} from './addresses.ts';
import { formatHex, KEY_PATTERN, quote } from './problem.ts';
import {
  BadValue,
  checkedText,
  didYouMean,
  expecting,
  fromText,
  integer,
  integerBetween,
  toNumber,
} from './values.ts';

function refuse(text: string, why: string): never {
  throw new BadValue(`${quote(text)} ${why}`);
}

export const port = integer(1, 65535);

export const mac = checkedText('a MAC address', (text) => {
  const bytes = tryParseMac(text);
  if (!bytes && tryParseIp(text)) refuse(text, 'is an IP address; put it under "address"');
  if (!bytes) refuse(text, 'is not a MAC address such as 02:00:00:00:00:02');
  if (bytes[0] & 1 || bytes.every((byte) => byte === 0)) {
    const kind = bytes[0] & 1 ? 'a multicast address' : "no interface's address";
    refuse(text, `is ${kind}; give the one that "ip link" shows on the peer`);
  }
  return formatMac(bytes);
});

function addressHint(text: string): string {
  if (tryParseMac(text)) return '; a MAC address goes under "mac"';
  if (tryParsePrefix(text)) return '; leave out the prefix length';
  if (/^(?:[\d.]+|\[.*\]):\d+$/.test(text)) return '; a port goes under "port"';
  if (text.includes('%')) return '; leave out the zone, which is link.interface';
  return /^[a-z][\w.-]*$/i.test(text) ? '; host names are not looked up' : '';
}

function readAddress(text: string): Uint8Array {
  return tryParseIp(text) ?? refuse(text, `is not an IP address${addressHint(text)}`);
}

export const localAddress = checkedText('an IP address', (text) => formatIp(readAddress(text)));

export const hostAddress = checkedText('an IP address', (text) => {
  const address = readAddress(text);
  return isUnicastIp(address) ? formatIp(address) : refuse(text, 'is not the address of one host');
});

function prefixHint(text: string): string {
  if (text === 'default') return '; write 0.0.0.0/0 or ::/0';
  if (/\/\d+\./.test(text)) return '; give the length of the prefix, not a netmask';
  return /^(?:[\d.]+\.)?0\d+\.|\.0\d/.test(text) ? '; leave out the leading zeros' : '';
}

function readPrefix(text: string, example: string): Prefix {
  return tryParsePrefix(text) ?? refuse(text, `is not ${example}${prefixHint(text)}`);
}

export const interfaceAddress = checkedText('an address', (text) => {
  const prefix = readPrefix(text, 'an address such as 10.0.0.1/24 or fd00::1/64');
  if (!isUnicastIp(prefix.address)) refuse(text, 'is not the address of one host');
  return formatPrefix(prefix);
});

export const route = checkedText('a prefix', (text) => {
  const prefix = readPrefix(text, 'a prefix such as 192.168.2.0/24 or fd00:2::/64');
  const network = formatPrefix(networkOf(prefix));
  if (network === formatPrefix(prefix)) return network;
  const host = formatPrefix({ ...prefix, length: prefix.address.length * 8 });
  return refuse(
    text,
    `has host bits set; write ${network} for the network or ${host} for the host`,
  );
});

/** IFNAMSIZ less the final NUL. */
const LONGEST_INTERFACE_NAME = 15;

/** The rules of the kernel's dev_valid_name(); it would take "%" for a pattern to number. */
export const interfaceName = checkedText('an interface name', (text) => {
  if (text.includes('@')) refuse(text, 'is how "ip link" shows it; the name ends before the "@"');
  if (!/^[!-~]+$/.test(text) || /[/:%]|^-|^\.\.?$/.test(text)) {
    refuse(text, 'is not an interface name; use letters, digits, ".", "-" and "_"');
  }
  if (text.length > LONGEST_INTERFACE_NAME) {
    refuse(text, `is too long; an interface name has at most ${LONGEST_INTERFACE_NAME} characters`);
  }
  return text;
});

export const label = checkedText('a name', (text) => {
  if (/^[^\p{C}\ufffd]{1,64}$/u.test(text)) return text;
  return refuse(text, 'is not a name of 1 to 64 printable characters in UTF-8');
});

export const filePath = checkedText('the path of a file', (text) => {
  if (KEY_PATTERN.exec(text)?.[0] === text) {
    throw new BadValue('this is a key; keep it in a file of its own, and give the path of that');
  }
  if (text.startsWith('~')) refuse(text, 'begins with "~", which only a shell expands');
  return /^[^\p{Cc}\ufffd]+$/u.test(text) ? text : refuse(text, 'is not a path in UTF-8');
});

/** Frames of these types belong to the kernel, or are tags that it strips. */
const TAKEN_ETHERTYPES = new Map([
  [0x0800, 'IPv4'],
  [0x0806, 'ARP'],
  [0x8100, 'VLAN tags'],
  [0x86dd, 'IPv6'],
  [0x8808, 'flow control'],
  [0x88a8, 'VLAN tags'],
]);

/** "8888" is a valid EtherType in decimal too, but hardly the one that was meant. */
const lacksHexPrefix = (text: string): boolean => /^[\da-f]{4}$/i.test(text);

export const etherType = fromText(
  (text) => (lacksHexPrefix(text) ? text : toNumber(text)),
  // IEEE 802.3 reads anything smaller as a length.
  integerBetween(
    0x0600,
    0xffff,
    expecting('an EtherType from 0x0600 to 0xffff', (text) =>
      lacksHexPrefix(text) ? `did you mean 0x${text}?` : undefined,
    ),
  ).refine((type) => !TAKEN_ETHERTYPES.has(type), {
    error: ({ input }) =>
      `${formatHex(Number(input), 4)} is the EtherType of ${TAKEN_ETHERTYPES.get(Number(input))}`,
  }),
);

export const tos = fromText(
  toNumber,
  integerBetween(0, 0xff, expecting('a TOS octet from 0x00 to 0xfc')).multipleOf(4, {
    error: ({ input }) =>
      `${formatHex(Number(input), 2)} has ECN bits set; they are not compared, so write ` +
      `${formatHex(Number(input) & 0xfc, 2)}, or put a DSCP under "dscp"`,
  }),
);

/** RFC 2474 class selectors, RFC 2597 assured forwarding, RFC 3246, RFC 5865 and RFC 8622. */
const DSCP_NAMES = new Map<string, number>([
  ...[0, 1, 2, 3, 4, 5, 6, 7].map((n) => [`cs${n}`, n * 8] as const),
  ...[1, 2, 3, 4].flatMap((n) =>
    [1, 2, 3].map((drop) => [`af${n}${drop}`, n * 8 + drop * 2] as const),
  ),
  ['ef', 46],
  ['va', 44],
  ['le', 1],
]);

const dscpNames = [...DSCP_NAMES.keys()];
const notDscp = expecting(
  'a DSCP from 0 to 63 or a name such as ef or af11',
  didYouMean(dscpNames),
);

export const dscp = fromText(
  (text) => (DSCP_NAMES.has(text.toLowerCase()) ? text.toLowerCase() : toNumber(text)),
  z
    .union([integerBetween(0, 63, notDscp), z.enum(dscpNames)], notDscp)
    .transform((value) => DSCP_NAMES.get(String(value)) ?? Number(value)),
);
