// Names what rohcd does not read, and says how to make it readable.
import { Failure } from '../errors.ts';

const pipe = (command: string): string => `pipe it in through "${command}"`;
const EDITCAP = 'convert it with "editcap -F pcapng IN OUT"';

/** By their first four bytes, in hex. */
const FORMATS: readonly (readonly [magic: RegExp, name: string, fix: string])[] = [
  [/^fd377a58/, 'compressed by xz', pipe('xz -dc')],
  [/^425a68/, 'compressed by bzip2', pipe('bzip2 -dc')],
  [/^4c5a4950/, 'compressed by lzip', pipe('lzip -dc')],
  [/^02214c18/, "in LZ4's legacy format", pipe('lz4 -dc')],
  [/^(1f8b|28b52ffd|04224d18)/, 'compressed twice', 'unpack it once'],
  [/^504b0304/, 'a zip archive', pipe('unzip -p')],
  [/^377abcaf/, 'a 7z archive', pipe('7z e -so')],
  [/^736e6f6f/, 'a snoop capture', EDITCAP],
  [/^(474d4255|52545353)/, 'a Network Monitor capture', EDITCAP],
  [/^5452534e/, 'a Sniffer capture', EDITCAP],
  [/^58435000/, 'a NetXray capture', EDITCAP],
  [/^4f627365/, 'an Observer capture', EDITCAP],
  [/^54520064/, 'a nettl trace', EDITCAP],
  [/^05564e46/, 'a Visual Networks capture', EDITCAP],
  [/^aaaaaaaa/, 'a 5View capture', EDITCAP],
  [/^(01|02)100?4c/, 'a LANalyzer capture', EDITCAP],
  [/^2b2d2d2d/, 'a K12 text file', EDITCAP],
  [/^7f766572/, 'a Peek capture', EDITCAP],
];

export function unreadFormat(name: string, start: Uint8Array): Failure {
  const hex = Buffer.from(start).toString('hex');
  const known = FORMATS.find(([magic]) => magic.test(hex));
  if (known) return new Failure(`${name} is ${known[1]}`, { fix: known[2] });
  return new Failure(`${name} is not a pcap or pcapng capture`, {
    fix: `if Wireshark opens it, ${EDITCAP}`,
  });
}

/** From tcpdump.org's registry: those that are met with, of the ones that rohcd does not read. */
const LINK_TYPE_NAMES: Partial<Record<number, string>> = {
  3: 'AX.25',
  6: 'Token Ring',
  7: 'ARCNET',
  8: 'SLIP',
  10: 'FDDI',
  100: 'ATM',
  106: 'ATM',
  109: 'OpenBSD enc',
  117: 'pflog',
  123: 'SunATM',
  129: 'ARCNET',
  138: 'FireWire',
  143: 'DOCSIS',
  178: 'Juniper Ethernet',
  187: 'Bluetooth HCI',
  189: 'USB',
  195: 'IEEE 802.15.4',
  197: 'ERF',
  201: 'Bluetooth HCI',
  202: 'AX.25 in KISS',
  215: 'IEEE 802.15.4',
  220: 'USB',
  227: 'CAN',
  230: 'IEEE 802.15.4',
  242: 'InfiniBand',
  249: 'USB',
  251: 'Bluetooth LE',
  252: "Wireshark's exported PDUs",
  253: 'netlink',
  256: 'Bluetooth LE',
  258: 'PKTAP',
  270: 'LoRaTap',
  283: 'IEEE 802.15.4',
};

/** Enough for a real capture; a pcapng file can have thousands. */
const MAX_NAMED = 8;

/** "link type 195 (IEEE 802.15.4)". */
export function describeLinkTypes(linkTypes: readonly number[]): string {
  const named = linkTypes.slice(0, MAX_NAMED).map((type) => {
    const name = LINK_TYPE_NAMES[type];
    return name ? `${type} (${name})` : type;
  });
  if (linkTypes.length > MAX_NAMED) named.push('others');
  return `link type${linkTypes.length > 1 ? 's' : ''} ${named.join(', ')}`;
}

export const LINK_TYPE_FIX =
  'if Wireshark shows IP in it, extract that with "tshark -r IN -U IP -w OUT"';
