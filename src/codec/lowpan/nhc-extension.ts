// IPv6 extension headers in NHC (RFC 6282 §4.2).
//
//   1 1 1 0  EID:3  NH    [next header]    length    that many bytes
import { extensionSize } from '../../packet/extensions.ts';
import { Protocol } from '../../packet/headers.ts';
import { equalBytes } from './cursor.ts';
import type { DropReason } from './drops.ts';
import type { CompressedHeader, Restoration } from './scheme.ts';

const MOBILITY = 135;

/** By EID. */
const TYPES = [
  Protocol.HopByHop,
  Protocol.Routing,
  Protocol.Fragment,
  Protocol.DestinationOptions,
  MOBILITY,
];

const EXTENSION_ID = 0xe0;
const NEXT_COMPRESSED = 0x01;
/** EID 7. IPHC follows. */
export const IPV6_NHC = 0xee;

const PAD_1 = 0;
const PAD_N = 1;
/** After the next header and the reserved byte. */
const FRAGMENT_BODY = 6;

/** The type of the extension header whose NHC begins with `byte`, if it is one. */
export function extensionTypeOf(byte: number): number | undefined {
  return (byte & 0xf0) === EXTENSION_ID ? TYPES.at((byte >> 1) & 7) : undefined;
}

function hasOptions(type: number): boolean {
  return type === Protocol.HopByHop || type === Protocol.DestinationOptions;
}

export function compressExtension(
  type: number,
  packet: Uint8Array,
  at: number,
): CompressedHeader | undefined {
  const eid = TYPES.indexOf(type);
  if (eid < 0 || at + 8 > packet.length) return undefined;
  const size = extensionSize(type, packet[at + 1]);
  if (at + size > packet.length) return undefined;
  if (type === Protocol.Fragment && packet[at + 1] !== 0) return undefined;
  const whole = packet.subarray(at + 2, at + size);
  const body = hasOptions(type) ? withoutPadding(whole) : whole;
  if (body.length > 0xff) return undefined;
  return {
    size,
    savesNothing: !hasOptions(type),
    write(writer, isLast): void {
      writer.uint(1, EXTENSION_ID | (eid << 1) | (isLast ? 0 : NEXT_COMPRESSED));
      if (isLast) writer.uint(1, packet[at]);
      // A fragment header has no length field, but a reserved byte in its place.
      writer.uint(1, type === Protocol.Fragment ? 0 : body.length);
      writer.put(body);
    },
  };
}

/** Leaves out the last option if it is the very padding that the decompressor will add. */
function withoutPadding(options: Uint8Array): Uint8Array {
  let last = 0;
  for (let at = 0; at < options.length; at += options[at] === PAD_1 ? 1 : 2 + options[at + 1]) {
    last = at;
  }
  return equalBytes(options.subarray(last), paddingAfter(last))
    ? options.subarray(0, last)
    : options;
}

function paddingAfter(bodyLength: number): Uint8Array {
  const padding = new Uint8Array(-(2 + bodyLength) & 7);
  if (padding.length > 1) padding.set([PAD_N, padding.length - 2]);
  return padding;
}

/** Returns whether another NHC follows, which must then fill in the next header field. */
export function restoreExtension(
  type: number,
  { reader, writer }: Restoration,
): boolean | DropReason {
  const hasNhc = (reader.uint(1) & NEXT_COMPRESSED) !== 0;
  writer.uint(1, hasNhc ? 0 : reader.uint(1));
  const length = reader.uint(1);
  if (type === Protocol.Fragment) {
    // Some senders take the reserved byte for a length all the same.
    writer.uint(1, length === FRAGMENT_BODY ? 0 : length);
    writer.put(reader.take(FRAGMENT_BODY));
    return hasNhc;
  }
  const padding = paddingAfter(length);
  if (padding.length > 0 && !hasOptions(type)) return 'malformed';
  writer.uint(1, (2 + length + padding.length) / 8 - 1);
  writer.put(reader.take(length));
  writer.put(padding);
  return hasNhc;
}
