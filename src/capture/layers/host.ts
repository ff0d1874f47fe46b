// The headers that an operating system makes up for a capture.
import { ByteOrder } from '../format.ts';
import { type Cursor, EtherType, type Next } from './cursor.ts';
import { ethernet, llc, ofEtherType } from './ethernet.ts';

/** AF_INET, and AF_INET6 on Linux, Windows, NetBSD and OpenBSD, FreeBSD, and macOS. */
const IPV4_FAMILY = 2;
const IPV6_FAMILIES = [10, 23, 24, 28, 30];

function ofFamily(family: number): Next | undefined {
  if (family === IPV4_FAMILY) return EtherType.Ipv4;
  return IPV6_FAMILIES.includes(family) ? EtherType.Ipv6 : undefined;
}

/** An address family in four bytes, in the order of the machine that captured it. */
export function loopback(cursor: Cursor): Next {
  return cursor.skip(4, ofFamily(cursor.peek() | cursor.peek(3)) ?? 'not_ip');
}

/** As in linux/if_packet.h, linux/if_arp.h and linux/if_ether.h. */
const PACKET_OUTGOING = 4;
const ARPHRD_LOOPBACK = 772;
const ETH_P_ALL = 3;
const ETH_P_802_2 = 4;

/** A cooked header leaves out the receiver. */
function cooked(cursor: Cursor, direction: number, hardware: number, type: number): Next {
  if (hardware !== ARPHRD_LOOPBACK) cursor.heading = direction === PACKET_OUTGOING ? 1 : -1;
  if (type === ETH_P_ALL) return ethernet;
  return type === ETH_P_802_2 ? llc : ofEtherType(type);
}

/** direction(2) hardware(2) address length(2) source(8, of which a MAC sets 6) type(2) */
export function linuxSll(cursor: Cursor): Next {
  cursor.stations = cursor.bytes.subarray(0, 12);
  return cursor.skip(16, cooked(cursor, cursor.peek(1), cursor.peekU16(2), cursor.peekU16(14)));
}

/** type(2) reserved(2) interface(4) hardware(2) direction(1) address length(1) source(8) */
export function linuxSll2(cursor: Cursor): Next {
  cursor.stations = cursor.bytes.subarray(4, 18);
  return cursor.skip(20, cooked(cursor, cursor.peek(10), cursor.peekU16(8), cursor.peekU16()));
}

/** As in linux/netfilter/nfnetlink_log.h. */
const NFULA_PACKET_HDR = 1;
const NFULA_PAYLOAD = 9;

/** family(1) version(1) group(2) attributes, each: length(2) type(2) padded value */
export function nflog(cursor: Cursor): Next {
  const { bytes } = cursor;
  let next = ofFamily(cursor.peek());
  cursor.at += 4;
  // They are in the order of the machine that captured them, which the first one's low type shows.
  const order = new ByteOrder(cursor.peek(2) !== 0);
  while (cursor.at + 4 <= bytes.length) {
    const length = order.u16(bytes, cursor.at);
    const type = order.u16(bytes, cursor.at + 2);
    if (length < 4) break;
    if (type === NFULA_PACKET_HDR) next ??= ofEtherType(cursor.peekU16(4));
    if (type === NFULA_PAYLOAD) {
      cursor.end = Math.min(cursor.end, cursor.at + length);
      // By --nflog-size.
      cursor.mayBeCut = true;
      return cursor.skip(4, next ?? 'not_ip');
    }
    cursor.at += (length + 3) & ~3;
  }
  return 'not_ip';
}
