// Ethernet, and the headers that an EtherType or a PPP protocol can name. They nest in each other.
import { type Cursor, EtherType, ipByVersion, type Layer, type Next } from './cursor.ts';

export const MAC_LENGTH = 6;

/** Up to this, the type field of an Ethernet frame is a length, and LLC follows. */
const MAX_802_3_LENGTH = 1500;
/** In place of a length that is more. */
export const LLC_ETHER_TYPE = 0x8870;

/** destination(6) source(6) type(2) */
export function ethernet(cursor: Cursor): Next {
  cursor.ethernetAt = cursor.at;
  cursor.takeAddresses(MAC_LENGTH);
  return typeOrLength;
}

function typeOrLength(cursor: Cursor): Next {
  const type = cursor.u16();
  return type <= MAX_802_3_LENGTH ? llc : ofEtherType(type);
}

function tag(length: number): Layer {
  return (cursor) => cursor.skip(length, typeOrLength);
}

const ETHER_TYPES: Partial<Record<number, Next>> = {
  // 802.1Q, 802.1ad, and the outer tag that switches used before 802.1ad.
  0x8100: tag(2),
  0x88a8: tag(2),
  0x9100: tag(2),
  // Cisco's VN-Tag and metadata, and 802.1BR.
  0x8926: tag(4),
  0x8909: tag(6),
  0x893f: tag(6),
  // Bridging, 802.1ah, and Cisco's FabricPath.
  0x6558: ethernet,
  0x88e7: (cursor) => cursor.skip(4, ethernet),
  0x8903: (cursor) => cursor.skip(2, ethernet),
  0x8847: mpls,
  0x8848: mpls,
  0x8864: pppoe,
  0x880b: ppp,
  [LLC_ETHER_TYPE]: llc,
  0x88e5: macsec,
};

export function ofEtherType(type: number): Next {
  return ETHER_TYPES[type] ?? type;
}

const MACSEC_HAS_CHANNEL = 0x20;
const MACSEC_IS_ENCRYPTED = 0x0c;

/** 802.1AE: flags(1) short length(1) packet number(4) channel(0-8) */
function macsec(cursor: Cursor): Next {
  if (cursor.peek() & MACSEC_IS_ENCRYPTED) return 'encrypted';
  return cursor.skip(cursor.peek() & MACSEC_HAS_CHANNEL ? 14 : 6, typeOrLength);
}

const SNAP_SAPS = 0xaaaa;

export function isLlc(cursor: Cursor): boolean {
  return cursor.peekU16() === SNAP_SAPS;
}

/** RFC 1042: AA AA 03, and SNAP. */
export function llc(cursor: Cursor): Next {
  return isLlc(cursor) ? cursor.skip(3, snap) : 'not_ip';
}

const enum Oui {
  EtherType = 0,
  BridgeTunnel = 0xf8,
  Ieee8021 = 0x0080c2,
}

/** RFC 2427 §4.2: Ethernet with and without its FCS. */
const BRIDGED_ETHERNET = [0x0001, 0x0007];

/** organisation(3) protocol(2) */
export function snap(cursor: Cursor): Next {
  const oui = (cursor.u8() << 16) | cursor.u16();
  const protocol = cursor.u16();
  if (oui === Oui.EtherType || oui === Oui.BridgeTunnel) return ofEtherType(protocol);
  return oui === Oui.Ieee8021 && BRIDGED_ETHERNET.includes(protocol) ? ethernet : 'not_ip';
}

/** RFC 3032: label(20 bits) class(3) bottom of the stack(1) TTL(8) */
function mpls(cursor: Cursor): Next {
  return cursor.skip(4, cursor.peek(2) & 1 ? mplsPayload : mpls);
}

/** Nothing names it: IP, or a pseudowire's Ethernet frame after a control word (RFC 4385) or none. */
function mplsPayload(cursor: Cursor): Next {
  const hasTypeAt = (offset: number): boolean => {
    const type = cursor.peekU16(offset);
    return type === EtherType.Ipv4 || type === EtherType.Ipv6 || type in ETHER_TYPES;
  };
  const version = cursor.peek() >> 4;
  const length = version === 4 ? cursor.peekU16(2) : 40 + cursor.peekU16(4);
  const isIp = (version === 4 || version === 6) && length <= cursor.end - cursor.at;
  if (version === 0 && hasTypeAt(4 + 2 * MAC_LENGTH)) return cursor.skip(4, ethernet);
  if (!isIp && hasTypeAt(2 * MAC_LENGTH)) return ethernet;
  // An associated channel is typed as PPP is.
  return version === 1 ? cursor.skip(2, ppp) : ipByVersion;
}

/** RFC 2516: version and type(1) code(1) session(2) length(2) */
export function pppoe(cursor: Cursor): Next {
  return cursor.skip(6, cursor.peek(1) === 0 ? ppp : 'not_ip');
}

const ADDRESS_AND_CONTROL = 0xff03;

/** RFC 1144, RFC 3544, RFC 3241 and RFC 1962. */
const COMPRESSED = [0x2d, 0x2f, 0x61, 0x63, 0x65, 0x67, 0x69, 0x2063, 0x2067, 0x2069, 3, 5, 0xfd];

const PPP_PROTOCOLS: Partial<Record<number, Next>> = {
  // Some write this for either version.
  0x21: (cursor) => (cursor.peek() >> 4 === 6 ? EtherType.Ipv6 : EtherType.Ipv4),
  0x57: EtherType.Ipv6,
  0x281: mpls,
  0x283: mpls,
  // RFC 3518: flags(1) MAC type(1)
  0x31: (cursor) => cursor.skip(2, cursor.peek(1) === 1 ? ethernet : 'not_ip'),
  // RFC 1990: begins(1 bit) ends(1) unused(6) sequence(24)
  0x3d: (cursor) => cursor.skip(4, cursor.peek() >= 0xc0 ? ppp : 'link_fragment'),
  0x53: 'encrypted',
  ...Object.fromEntries(COMPRESSED.map((protocol) => [protocol, 'compressed'])),
};

/** RFC 1661 §6.5 and §6.6: address and control may be left out, and the protocol be one octet. */
export function ppp(cursor: Cursor): Next {
  if (cursor.peekU16() === ADDRESS_AND_CONTROL) cursor.at += 2;
  return PPP_PROTOCOLS[cursor.peek() & 1 ? cursor.u8() : cursor.u16()] ?? 'not_ip';
}
