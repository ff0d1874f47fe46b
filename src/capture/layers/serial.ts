// What serial lines carry.
import { type Cursor, EtherType, type Layer, type Next } from './cursor.ts';
import { ofEtherType, ppp, snap } from './ethernet.ts';

const CISCO_ADDRESSES = [0x0f, 0x8f];

/** address(1) control(1) type(2) */
export function ciscoHdlc(cursor: Cursor): Next {
  cursor.at += 2;
  return ofEtherType(cursor.u16());
}

/** Captures of either are labelled as PPP. */
export function pppOrCiscoHdlc(cursor: Cursor): Next {
  return CISCO_ADDRESSES.includes(cursor.peek()) ? ciscoHdlc : ppp;
}

/** `layer` after `length` octets, of which the first tells whether this host sent the frame. */
export function withDirection(layer: Layer, length = 1): Layer {
  return (cursor) => {
    cursor.stations = cursor.bytes.subarray(0, 1);
    cursor.heading = cursor.peek() === 0 ? -1 : 1;
    return cursor.skip(length, layer);
  };
}

const UNNUMBERED_INFORMATION = 0x03;
const MAX_ADDRESS_LENGTH = 4;

const NLPIDS: Partial<Record<number, Next>> = {
  0xcc: EtherType.Ipv4,
  0x8e: EtherType.Ipv6,
  0x80: snap,
  0xcf: ppp,
};

/** RFC 2427: address(2-4) control(1) padding(0-1) NLPID(1). Cisco puts an EtherType after the address. */
export function frameRelay(cursor: Cursor): Next {
  const start = cursor.at;
  while (!(cursor.u8() & 1)) if (cursor.at - start === MAX_ADDRESS_LENGTH) return 'not_ip';
  if (cursor.peek() !== UNNUMBERED_INFORMATION) return ofEtherType(cursor.u16());
  cursor.at += cursor.peek(1) === 0 ? 2 : 1;
  return NLPIDS[cursor.u8()] ?? 'not_ip';
}
